//! Solving a cycle: sweeps over the cells that still change, or another method when that is slow.

use std::sync::Arc;

use super::inverses::Inverses;
use super::knot::{local_load, scatter};
use super::plan::{Cycle, NONE, Step};
use super::sweep::Sweeper;
use crate::Scalar;
use crate::linalg::vector::{is_finite, largest, magnitude};
use crate::linalg::{Factors, SolveError, automatic};

/// A change this small, beside the largest value in the cycle, is not passed on.
const CONVERGED: f64 = 1e-14;
/// The cost of an LU factorisation, and of a solve with it, in sweeps.
const FACTOR_COST: usize = 120;
const SOLVE_COST: usize = 6;
/// A disturbance at the cut must decay by this factor, within the cost of this many sweeps.
const PROBE_DECAY: f64 = 1e-3;
const PROBE_COST: usize = FACTOR_COST / 3;

pub(super) enum CycleSolver<S> {
    /// `credit` counts the cell solves that may still be spent, beyond the cost of LU solves, before factoring pays.
    Sweeps {
        credit: usize,
        inverses: Option<Inverses<S>>,
    },
    Factored {
        cells: Vec<u32>,
        is_member: Vec<bool>,
        factors: Box<dyn Factors<S>>,
    },
}

impl<S: Scalar> CycleSolver<S> {
    /// Tries whether sweeps damp a disturbance. On a singular cycle they do not, yet they converge for some loads.
    ///
    /// `zeros` and `scratch` have the matrix's size and hold zeros, as they do afterwards.
    pub fn new(
        sweeper: &Sweeper<S>,
        cycle: &Cycle,
        keep_inverses: bool,
        zeros: &[S],
        scratch: &mut [S],
    ) -> Result<Self, SolveError> {
        let inverses = keep_inverses.then(|| sweeper.invert(cycle.positions.clone()).ok()).flatten();
        let (cells, n) = (&sweeper.plan.order[cycle.positions.clone()], sweeper.matrix.pattern.block);
        let mut random = fastrand::Rng::with_seed(0);
        let mut iteration = Iteration::new(sweeper, cycle, inverses.as_ref(), PROBE_COST * cells.len());
        for &[_, read] in &cycle.cuts {
            scratch[cells[read as usize] as usize * n..][..n].fill_with(|| S::from(0.5 + random.f64()));
            iteration.mark(read);
        }
        let settled = iteration.run(zeros, scratch, |_| PROBE_DECAY / 50.0).is_some();
        let remainder = |&[_, read]: &[u32; 2]| largest(&scratch[cells[read as usize] as usize * n..][..n]);
        let damped = settled && cycle.cuts.iter().all(|cut| remainder(cut) < PROBE_DECAY);
        for &cell in cells {
            scratch[cell as usize * n..][..n].fill(S::zero());
        }
        if damped {
            Ok(Self::Sweeps { credit: FACTOR_COST * cells.len(), inverses })
        } else {
            Self::factored(sweeper, cycle)
        }
    }

    fn factored(sweeper: &Sweeper<S>, cycle: &Cycle) -> Result<Self, SolveError> {
        let mut cells = sweeper.plan.order[cycle.positions.clone()].to_vec();
        cells.sort_unstable();
        let mut is_member = vec![false; (cells[cells.len() - 1] - cells[0]) as usize + 1];
        cells.iter().for_each(|&cell| is_member[(cell - cells[0]) as usize] = true);
        let whole = cells.len() == sweeper.plan.order.len();
        let matrix = if whole { sweeper.matrix.clone() } else { Arc::new(sweeper.matrix.block_submatrix(&cells)) };
        let factors = automatic::two_way_factors(matrix).map_err(|error| renumbered(error, sweeper, &cells))?;
        Ok(Self::Factored { cells, is_member, factors })
    }

    /// The number of cells that are not solved by sweeps.
    pub fn handed_over(&self) -> usize {
        match self {
            Self::Sweeps { .. } => 0,
            Self::Factored { cells, .. } => cells.len(),
        }
    }

