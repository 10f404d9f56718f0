//! A directed graph in compressed rows.

use std::ops::Range;

/// For each node, a list of other nodes. Lists are written one after the other.
pub(in crate::linalg) struct Graph {
    starts: Vec<u32>,
    targets: Vec<u32>,
}

impl Graph {
    pub fn with_capacity(nodes: usize, edges: usize) -> Self {
        let mut starts = Vec::with_capacity(nodes + 1);
        starts.push(0);
        Self { starts, targets: Vec::with_capacity(edges) }
    }

    /// Adds to the list that is being written.
    #[inline(always)]
    pub fn push(&mut self, target: u32) {
        self.targets.push(target);
    }

    #[inline(always)]
    pub fn end_list(&mut self) {
        self.starts.push(self.targets.len() as u32);
    }

    pub fn node_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn edge_count(&self) -> usize {
        self.targets.len()
    }

    /// The numbers of a node's edges.
    #[inline(always)]
    pub fn edges(&self, node: u32) -> Range<usize> {
        self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize
    }

    #[inline(always)]
    pub fn list(&self, node: u32) -> &[u32] {
        &self.targets[self.edges(node)]
    }

    /// The node that each edge leaves. Loops over this have no branch that depends on a list's length.
    fn sources(&self) -> Vec<u32> {
        let mut sources = vec![0; self.edge_count() + 1];
        for &start in &self.starts[1..] {
            sources[start as usize] += 1;
        }
        sources.pop();
        let mut node = 0;
        for source in &mut sources {
            node += *source;
            *source = node;
        }
        sources
    }

    /// Every edge as `(source, target)`, in the order of their numbers.
    pub fn pairs(&self) -> impl DoubleEndedIterator<Item = (u32, u32)> + ExactSizeIterator {
        self.sources().into_iter().zip(self.targets.iter().copied())
    }

    /// The graph of those edges for which `keep(edge, source, target)` holds.
    pub fn filtered(&self, mut keep: impl FnMut(usize, u32, u32) -> bool) -> Self {
        let (mut starts, mut targets) = (vec![0; self.starts.len()], Vec::with_capacity(self.edge_count()));
        for (edge, (source, target)) in self.pairs().enumerate() {
            if keep(edge, source, target) {
                starts[source as usize + 1] += 1;
                targets.push(target);
            }
        }
        accumulate(&mut starts);
        Self { starts, targets }
    }

    /// The graph with every edge reversed and every node renamed.
    pub fn reversed(&self, rename: impl Fn(u32) -> u32) -> Self {
        let mut starts = vec![0; self.starts.len()];
        for &target in &self.targets {
            starts[rename(target) as usize] += 1;
        }
        accumulate(&mut starts);
        let mut targets = vec![0; self.edge_count()];
        for (source, target) in self.pairs().rev() {
            let start = &mut starts[rename(target) as usize];
            *start -= 1;
            targets[*start as usize] = rename(source);
        }
        Self { starts, targets }
    }
}

fn accumulate(counts: &mut [u32]) {
    let mut sum = 0;
    for count in counts {
        sum += *count;
        *count = sum;
    }
}
