//! The elimination tree of an order, and the size of the factors that it gives.

use super::graph::{Graph, Lists, NONE, inverse};

/// An elimination tree in postorder. Its arrays are indexed by rank in that order.
pub(super) struct EliminationTree {
    /// The graph's node of each rank.
    pub nodes: Vec<u32>,
    pub parents: Vec<u32>,
    /// The number of unknowns in each node.
    pub weights: Vec<u32>,
    /// The number of later unknowns that each node is coupled to when it is eliminated.
    pub borders: Vec<u32>,
}

impl EliminationTree {
    pub fn new(graph: &Graph, order: &[u32]) -> Self {
        let unsorted = parents(graph, order);
        let (ranks, first_descendants) = postorder(&unsorted);
        let (mut nodes, mut parents) = (vec![0; order.len()], vec![NONE; order.len()]);
        for (old, &rank) in ranks.iter().enumerate() {
            nodes[rank as usize] = order[old];
            if unsorted[old] != NONE {
                parents[rank as usize] = ranks[unsorted[old] as usize];
            }
        }
        let weights: Vec<u32> = nodes.iter().map(|&node| graph.weights[node as usize]).collect();
        let mut tree = Self { nodes, parents, weights, borders: Vec::new() };
        tree.borders = tree.count_borders(graph, &first_descendants);
        tree
    }

    /// The floating-point operations of a real factorisation.
    pub fn operations(&self) -> f64 {
        self.weights.iter().zip(&self.borders).map(|(&own, &border)| operations(own as usize, border as usize)).sum()
    }

    /// Weighted column counts in nearly linear time, after Gilbert, Ng and Peyton: each row adds its weight at the
    /// leaves of its subtree and takes it off again where their paths meet.
    fn count_borders(&self, graph: &Graph, first_descendants: &[u32]) -> Vec<u32> {
        let count = self.nodes.len();
        let ranks = inverse(&self.nodes);
        let mut sums = vec![0i64; count];
        let mut last_seen = vec![NONE; count];
        let mut ancestors: Vec<u32> = (0..count as u32).collect();
        for column in 0..count {
            for &neighbour in &graph.neighbours[self.nodes[column] as usize] {
                let row = ranks[neighbour as usize] as usize;
                if row < column {
                    continue;
                }
                let weight = i64::from(self.weights[row]);
                let previous = std::mem::replace(&mut last_seen[row], column as u32);
                if previous == NONE {
                    sums[column] += weight;
                    sums[row] -= weight;
                } else if previous < first_descendants[column] {
                    sums[column] += weight;
                    sums[find_root(&mut ancestors, previous)] -= weight;
                }
            }
            if self.parents[column] != NONE {
                ancestors[column] = self.parents[column];
                sums[self.parents[column] as usize] += sums[column];
            }
        }
        sums.into_iter().map(|sum| sum as u32).collect()
    }

    /// Joins nodes into fronts where the zeros that this stores cost less than a front of their own.
    ///
    /// Returns the ranks of each front's nodes. The fronts are in postorder too.
    pub fn fronts(&self) -> Lists {
        let count = self.nodes.len();
        let edges = self.parents.iter().copied().zip(0..).filter(|&(parent, _)| parent != NONE);
        let mut children = Lists::grouped(count, edges);
        let mut pivots = self.weights.clone();
        let mut joins_parent = vec![false; count];
        for parent in 0..count {
            let children = &mut children.items[children.starts[parent]..children.starts[parent + 1]];
            children.sort_unstable_by_key(|&child| std::cmp::Reverse((self.borders[child as usize], child)));
            for child in children.iter().map(|&child| child as usize) {
                let border = u64::from(self.borders[child]);
                let zeros = 2 * u64::from(pivots[child]) * (u64::from(pivots[parent] + self.borders[parent]) - border);
                // In a substitution, starting a front takes as long as reading a hundred entries.
                if zeros <= 96 + border + border * border / 48 {
                    joins_parent[child] = true;
                    pivots[parent] += pivots[child];
                }
            }
        }
        let front_count = joins_parent.iter().filter(|&&joins| !joins).count();
        let mut front_of = vec![0; count];
        let mut next = front_count as u32;
        for rank in (0..count).rev() {
            next -= u32::from(!joins_parent[rank]);
            front_of[rank] = if joins_parent[rank] { front_of[self.parents[rank] as usize] } else { next };
        }
        Lists::grouped(front_count, front_of.iter().copied().zip(0..))
    }
}

/// The floating-point operations that eliminate `pivots` real unknowns coupled to `border` others.
pub(super) fn operations(pivots: usize, border: usize) -> f64 {
    let (pivots, border) = (pivots as f64, border as f64);
    2.0 * pivots * (border * (border + pivots) + pivots * pivots / 3.0)
}

fn parents(graph: &Graph, order: &[u32]) -> Vec<u32> {
    let ranks = inverse(order);
    let (mut parents, mut ancestors) = (vec![NONE; order.len()], vec![NONE; order.len()]);
    for (rank, &node) in (0..).zip(order) {
        for &neighbour in &graph.neighbours[node as usize] {
            let mut current = ranks[neighbour as usize];
            while current < rank {
                let next = std::mem::replace(&mut ancestors[current as usize], rank);
                if next == NONE {
                    parents[current as usize] = rank;
                }
                current = next;
            }
        }
    }
    parents
}

/// The rank of each node in a postorder and, by that rank, the rank of its first descendant.
fn postorder(parents: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let count = parents.len();
    let mut sizes = vec![1; count];
    for node in (0..count).filter(|&node| parents[node] != NONE) {
        sizes[parents[node] as usize] += sizes[node];
    }
    let (mut ranks, mut first_descendants) = (vec![0; count], vec![0; count]);
    // Where the next subtree of each node ends; the last place serves the roots.
    let mut ends = vec![count as u32; count + 1];
    for node in (0..count).rev() {
        let end = &mut ends[(parents[node] as usize).min(count)];
        ranks[node] = *end - 1;
        *end -= sizes[node];
        first_descendants[ranks[node] as usize] = *end;
        ends[node] = ranks[node];
    }
    (ranks, first_descendants)
}

fn find_root(ancestors: &mut [u32], start: u32) -> usize {
    let mut node = start as usize;
    while ancestors[node] as usize != node {
        ancestors[node] = ancestors[ancestors[node] as usize];
        node = ancestors[node] as usize;
    }
    node
}
