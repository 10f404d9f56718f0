//! The undirected graph of a matrix, and its compression.

use crate::linalg::Pattern;

/// Marks an absent node or front.
pub(super) const NONE: u32 = u32::MAX;

/// Lists of numbers, stored end to end.
#[derive(Clone, Debug)]
pub(super) struct Lists {
    pub starts: Vec<usize>,
    pub items: Vec<u32>,
}

impl Lists {
    pub fn with_capacity(lists: usize, items: usize) -> Self {
        let mut starts = Vec::with_capacity(lists + 1);
        starts.push(0);
        Self { starts, items: Vec::with_capacity(items) }
    }

    /// Sorts `(list, item)` pairs into `count` lists, keeping their order within each.
    pub fn grouped(count: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        pairs.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        for list in 2..count + 2 {
            starts[list] += starts[list - 1];
        }
        let mut items = vec![0; starts[count + 1]];
        pairs.for_each(|(list, item)| {
            let next = &mut starts[list as usize + 1];
            items[*next] = item;
            *next += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// Ends the list that the items pushed since the last call form.
    #[inline]
    pub fn close(&mut self) {
        self.starts.push(self.items.len());
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }
}

impl std::ops::Index<usize> for Lists {
    type Output = [u32];

    #[inline(always)]
    fn index(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}

/// The graph of A + Aᵀ, with one node for each set of block rows that have the same neighbours.
pub(super) struct Graph {
    /// For each node, the other nodes that it touches.
    pub neighbours: Lists,
    /// For each node, its block rows.
    pub members: Lists,
    /// For each block row, its node.
    pub node_of: Vec<u32>,
    /// For each node, its number of unknowns.
    pub weights: Vec<u32>,
}

impl Graph {
    pub fn new(pattern: &Pattern) -> Self {
        let rows = symmetrised(pattern);
        let (node_of, count) = indistinguishable(&rows);
        let members = Lists::grouped(count, node_of.iter().copied().zip(0..));
        let weights = (0..count).map(|node| (members[node].len() * pattern.block) as u32).collect();
        let neighbours = if count == rows.len() { rows } else { quotient(&rows, &members, &node_of) };
        Self { neighbours, members, node_of, weights }
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }
}

/// The inverse of a permutation.
pub(super) fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    for (position, &item) in permutation.iter().enumerate() {
        inverse[item as usize] = position as u32;
    }
    inverse
}

fn symmetrised(pattern: &Pattern) -> Lists {
    let count = pattern.rows.len();
    let off_diagonal = |row: usize| &pattern.columns[pattern.row(row)][1..];
    // Most patterns are symmetric already, and then each edge's hash cancels that of its reverse.
    let (mut both, mut imbalance) = (Lists::with_capacity(count, pattern.columns.len()), 0u64);
    for row in 0..count {
        both.items.extend_from_slice(off_diagonal(row));
        both.close();
        for &column in off_diagonal(row) {
            let edge = u64::from(column) << 32 | row as u64;
            imbalance = imbalance.wrapping_add(scramble(edge)).wrapping_sub(scramble(edge.rotate_left(32)));
        }
    }
    if imbalance == 0 {
        return both;
    }
    let pairs = (0..count).flat_map(|row| off_diagonal(row).iter().map(move |&column| (column, row as u32)));
    let transposed = Lists::grouped(count, pairs);
    both = Lists::with_capacity(count, transposed.items.len());
    let mut seen = vec![NONE; count];
    for row in 0..count {
        both.items.extend_from_slice(&transposed[row]);
        transposed[row].iter().for_each(|&other| seen[other as usize] = row as u32);
        both.items.extend(off_diagonal(row).iter().filter(|&&other| seen[other as usize] != row as u32));
        both.close();
    }
    both
}

#[inline(always)]
fn scramble(value: u64) -> u64 {
    let fold = |product: u128| (product >> 64) as u64 ^ product as u64;
    let once = fold(u128::from(!value) * 0x9e37_79b9_7f4a_7c15);
    fold(u128::from(once) * 0xd6e8_feb8_6659_fd93)
}

/// Gives one number to rows whose neighbours, themselves included, are the same. Also returns how many numbers it gave.
fn indistinguishable(rows: &Lists) -> (Vec<u32>, usize) {
    let hash = |row: usize| {
        rows[row].iter().fold(scramble(row as u64), |sum, &other| sum.wrapping_add(scramble(other.into())))
    };
    let hashes: Vec<u64> = (0..rows.len()).map(hash).collect();
    let mut node_of = vec![NONE; rows.len()];
    let mut count = 0;
    for row in 0..rows.len() {
        if node_of[row] == NONE {
            node_of[row] = count;
            // A collision of hashes only costs fill, since a node gets the neighbours of all its members.
            for &other in &rows[row] {
                if hashes[other as usize] == hashes[row] && node_of[other as usize] == NONE {
                    node_of[other as usize] = count;
                }
            }
            count += 1;
        }
    }
    (node_of, count as usize)
}

fn quotient(rows: &Lists, members: &Lists, node_of: &[u32]) -> Lists {
    let mut neighbours = Lists::with_capacity(members.len(), rows.items.len() / 2);
    let mut seen = vec![NONE; members.len()];
    for node in 0..members.len() {
        seen[node] = node as u32;
        for &row in &members[node] {
            for &other in &rows[row as usize] {
                let other = node_of[other as usize];
                if std::mem::replace(&mut seen[other as usize], node as u32) != node as u32 {
                    neighbours.items.push(other);
                }
            }
        }
        neighbours.close();
    }
    neighbours
}
