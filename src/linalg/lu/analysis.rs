//! What can be known of a factorisation before its numbers: the order, the fronts and where each entry goes.

use std::ops::Range;
use std::sync::Arc;

use super::graph::{Graph, Lists, NONE, inverse};
use super::ordering;
use crate::linalg::Pattern;

/// A dense submatrix in which a run of unknowns is eliminated.
pub(super) struct Front {
    /// The ranks of its unknowns.
    pub pivots: Range<usize>,
    pub parent: u32,
    pub children: u32,
    /// Whether an odd number of fronts lie above it.
    pub odd_depth: bool,
}

/// The fronts of a symmetric pattern, in postorder. An unknown's rank is its place in the planned elimination order.
pub(super) struct Structure {
    pub block: usize,
    /// The unknown of each rank.
    pub unknowns: Vec<u32>,
    pub fronts: Vec<Front>,
    /// For each front, the ascending ranks of the later unknowns that it updates.
    pub borders: Lists,
    /// For each item of `borders`, its place among the parent's pivots and border.
    places_in_parent: Vec<u32>,
}

impl Structure {
    pub fn new(pattern: &Pattern, is_zero: &dyn Fn(usize) -> bool) -> Self {
        let graph = Graph::new(pattern);
        let tree = ordering::order(&graph, pattern, is_zero);
        let groups = tree.fronts();
        let nodes: Vec<u32> = groups.items.iter().map(|&rank| tree.nodes[rank as usize]).collect();

        let block = pattern.block as u32;
        let mut unknowns = Vec::with_capacity(pattern.rows.len() * pattern.block);
        let mut first_ranks = vec![0];
        for &node in &nodes {
            graph.members[node as usize].iter().for_each(|&row| unknowns.extend(row * block..(row + 1) * block));
            first_ranks.push(unknowns.len() as u32);
        }

        let (node_borders, parents) = node_borders(&graph, &nodes, &groups.starts);
        let mut borders = Lists::with_capacity(groups.len(), node_borders.items.len() * pattern.block);
        let mut fronts = Vec::with_capacity(groups.len());
        for (front, &parent) in parents.iter().enumerate() {
            for &node in &node_borders[front] {
                borders.items.extend(first_ranks[node as usize]..first_ranks[node as usize + 1]);
            }
            borders.close();
            let pivots = first_ranks[groups.starts[front]] as usize..first_ranks[groups.starts[front + 1]] as usize;
            fronts.push(Front { pivots, parent, children: 0, odd_depth: false });
        }
        for front in (0..fronts.len()).rev().filter(|&front| parents[front] != NONE) {
            let parent = &mut fronts[parents[front] as usize];
            parent.children += 1;
            fronts[front].odd_depth = !parent.odd_depth;
        }
        let places_in_parent = places_in_parent(&fronts, &borders);
        Self { block: pattern.block, unknowns, fronts, borders, places_in_parent }
    }

    pub fn places_in_parent(&self, front: usize) -> &[u32] {
        &self.places_in_parent[self.borders.starts[front]..self.borders.starts[front + 1]]
    }

    /// The entries that some fronts give to L, and as many to U, if no pivot is delayed.
    pub fn triangle_entries(&self, fronts: Range<usize>) -> usize {
        let entries = |front: usize| {
            let pivots = self.fronts[front].pivots.len();
            pivots * (pivots - 1) / 2 + pivots * self.borders[front].len()
        };
        fronts.map(entries).sum()
    }

    /// The most entries that the updates from some fronts take up while they wait, at even and at odd depths.
    pub fn waiting_entries(&self, fronts: Range<usize>) -> [usize; 2] {
        let (mut peaks, mut tops) = ([0; 2], [vec![0], vec![0]]);
        for front in fronts {
            let side = usize::from(self.fronts[front].odd_depth);
            let top = tops[side][tops[side].len() - 1] + self.borders[front].len().pow(2);
            tops[side].push(top);
            peaks[side] = peaks[side].max(top);
            let kept = tops[1 - side].len().saturating_sub(self.fronts[front].children as usize);
            tops[1 - side].truncate(kept.max(1));
        }
        peaks
    }

    /// The most entries in the pivot columns of one of these fronts.
    pub fn panel_entries(&self, fronts: Range<usize>) -> usize {
        let entries = |front: usize| {
            let pivots = self.fronts[front].pivots.len();
            pivots * (pivots + self.borders[front].len())
        };
        fronts.map(entries).max().unwrap_or(0)
    }
}

