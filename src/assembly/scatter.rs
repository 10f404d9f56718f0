//! Adds a batch's local matrices and vectors to the rows that one thread owns.

use std::ops::Range;

use super::local::Local;
use crate::element::with_local_size;
use crate::space::{Layout, Sparsity};

/// Consecutive rows of a matrix.
pub(super) struct Rows<'a> {
    pub range: &'a Range<usize>,
    /// The place of their first entry in the matrix.
    pub start: usize,
    pub values: &'a mut [f64],
}

pub(super) fn add_matrices(layout: &Layout, sparsity: &Sparsity, local: &Local, first: usize, rows: Rows) {
    let size = if layout.blocks.len() * local.planes == 1 { layout.local } else { 0 };
    with_local_size!(size, N => matrices::<N>(layout, sparsity, local, first, rows));
}

/// `N` is the side of matrices that are real and in one piece, or 0 for any.
fn matrices<const N: usize>(layout: &Layout, sparsity: &Sparsity, local: &Local, first: usize, owned: Rows) {
    let (n, height, planes) =
        if N > 0 { (N, N.next_multiple_of(4), 1) } else { (layout.local, local.height, local.planes) };
    let (unknowns, Sparsity { sides, entities, .. }) = (layout.unknowns.as_deref().unwrap_or_default(), sparsity);
    let (rows, functions) = (&sparsity.pattern.rows[owned.range.clone()], &sparsity.functions[..n]);
    for side in 0..*sides {
        for plane in 0..planes {
            for lane in local.coupled[side].lanes() {
                let (unknowns, matrix) =
                    (&unknowns[(first + lane) * n..][..n], &local.matrix(side, plane, lane)[..n * height]);
                let offsets = &sparsity.offsets[((first + lane) * sides + side) * entities * n..];
                for i in 0..n {
                    let Some(&[start, _]) = rows.get((unknowns[i] as usize).wrapping_sub(owned.range.start)) else {
                        continue;
                    };
                    let values = &mut owned.values[(start as usize - owned.start) * planes + plane..];
                    let [entity, rank] = functions[i].map(usize::from);
                    let (offsets, row) = (&offsets[entity * n..][..n], if N > 0 { i } else { local.rows[i] });
                    // The offsets are those of the entity's first row, from which this one differs by an exchange.
                    if rank > 0 {
                        values.swap(0, rank * planes);
                    }
                    for j in 0..n {
                        values[usize::from(offsets[j]) * planes] += matrix[j * height + row];
                    }
                    if rank > 0 {
                        values.swap(0, rank * planes);
                    }
                }
            }
        }
    }
}

/// The rows from `start` on are `load`, whose entries are `stride` numbers each.
pub(super) fn add_vectors(layout: &Layout, local: &Local, first: usize, factor: f64, load: (usize, &mut [f64], usize)) {
    let size = if layout.blocks.len() * load.2 == 1 { layout.local } else { 0 };
    with_local_size!(size, N => vectors::<N>(layout, local, first, factor, load));
}

fn vectors<const N: usize>(
    layout: &Layout,
    local: &Local,
    first: usize,
    factor: f64,
    (start, load, stride): (usize, &mut [f64], usize),
) {
    let (n, height, stride) = if N > 0 { (N, N.next_multiple_of(4), 1) } else { (layout.local, local.height, stride) };
    for plane in 0..local.planes {
        let vectors = local.matrices(0, plane);
        for lane in local.coupled[0].lanes() {
            let (vector, at) = (&vectors[lane * height..][..height], (first + lane) * n);
            let entry = |i: usize| factor * vector[if N > 0 { i } else { local.rows[i] }];
            let Some(unknowns) = &layout.unknowns else {
                let load = &mut load[(at - start) * stride..][..n * stride];
                (0..n).for_each(|i| load[i * stride + if N > 0 { 0 } else { plane }] += entry(i));
                continue;
            };
            for (i, &row) in unknowns[at..][..n].iter().enumerate() {
                if let Some(value) = load.get_mut(row.wrapping_sub(start as u32) as usize * stride + plane) {
                    *value += entry(i);
                }
            }
        }
    }
}
