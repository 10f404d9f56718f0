//! One pass over cells, each solved for the present values of its neighbours.

use std::ops::Range;
use std::sync::Arc;

use super::knot::Knot;
use super::plan::Plan;
use crate::Scalar;
use crate::linalg::block::{Inverter, Kernel, Side};
use crate::linalg::{SolveError, SparseMatrix, memory};

/// A matrix with its plan.
pub(super) struct Sweeper<S> {
    pub matrix: Arc<SparseMatrix<S>>,
    pub plan: Plan,
    packed: Option<Packed<S>>,
}

/// A copy of the rows in sweep order, for a matrix that is solved again and again.
///
/// A row holds the inverse D⁻¹ of its diagonal block, and then −D⁻¹B for each other block B. Rows in knots are empty.
struct Packed<S> {
    starts: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<S>,
    knots: Vec<Knot<S>>,
}

impl<S: Scalar> Sweeper<S> {
    pub fn new(matrix: Arc<SparseMatrix<S>>) -> Self {
        Self { plan: Plan::new(&matrix), matrix, packed: None }
    }

    /// Makes later sweeps faster, unless a block is singular.
    pub fn pack(&mut self) {
        let (matrix, plan) = (&*self.matrix, &self.plan);
        let (n, blocks) = (matrix.pattern.block, matrix.pattern.block_count());
        let knots = plan.knots.iter().map(|knot| Knot::new(matrix, &plan.order[knot.clone()]));
        let Ok(knots) = knots.collect() else { return };
        let mut packed = Packed {
            starts: memory::reserved(plan.order.len() + 1),
            columns: memory::reserved(blocks),
            values: memory::reserved(blocks * n * n),
            knots,
        };
        self.packed = Pack { matrix, plan, packed: &mut packed }.dispatch(n).map(|()| packed);
    }

    /// Solves the cells at `positions`, which must not split a knot.
    pub fn sweep(&self, positions: Range<usize>, load: &[S], x: &mut [S]) -> Result<(), SolveError> {
        let knots = &self.plan.knots;
        let mut next = positions.start;
        for index in
            knots.partition_point(|knot| knot.start < next)..knots.partition_point(|knot| knot.start < positions.end)
        {
            self.solve_cells(next..knots[index].start, load, x)?;
            self.solve_knot(index, load, x)?;
            next = knots[index].end;
        }
        self.solve_cells(next..positions.end, load, x)
    }

    /// Solves cells that are in no knot.
    #[inline]
    pub fn solve_cells(&self, positions: Range<usize>, load: &[S], x: &mut [S]) -> Result<(), SolveError> {
        let (matrix, n) = (&*self.matrix, self.matrix.pattern.block);
        if let Some(packed) = &self.packed {
            PackedSweep { packed, positions, load, x }.dispatch(n);
            return Ok(());
        }
        Sweep { matrix, cells: &self.plan.order[positions], load, x }.dispatch(n).map_err(|cell| self.singular(cell))
    }

    pub fn solve_knot(&self, index: usize, load: &[S], x: &mut [S]) -> Result<(), SolveError> {
        let cells = &self.plan.order[self.plan.knots[index].clone()];
        match &self.packed {
            Some(packed) => packed.knots[index].solve(&self.matrix, cells, load, x),
            None => Knot::new(&self.matrix, cells)?.solve(&self.matrix, cells, load, x),
        }
        Ok(())
    }

    #[cold]
    fn singular(&self, cell: usize) -> SolveError {
        self.matrix.breakdown(Some(cell * self.matrix.pattern.block))
    }
}

/// A sweep straight from the matrix. Fails with a cell whose block is singular.
struct Sweep<'a, S> {
    matrix: &'a SparseMatrix<S>,
    cells: &'a [u32],
    load: &'a [S],
    x: &'a mut [S],
}

impl<S: Scalar> Kernel for Sweep<'_, S> {
    type Output = Result<(), usize>;

    #[inline(always)]
    fn run<B: Side>(self, side: B) -> Self::Output {
        let n = side.get();
        let (pattern, values) = (&*self.matrix.pattern, &self.matrix.values[..]);
        let (mut inverter, mut inflow, mut result) = (Inverter::new(side), side.vector::<S>(), side.vector::<S>());
        let (inflow, result) = (inflow.as_mut(), result.as_mut());
        for &cell in self.cells {
            let cell = cell as usize;
            let places = pattern.row(cell);
            let inverse = inverter.invert(side.block(values, places.start)).ok_or(cell)?;
            inflow.iter_mut().zip(side.part(self.load, cell)).for_each(|(inflow, &load)| *inflow = -load);
            for place in places.start + 1..places.end {
                side.add_product(side.block(values, place), side.part(self.x, pattern.columns[place] as usize), inflow);
            }
            result.fill(S::zero());
            side.add_product(inverse, inflow, result);
            self.x[cell * n..][..n].iter_mut().zip(&*result).for_each(|(x, &result)| *x = S::zero() - result);
        }
        Ok(())
    }
}

struct Pack<'a, S> {
    matrix: &'a SparseMatrix<S>,
    plan: &'a Plan,
    packed: &'a mut Packed<S>,
}

impl<S: Scalar> Kernel for Pack<'_, S> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<B: Side>(self, side: B) -> Self::Output {
        let (pattern, values, packed) = (&*self.matrix.pattern, &self.matrix.values[..], self.packed);
        let (mut inverter, mut product) = (Inverter::new(side), side.square::<S>());
        let product = product.as_mut();
        let mut knots = self.plan.knots.iter().flat_map(Range::clone).peekable();
        packed.starts.push(0);
        for (position, &cell) in self.plan.order.iter().enumerate() {
            if knots.next_if_eq(&position).is_none() {
                let places = pattern.row(cell as usize);
                let inverse = inverter.invert(side.block(values, places.start))?;
                packed.columns.push(cell);
                packed.values.extend_from_slice(inverse);
                for place in places.start + 1..places.end {
                    side.product(inverse, side.block(values, place), product);
                    packed.columns.push(pattern.columns[place]);
                    packed.values.extend(product.iter().map(|&entry| -entry));
                }
            }
            packed.starts.push(packed.columns.len() as u32);
        }
        Some(())
    }
}

struct PackedSweep<'a, S> {
    packed: &'a Packed<S>,
    positions: Range<usize>,
    load: &'a [S],
    x: &'a mut [S],
}

impl<S: Scalar> Kernel for PackedSweep<'_, S> {
    type Output = ();

    #[inline(always)]
    fn run<B: Side>(self, side: B) {
        let n = side.get();
        let (columns, values) = (&self.packed.columns[..], &self.packed.values[..]);
        let mut sum = side.vector::<S>();
        let sum = sum.as_mut();
        for row in self.packed.starts[self.positions.start..=self.positions.end].windows(2) {
            let (start, end) = (row[0] as usize, row[1] as usize);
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
