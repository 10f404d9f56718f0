//! One pass over cells, each solved for the present values of its neighbours.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::inverses::{Inverses, NoPivot};
use super::packed::Packed;
use super::plan::{Plan, Step};
use crate::Scalar;
use crate::linalg::SparseMatrix;
use crate::linalg::block::{Kernel, Side};
use crate::linalg::vector::worth_threads;

/// Blocks are inverted this many entries at a time, so that they are still in the cache for the sweep.
const PIECE: usize = 4096;
/// The pieces that other threads prepare while one sweeps.
const ROUND: usize = 16;

/// A matrix with its plan. No range of positions that it is given may split a knot.
pub(super) struct Sweeper<S> {
    pub matrix: Arc<SparseMatrix<S>>,
    pub plan: Plan,
    packed: Option<Packed<S>>,
}

impl<S: Scalar> Sweeper<S> {
    pub fn new(matrix: Arc<SparseMatrix<S>>) -> Self {
        Self { plan: Plan::new(&matrix), matrix, packed: None }
    }

    /// Makes later sweeps faster, unless a block is singular.
    pub fn pack(&mut self) {
        self.packed = Packed::new(&self.matrix, &self.plan, self.pieces(0..self.plan.order.len())).ok();
    }

    pub fn invert(&self, positions: Range<usize>) -> Result<Inverses<S>, NoPivot> {
        Inverses::new(&self.matrix, &self.plan, positions)
    }

    /// Solves the cells at `positions`, with their `inverses` if those are at hand.
    pub fn sweep(
        &self,
        positions: Range<usize>,
        inverses: Option<&Inverses<S>>,
        load: &[S],
        x: &mut [S],
    ) -> Result<(), NoPivot> {
        if self.packed.is_some() || inverses.is_some() {
            return self.plan.steps(positions).try_for_each(|step| self.take(step, inverses, load, x));
        }
        let threaded = worth_threads(positions.len() * self.matrix.pattern.block.pow(2));
        let mut pieces = self.pieces(positions);
        let mut sweep = |piece: Inverses<S>| self.sweep(piece.positions.clone(), Some(&piece), load, x);
        if !threaded {
            return pieces.try_for_each(|piece| sweep(self.invert(piece)?));
        }
        rayon::scope(|_| {
            let mut ready = Vec::new();
            loop {
                let round: Vec<_> = pieces.by_ref().take(ROUND).collect();
                let (swept, next): (_, Vec<_>) = rayon::join(
                    || ready.into_iter().try_for_each(|piece: Result<_, _>| sweep(piece?)),
                    || round.into_par_iter().with_max_len(1).map(|piece| self.invert(piece)).collect(),
                );
                if swept.is_err() || next.is_empty() {
                    return swept;
                }
                ready = next;
            }
        })
    }

    /// Like [`Self::sweep`], for one step.
    #[inline]
    pub fn take(&self, step: Step, inverses: Option<&Inverses<S>>, load: &[S], x: &mut [S]) -> Result<(), NoPivot> {
        let (matrix, n) = (&*self.matrix, self.matrix.pattern.block);
        let positions = self.plan.positions(&step);
        let cells = &self.plan.order[positions.clone()];
        match (step, &self.packed, inverses) {
            (Step::Cells(_), Some(packed), _) => packed.sweep(positions, load, x),
            (Step::Knot(index), Some(packed), _) => packed.knots[index].solve(matrix, cells, load, x),
            (Step::Cells(_), None, Some(inverses)) => {
                Sweep { matrix, cells, inverses: inverses.blocks_from(positions.start, n), load, x }.dispatch(n);
            }
            (Step::Knot(index), None, Some(inverses)) => inverses.knot(index).solve(matrix, cells, load, x),
            (_, None, None) => return self.sweep(positions, None, load, x),
        }
        Ok(())
    }

    fn pieces(&self, mut positions: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let length = PIECE.div_ceil(self.matrix.pattern.block.pow(2));
        std::iter::from_fn(move || {
            let piece = positions.start..self.plan.past_knot(positions.end.min(positions.start + length));
            positions.start = piece.end;
            (!piece.is_empty()).then_some(piece)
        })
    }
}

/// A sweep straight from the matrix.
struct Sweep<'a, S> {
    matrix: &'a SparseMatrix<S>,
    cells: &'a [u32],
    inverses: &'a [S],
    load: &'a [S],
    x: &'a mut [S],
}

impl<S: Scalar> Kernel for Sweep<'_, S> {
    type Output = ();

    #[inline(always)]
    fn run<B: Side>(self, side: B) {
        let n = side.get();
        let (pattern, values) = (&*self.matrix.pattern, &self.matrix.values[..]);
        let (mut inflow, mut result) = (side.vector::<S>(), side.vector::<S>());
        let (inflow, result) = (inflow.as_mut(), result.as_mut());
        for (index, &cell) in self.cells.iter().enumerate() {
            if let Some(&later) = self.cells.get(index + 1 + 40 / n) {
                side.prefetch(self.load, later as usize * n, n);
                side.prefetch(self.x, later as usize * n, n);
                side.prefetch(values, (pattern.row(later as usize).start + 1) * n * n, 2 * n * n);
            }
            let (cell, places) = (cell as usize, pattern.row(cell as usize));
            inflow.iter_mut().zip(side.part(self.load, cell)).for_each(|(inflow, &load)| *inflow = -load);
            for place in places.start + 1..places.end {
                side.add_product(side.block(values, place), side.part(self.x, pattern.columns[place] as usize), inflow);
            }
            result.fill(S::zero());
            side.add_product(side.block(self.inverses, index), inflow, result);
            self.x[cell * n..][..n].iter_mut().zip(&*result).for_each(|(x, &result)| *x = S::zero() - result);
        }
    }
}