    /// Solves the cycle, whose upstream cells are solved, and returns the number of sweeps.
    pub fn solve(&mut self, sweeper: &Sweeper<S>, cycle: &Cycle, load: &[S], x: &mut [S]) -> Result<usize, SolveError> {
        match self {
            Self::Sweeps { credit, inverses } => {
                // A singular block does not make the cycle singular.
                let swept = sweeper.sweep(cycle.positions.clone(), inverses.as_ref(), load, x).is_ok();
                let (cells, n) = (&sweeper.plan.order[cycle.positions.clone()], sweeper.matrix.pattern.block);
                // A sample may underestimate the largest value, which only asks for more accuracy.
                let sample = cells.iter().step_by(1 + cells.len() / 256);
                let mut scale = sample.map(|&cell| largest(&x[cell as usize * n..][..n])).fold(0.0, f64::max);
                let mut iteration =
                    Iteration::new(sweeper, cycle, inverses.as_ref(), *credit + SOLVE_COST * cells.len());
                let tolerance = |value: f64| {
                    scale = scale.max(value);
                    CONVERGED * scale
                };
                if swept && let Some(sweeps) = iteration.run(load, x, tolerance) {
                    *credit = iteration.credit.min(*credit);
                    return Ok(1 + sweeps);
                }
                if !is_finite(load) {
                    return Err(SolveError::NotFinite { what: "load" });
                }
                *self = Self::factored(sweeper, cycle)?;
                self.solve(sweeper, cycle, load, x)
            }
            Self::Factored { cells, is_member, factors } => {
                let inside = |cell: u32| is_member.get(cell.wrapping_sub(cells[0]) as usize) == Some(&true);
                let load = local_load(&sweeper.matrix, cells, inside, load, x);
                let mut local = vec![S::zero(); load.len()];
                factors.solve(&load, &mut local).map_err(|error| renumbered(error, sweeper, cells))?;
                scatter(cells, &local, x);
                Ok(1)
            }
        }
    }
}

/// An error of the submatrix of `cells`, as one of the whole matrix.
fn renumbered<S>(error: SolveError, sweeper: &Sweeper<S>, cells: &[u32]) -> SolveError {
    let n = sweeper.matrix.pattern.block;
    match error {
        SolveError::Singular { unknown } => {
            SolveError::Singular { unknown: unknown.map(|local| cells[local / n] as usize * n + local % n) }
        }
        error => error,
    }
}

/// Gauss–Seidel sweeps that visit only the cells whose inputs have changed.
struct Iteration<'a, S> {
    sweeper: &'a Sweeper<S>,
    cycle: &'a Cycle,
    inverses: Option<&'a Inverses<S>>,
    /// One bit for each cell, set if it must be solved again.
    stale: Vec<u64>,
    /// The cell solves that may still be spent.
    credit: usize,
}

impl<'a, S: Scalar> Iteration<'a, S> {
    fn new(sweeper: &'a Sweeper<S>, cycle: &'a Cycle, inverses: Option<&'a Inverses<S>>, credit: usize) -> Self {
        let mut iteration =
            Self { sweeper, cycle, inverses, stale: vec![0; cycle.positions.len().div_ceil(64)], credit };
        cycle.cuts.iter().for_each(|&[reader, _]| iteration.mark(reader));
        iteration
    }

    fn mark(&mut self, cell: u32) {
        self.stale[cell as usize / 64] |= 1 << (cell % 64);
    }

    fn next_stale(&self, from: usize) -> Option<usize> {
        let mut word = from / 64;
        let mut bits = self.stale.get(word)? & (u64::MAX << (from % 64));
        while bits == 0 {
            word += 1;
            bits = *self.stale.get(word)?;
        }
        Some(word * 64 + bits.trailing_zeros() as usize)
    }

    /// Sweeps until no cell changes by more than `tolerance(its size)`. Returns the sweeps, or `None` if it gave up.
    fn run(&mut self, load: &[S], x: &mut [S], mut tolerance: impl FnMut(f64) -> f64) -> Option<usize> {
        let (sweeper, cycle) = (self.sweeper, self.cycle);
        let (first, n) = (cycle.positions.start, sweeper.matrix.pattern.block);
        let (mut sweeps, mut from, mut old) = (0, usize::MAX, Vec::new());
        loop {
            let Some(stale) = self.next_stale(from) else {
                if from == 0 {
                    return Some(sweeps - 1);
                }
                (sweeps, from) = (sweeps + 1, 0);
                continue;
            };
            let step = match cycle.knots[stale] {
                NONE => Step::Cells(first + stale..first + stale + 1),
                knot => Step::Knot(knot as usize),
            };
            let positions = sweeper.plan.positions(&step);
            let cells = &sweeper.plan.order[positions.clone()];
            let unknowns = |cell: u32| cell as usize * n..(cell as usize + 1) * n;
            old.clear();
            cells.iter().for_each(|&cell| old.extend_from_slice(&x[unknowns(cell)]));
            sweeper.take(step, self.inverses, load, x).ok()?;
            let (mut change, mut size) = (0.0, 0.0);
            for (index, &cell) in cells.iter().enumerate() {
                for (&new, &old) in x[unknowns(cell)].iter().zip(&old[index * n..]) {
                    change += magnitude(new - old);
                    size += magnitude(new);
                }
            }
            if !change.is_finite() || self.credit < cells.len() {
                return None;
            }
            self.credit -= cells.len();
            let local = positions.start - first..positions.end - first;
            if change > tolerance(size) {
                local.clone().flat_map(|cell| cycle.readers.list(cell as u32)).for_each(|&reader| self.mark(reader));
            } else {
                // Small changes that the readers never hear of would add up.
                scatter(cells, &old, x);
            }
            local.clone().for_each(|cell| self.stale[cell / 64] &= !(1 << (cell % 64)));
            from = local.end;
        }
    }
}
