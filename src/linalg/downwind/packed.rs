//! A copy of the matrix in sweep order, for when it is solved again and again.

use std::ops::Range;

use super::inverses::{Inverses, NoPivot};
use super::knot::Knot;
use super::plan::{Plan, Step};
use crate::Scalar;
use crate::linalg::block::{Kernel, Side};
use crate::linalg::{SparseMatrix, memory};

/// A row holds the inverse D⁻¹ of its diagonal block, and then −D⁻¹B for each other block B. Rows in knots are empty.
pub(super) struct Packed<S> {
    block: usize,
    starts: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<S>,
    pub knots: Vec<Knot<S>>,
}

impl<S: Scalar> Packed<S> {
    /// `pieces` cover the order.
    pub fn new(
        matrix: &SparseMatrix<S>,
        plan: &Plan,
        pieces: impl Iterator<Item = Range<usize>>,
    ) -> Result<Self, NoPivot> {
        let (n, blocks) = (matrix.pattern.block, matrix.pattern.block_count());
        let (columns, values) = (memory::reserved(blocks), memory::reserved(blocks * n * n));
        let mut packed = Self { block: n, starts: vec![0], columns, values, knots: Vec::new() };
        for piece in pieces {
            let inverses = Inverses::new(matrix, plan, piece.clone())?;
            for step in plan.steps(piece) {
                match step {
                    Step::Cells(cells) => {
                        let inverses = inverses.blocks_from(cells.start, n);
                        Pack { matrix, cells: &plan.order[cells], inverses, packed: &mut packed }.dispatch(n);
                    }
                    Step::Knot(index) => packed.starts.resize(plan.knots[index].end + 1, packed.columns.len() as u32),
                }
            }
            packed.knots.extend(inverses.into_knots());
        }
        Ok(packed)
    }

    /// Solves cells that are in no knot.
    #[inline]
    pub fn sweep(&self, positions: Range<usize>, load: &[S], x: &mut [S]) {
        Sweep { packed: self, positions, load, x }.dispatch(self.block);
    }
}

struct Pack<'a, S> {
    matrix: &'a SparseMatrix<S>,
    cells: &'a [u32],
    inverses: &'a [S],
    packed: &'a mut Packed<S>,
}

impl<S: Scalar> Kernel for Pack<'_, S> {
    type Output = ();

    #[inline(always)]
    fn run<B: Side>(self, side: B) {
        let (pattern, values, packed) = (&*self.matrix.pattern, &self.matrix.values[..], self.packed);
        let mut product = side.square::<S>();
        let product = product.as_mut();
        for (index, &cell) in self.cells.iter().enumerate() {
            let (places, inverse) = (pattern.row(cell as usize), side.block(self.inverses, index));
            packed.columns.push(cell);
            packed.values.extend_from_slice(inverse);
            for place in places.start + 1..places.end {
                side.product(inverse, side.block(values, place), product);
                packed.columns.push(pattern.columns[place]);
                packed.values.extend(product.iter().map(|&entry| -entry));
            }
            packed.starts.push(packed.columns.len() as u32);
        }
    }
}

struct Sweep<'a, S> {
    packed: &'a Packed<S>,
    positions: Range<usize>,
    load: &'a [S],
    x: &'a mut [S],
}

impl<S: Scalar> Kernel for Sweep<'_, S> {
    type Output = ();

    #[inline(always)]
    fn run<B: Side>(self, side: B) {
        let n = side.get();
        let (columns, values) = (&self.packed.columns[..], &self.packed.values[..]);
        let mut sum = side.vector::<S>();
        let sum = sum.as_mut();
        for row in self.packed.starts[self.positions.start..=self.positions.end].windows(2) {
            let (start, end) = (row[0] as usize, row[1] as usize);
            if let Some(&later) = columns.get(start + 32) {
                side.prefetch(self.load, later as usize * n, n);
                side.prefetch(self.x, later as usize * n, n);
            }
            let cell = columns[start] as usize;
            sum.fill(S::zero());
            side.add_product(side.block(values, start), side.part(self.load, cell), sum);
            for place in start + 1..end {
                side.add_product(side.block(values, place), side.part(self.x, columns[place] as usize), sum);
            }
            self.x[cell * n..][..n].copy_from_slice(sum);
        }
    }
}
