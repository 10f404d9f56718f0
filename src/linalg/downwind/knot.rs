//! A few cells that depend on each other, solved as one dense system.

use super::inverses::NoPivot;
use crate::Scalar;
use crate::linalg::SparseMatrix;
use crate::linalg::block::Side;
use crate::linalg::dense::DenseLu;
use crate::linalg::vector::add_scaled;

pub(super) enum Knot<S> {
    Factored(DenseLu<S>),
    /// The blocks of the inverse, row by row.
    Inverted(Vec<S>),
}

impl<S: Scalar> Knot<S> {
    pub fn new(matrix: &SparseMatrix<S>, cells: &[u32]) -> Result<Self, NoPivot> {
        let (pattern, n) = (&*matrix.pattern, matrix.pattern.block);
        let size = cells.len() * n;
        let mut dense = vec![S::zero(); size * size];
        for (row, &cell) in cells.iter().enumerate() {
            for place in pattern.row(cell as usize) {
                let Some(column) = cells.iter().position(|&cell| cell == pattern.columns[place]) else { continue };
                for (j, entries) in matrix.block(place).chunks_exact(n).enumerate() {
                    dense[(column * n + j) * size + row * n..][..n].copy_from_slice(entries);
                }
            }
        }
        DenseLu::new(size, dense).map(Self::Factored).map_err(|k| NoPivot(cells[k / n] as usize * n + k % n))
    }

    /// Makes solves several times faster, for the price of a few dozen.
    pub fn invert(&mut self, n: usize) {
        let Self::Factored(factors) = self else { return };
        let size = factors.size();
        let (mut blocks, mut column) = (vec![S::zero(); size * size], vec![S::zero(); size]);
        for j in 0..size {
            column.fill(S::zero());
            column[j] = S::one();
            factors.solve_in_place(&mut column);
            for (row, part) in column.chunks_exact(n).enumerate() {
                blocks[(row * size + j) * n..][..n].copy_from_slice(part);
            }
        }
        *self = Self::Inverted(blocks);
    }

    /// `solution` enters as zero.
    #[inline(always)]
    pub fn solve<B: Side>(&self, side: B, load: &[S], solution: &mut [S]) {
        match self {
            Self::Factored(factors) => {
                solution.copy_from_slice(load);
                factors.solve_in_place(solution);
            }
            Self::Inverted(blocks) => {
                let (n, cells) = (side.get(), load.len() / side.get());
                for (row, part) in solution.chunks_exact_mut(n).enumerate() {
                    for column in 0..cells {
                        side.add_product(side.block(blocks, row * cells + column), side.part(load, column), part);
                    }
                }
            }
        }
    }
}

/// The load of `cells`, less what flows in from cells that are not `inside`.
pub(super) fn local_load<S: Scalar>(
    matrix: &SparseMatrix<S>,
    cells: &[u32],
    inside: impl Fn(u32) -> bool,
    load: &[S],
    x: &[S],
) -> Vec<S> {
    let (pattern, n) = (&*matrix.pattern, matrix.pattern.block);
    let mut local = Vec::with_capacity(cells.len() * n);
    for &cell in cells {
        let start = local.len();
        local.extend_from_slice(&load[cell as usize * n..][..n]);
        for place in pattern.row(cell as usize).skip(1).filter(|&place| !inside(pattern.columns[place])) {
            for (column, &known) in matrix.block(place).chunks_exact(n).zip(&x[pattern.columns[place] as usize * n..]) {
                add_scaled(&mut local[start..], -known, column);
            }
        }
    }
    local
}

/// Copies the values of `cells` to their places in `x`.
pub(super) fn scatter<S: Scalar>(cells: &[u32], local: &[S], x: &mut [S]) {
    let n = local.len() / cells.len();
    for (&cell, values) in cells.iter().zip(local.chunks_exact(n)) {
        x[cell as usize * n..][..n].copy_from_slice(values);
    }
}
