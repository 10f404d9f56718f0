//! An order for a graph with cycles that breaks them along one line across the flow.
//!
//! A front moves downstream and takes every node whose inputs are all taken. When it is stuck, the waiting node
//! furthest upstream is taken without its missing inputs. Those nodes lie side by side, on the edge of the first
//! one's domain of influence, so a streamline crosses the cut once per turn. A depth-first search scatters its cuts,
//! and so does cutting the weakest couplings, which lie along the streamlines; each of many cuts in a row costs a sweep.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Graph;

/// How many nodes are searched for a waiting one further upstream.
const SEARCH: usize = 24;

/// All nodes, each after the nodes in its list except where a cycle is cut.
pub(in crate::linalg) fn order_with_cuts(upstream: &Graph) -> Vec<u32> {
    let count = upstream.node_count();
    let downstream = upstream.reversed(|node| node);
    let nodes = (0..count as u32).map(|node| Node { missing: upstream.edges(node).len() as u32, depth: 0 }).collect();
    let mut front = Front { upstream, nodes, waiting: BinaryHeap::new(), nearby: Vec::new(), trail: Vec::new() };
    let mut order = Vec::with_capacity(count);
    order.extend((0..count as u32).filter(|&node| upstream.edges(node).is_empty()));
    let (mut next, mut seeds, mut reached) = (0, 0..count as u32, Vec::new());
    loop {
        while let Some(&node) = order.get(next) {
            next += 1;
            let depth = front.nodes[node as usize].depth + 1;
            for &target in downstream.list(node) {
                let state = &mut front.nodes[target as usize];
                if state.missing > 0 {
                    *state = Node { missing: state.missing - 1, depth };
                    if state.missing == 0 { &mut order } else { &mut reached }.push(target);
                }
            }
        }
        if order.len() == count {
            return order;
        }
        let waiting = reached.drain(..).filter(|&node| front.nodes[node as usize].missing > 0);
        front.waiting.extend(waiting.map(|node| Reverse((front.nodes[node as usize].depth, node))));
        let cut = front.furthest_upstream().or_else(|| seeds.find(|&node| !front.is_taken(node)));
        let cut = cut.expect("a node is left");
        front.nodes[cut as usize].missing = 0;
        order.push(cut);
    }
}

#[derive(Clone, Copy)]
struct Node {
    /// The inputs that are not yet taken; 0 once the node itself is.
    missing: u32,
    /// The steps that the front took to get here; 0 until it does.
    depth: u32,
}

struct Front<'a> {
    upstream: &'a Graph,
    nodes: Vec<Node>,
    /// The nodes that the front has reached, by depth. Some have been taken since.
    waiting: BinaryHeap<Reverse<(u32, u32)>>,
    nearby: Vec<u32>,
    trail: Vec<u32>,
}

impl Front<'_> {
    fn is_taken(&self, node: u32) -> bool {
        self.nodes[node as usize].missing == 0
    }

    /// The shallowest waiting node, or another that it is waiting for.
    fn furthest_upstream(&mut self) -> Option<u32> {
        while self.is_taken(self.waiting.peek()?.0.1) {
            self.waiting.pop();
        }
        let mut node = self.waiting.peek()?.0.1;
        self.trail.clear();
        while self.trail.len() < SEARCH {
            self.trail.push(node);
            let Some(earlier) = self.waiting_ancestor(node) else { break };
            node = earlier;
        }
        Some(node)
    }

    fn waiting_ancestor(&mut self, node: u32) -> Option<u32> {
        self.nearby.clear();
        self.nearby.push(node);
        let mut next = 0;
        while next < self.nearby.len() && self.nearby.len() < SEARCH {
            for &input in self.upstream.list(self.nearby[next]) {
                if self.is_taken(input) || self.nearby.contains(&input) {
                    continue;
                }
                if self.nodes[input as usize].depth > 0 && !self.trail.contains(&input) {
                    return Some(input);
                }
                self.nearby.push(input);
            }
            next += 1;
        }
        None
    }
}