/// The border of each front as positions in `nodes`, and its parent. Front f holds `nodes[starts[f]..starts[f + 1]]`.
fn node_borders(graph: &Graph, nodes: &[u32], starts: &[usize]) -> (Lists, Vec<u32>) {
    let count = starts.len() - 1;
    let positions = inverse(nodes);
    let mut front_of = vec![0; nodes.len()];
    (0..count).for_each(|front| front_of[starts[front]..starts[front + 1]].fill(front as u32));
    let mut borders = Lists::with_capacity(count, 4 * nodes.len());
    let mut parents = Vec::with_capacity(count);
    let mut seen = vec![NONE; nodes.len()];
    let (mut orphans, mut border) = (Vec::<usize>::new(), Vec::new());
    for front in 0..count {
        let mut add = |position: u32| {
            if position as usize >= starts[front + 1] && seen[position as usize] != front as u32 {
                seen[position as usize] = front as u32;
                border.push(position);
            }
        };
        while let Some(child) = orphans.pop_if(|&mut child| parents[child] == front as u32) {
            borders[child].iter().for_each(|&position| add(position));
        }
        for &node in &nodes[starts[front]..starts[front + 1]] {
            graph.neighbours[node as usize].iter().for_each(|&other| add(positions[other as usize]));
        }
        border.sort_unstable();
        parents.push(border.first().map_or(NONE, |&position| front_of[position as usize]));
        borders.items.append(&mut border);
        borders.close();
        orphans.push(front);
    }
    (borders, parents)
}

fn places_in_parent(fronts: &[Front], borders: &Lists) -> Vec<u32> {
    let mut places = Vec::with_capacity(borders.items.len());
    for (index, front) in fronts.iter().enumerate().filter(|(_, front)| front.parent != NONE) {
        let (pivots, border) = (&fronts[front.parent as usize].pivots, &borders[front.parent as usize]);
        let mut passed = 0;
        places.extend(borders[index].iter().map(|&rank| {
            if (rank as usize) < pivots.end {
                return rank - pivots.start as u32;
            }
            while border[passed] != rank {
                passed += 1;
            }
            (pivots.len() + passed) as u32
        }));
    }
    places
}

/// A block of the matrix, and where it starts among a front's pivots and border.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub place: u32,
    pub row: u32,
    pub column: u32,
}

/// The blocks of one pattern, sorted by the front that they are added to.
pub(super) struct Placement {
    pub pattern: Arc<Pattern>,
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl Placement {
    /// Returns `None` unless the fronts have room for every block of the pattern.
    pub fn new(structure: &Structure, pattern: &Arc<Pattern>) -> Option<Self> {
        let (block, count) = (structure.block, pattern.rows.len());
        if pattern.block != block || count * block != structure.unknowns.len() {
            return None;
        }
        // For each block row, its first rank and its front.
        let mut homes = vec![[0; 2]; count];
        for (index, front) in structure.fronts.iter().enumerate() {
            for rank in front.pivots.clone().step_by(block) {
                homes[structure.unknowns[rank] as usize / block] = [rank as u32, index as u32];
            }
        }
        let mut starts = vec![0; structure.fronts.len() + 2];
        for row in 0..count {
            for &column in &pattern.columns[pattern.row(row)] {
                starts[homes[row][1].min(homes[column as usize][1]) as usize + 2] += 1;
            }
        }
        for front in 2..starts.len() {
            starts[front] += starts[front - 1];
        }
        let mut entries = vec![Entry { place: 0, row: 0, column: 0 }; starts[starts.len() - 1]];
        for (row, &[row_rank, row_front]) in homes.iter().enumerate() {
            for place in pattern.row(row) {
                let [column_rank, column_front] = homes[pattern.columns[place] as usize];
                let next = &mut starts[row_front.min(column_front) as usize + 1];
                entries[*next] = Entry { place: place as u32, row: row_rank, column: column_rank };
                *next += 1;
            }
        }
        let mut places = vec![NONE; structure.unknowns.len()];
        for (index, front) in structure.fronts.iter().enumerate() {
            let border = structure.borders[index].iter().map(|&rank| rank as usize);
            front.pivots.clone().chain(border.clone()).enumerate().for_each(|(at, rank)| places[rank] = at as u32);
            for entry in &mut entries[starts[index]..starts[index + 1]] {
                (entry.row, entry.column) = (places[entry.row as usize], places[entry.column as usize]);
                if entry.row == NONE || entry.column == NONE {
                    return None;
                }
            }
            border.for_each(|rank| places[rank] = NONE);
        }
        Some(Self { pattern: Arc::clone(pattern), starts, entries })
    }

    pub fn entries(&self, front: usize) -> &[Entry] {
        &self.entries[self.starts[front]..self.starts[front + 1]]
    }

    /// Whether this placement is that of `pattern`.
    pub fn serves(&self, pattern: &Arc<Pattern>) -> bool {
        let own = &self.pattern;
        Arc::ptr_eq(own, pattern)
            || (own.block == pattern.block && own.rows == pattern.rows && own.columns == pattern.columns)
    }
}
