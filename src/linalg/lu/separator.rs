//! Smallest vertex separators near a given cut, by maximum flow.

use super::graph::{Lists, NONE};

/// Where a node lies while a part of the graph is cut.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Left,
    Right,
    Separator,
}

/// The predecessor of the first node on a path.
const SOURCE: u32 = NONE - 1;

/// The nodes within a few steps of a cut, as a graph of their own.
pub(super) struct Band {
    /// For each node of the whole graph, its number in the band.
    numbers: Vec<u32>,
    nodes: Vec<u32>,
    neighbours: Lists,
    /// The outermost layers on the left and on the right.
    ends: [std::ops::Range<usize>; 2],
}

impl Band {
    pub fn new(size: usize) -> Self {
        Self {
            numbers: vec![NONE; size],
            nodes: Vec::new(),
            neighbours: Lists::with_capacity(0, 0),
            ends: [0..0, 0..0],
        }
    }

    /// Moves the fewest nodes into the separator that part the two sides, and may move others across it.
    ///
    /// On each side it looks `depth` layers deep, but beyond the first at no more than `budget` nodes.
    pub fn separate(&mut self, graph: &Lists, left: &[u32], sides: &mut [Side], depth: usize, budget: usize) {
        self.nodes.clear();
        let touches_right =
            |&&node: &&u32| graph[node as usize].iter().any(|&other| sides[other as usize] == Side::Right);
        self.nodes.extend(left.iter().filter(touches_right));
        self.nodes.iter().zip(0..).for_each(|(&node, number)| self.numbers[node as usize] = number);
        let first = 0..self.nodes.len();
        self.ends = [first.clone(), self.add_layer(graph, first, sides, Side::Right)];
        for (end, side) in [Side::Left, Side::Right].into_iter().enumerate() {
            let mut taken = self.ends[end].len();
            for _ in 1..depth {
                if taken + self.ends[end].len() > budget {
                    break;
                }
                let layer = self.add_layer(graph, self.ends[end].clone(), sides, side);
                taken += layer.len();
                if !layer.is_empty() {
                    self.ends[end] = layer;
                }
            }
        }
        self.neighbours.starts.truncate(1);
        self.neighbours.items.clear();
        for &node in &self.nodes {
            let numbers = graph[node as usize].iter().map(|&other| self.numbers[other as usize]);
            self.neighbours.items.extend(numbers.filter(|&number| number != NONE));
            self.neighbours.close();
        }

        let mut flow = Flow::new(self.nodes.len());
        while flow.augment(self) {}
        for (&node, state) in self.nodes.iter().zip(&flow.states) {
            self.numbers[node as usize] = NONE;
            sides[node as usize] = match (state.entered_from, state.left_from) {
                (NONE, NONE) => Side::Right,
                (_, NONE) => Side::Separator,
                _ => Side::Left,
            };
        }
    }

    fn add_layer(
        &mut self,
        graph: &Lists,
        layer: std::ops::Range<usize>,
        sides: &[Side],
        side: Side,
    ) -> std::ops::Range<usize> {
        let start = self.nodes.len();
        for at in layer {
            for &other in &graph[self.nodes[at] as usize] {
                if self.numbers[other as usize] == NONE && sides[other as usize] == side {
                    self.numbers[other as usize] = self.nodes.len() as u32;
                    self.nodes.push(other);
                }
            }
        }
        start..self.nodes.len()
    }
}

/// Paths across a band that share no node. By Menger's theorem, a smallest separator takes one node from each.
struct Flow {
    /// For each node on a path, the one before it.
    predecessors: Vec<u32>,
    states: Vec<Visit>,
    /// The exits to go on from, each with the node at which its search began.
    queue: Vec<(u32, u32)>,
    has_arrived: Vec<bool>,
}

/// A search sees each node as an entrance and an exit, joined by an arc that one path can use.
#[derive(Clone, Copy)]
struct Visit {
    /// The node from whose exit the entrance was reached.
    entered_from: u32,
    /// The node from whose entrance the exit was reached.
    left_from: u32,
}

impl Flow {
    const UNVISITED: Visit = Visit { entered_from: NONE, left_from: NONE };

    fn new(size: usize) -> Self {
        let (predecessors, states) = (vec![NONE; size], vec![Self::UNVISITED; size]);
        Self { predecessors, states, queue: Vec::with_capacity(size), has_arrived: vec![false; size] }
    }

    /// Searches from all nodes of the left end at once, and adds a path for each search that arrives.
    fn augment(&mut self, band: &Band) -> bool {
        self.states.fill(Self::UNVISITED);
        self.has_arrived.fill(false);
        self.queue.clear();
        band.ends[0].clone().for_each(|node| self.enter(node as u32, SOURCE, node as u32));
        let (mut next, mut has_grown) = (0, false);
        while let Some(&(node, root)) = self.queue.get(next) {
            next += 1;
            if self.has_arrived[root as usize] {
                continue;
            }
            if band.ends[1].contains(&(node as usize)) {
                self.reroute(node);
                (self.has_arrived[root as usize], has_grown) = (true, true);
                continue;
            }
            band.neighbours[node as usize].iter().for_each(|&other| self.enter(other, node, root));
            if self.predecessors[node as usize] != NONE {
                self.enter(node, node, root);
            }
        }
        has_grown
    }

    /// From its entrance a search passes through a free node, and otherwise goes back along the node's path.
    #[inline(always)]
    fn enter(&mut self, node: u32, from: u32, root: u32) {
        if self.states[node as usize].entered_from != NONE {
            return;
        }
        self.states[node as usize].entered_from = from;
        let exit = match self.predecessors[node as usize] {
            NONE => node,
            SOURCE => return,
            predecessor => predecessor,
        };
        if self.states[exit as usize].left_from == NONE {
            self.states[exit as usize].left_from = node;
            self.queue.push((exit, root));
        }
    }

    fn reroute(&mut self, mut exit: u32) {
        while exit != SOURCE {
            let node = self.states[exit as usize].left_from;
            exit = self.states[node as usize].entered_from;
            self.predecessors[node as usize] = if exit == node { NONE } else { exit };
        }
    }
}
