//! The factorisation behind an interface without type parameters, so that it is compiled only in this crate.

use std::sync::{Arc, OnceLock};

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;

use super::buffer::ensure_memory;
use super::factors::Factors;
use super::fallback::Fallback;
use super::number::Number;
use super::numeric::Problem;
use super::scaling::Scaling;
use super::{Analysis, LuError};
use crate::linalg::Pattern;

/// Pivots that spread less than this are not worth two solves to find out more.
const SUSPICIOUS_PIVOTS: f64 = 1e-4;

/// A matrix of either scalar type. A complex value takes two places.
#[derive(Clone, Copy)]
pub(super) struct RawMatrix<'a> {
    pub pattern: &'a Arc<Pattern>,
    pub values: &'a [f64],
    pub is_complex: bool,
}

/// Factors of either scalar type.
pub(super) trait Engine: Send + Sync {
    /// Factors a matrix with the analysis of its pattern, in the memory of the present factors.
    fn factor(&mut self, analysis: &Analysis, values: &[f64]) -> Result<(), LuError>;
    /// Factors a matrix with faer.
    fn fall_back(&mut self, pattern: &Pattern, values: &[f64]) -> Result<(), LuError>;
    fn solve(&self, vectors: &mut [f64], adjoint: bool);
    #[cfg(test)]
    fn stored_entries(&self) -> usize;
    fn reciprocal_condition(&self) -> f64;
    fn weakest_row(&self) -> usize;
    /// Of the equilibrated matrix; zero for the fallback.
    fn largest_pivot(&self) -> f64;
}

#[inline(never)]
pub(super) fn empty(is_complex: bool) -> Box<dyn Engine> {
    if is_complex { Box::new(Typed::<Complex64>::default()) } else { Box::new(Typed::<f64>::default()) }
}

#[derive(Default)]
struct Typed<S> {
    /// The size of the matrix, or `None` after a failure.
    size: Option<usize>,
    factors: Factors<S>,
    fallback: Option<Fallback<S>>,
    /// The reciprocal condition number and the weakest row.
    condition: OnceLock<(f64, usize)>,
}

impl<S: Number> Typed<S> {
    fn solve_typed(&self, vectors: &mut [S], adjoint: bool, scaled: bool) {
        let size = self.size.expect("the last factorisation succeeded");
        assert!(vectors.len().is_multiple_of(size), "the vectors have the size of the matrix");
        match &self.fallback {
            Some(fallback) => fallback.solve(vectors, adjoint, scaled),
            None => self.factors.solve(vectors, adjoint, scaled),
        }
    }

    fn condition(&self) -> (f64, usize) {
        *self.condition.get_or_init(|| {
            let Some(size) = self.size else { return (0.0, 0) };
            if size == 0 {
                return (1.0, 0);
            }
            let (smallest, largest, column) = self.factors.pivot_range();
            if self.fallback.is_none() && smallest >= SUSPICIOUS_PIVOTS * largest.max(1.0) {
                return (smallest / largest.max(1.0), column);
            }
            // One step of inverse iteration finds a singular value that lies far below the others. The norm of the
            // equilibrated matrix is about one.
            let mut random = fastrand::Rng::with_seed(1);
            let mut vector: Vec<S> = (0..size).map(|_| <S as From<f64>>::from(random.f64() - 0.25)).collect();
            let norm = |vector: &[S]| vector.iter().map(|value| value.modulus_squared()).sum::<f64>().sqrt();
            self.solve_typed(&mut vector, true, false);
            let before = norm(&vector);
            self.solve_typed(&mut vector, false, false);
            let estimate = before / norm(&vector);
            if !estimate.is_finite() {
                return (0.0, column);
            }
            let peak = (0..size).max_by(|&a, &b| vector[a].magnitude().total_cmp(&vector[b].magnitude()));
            (estimate.min(1.0), peak.unwrap_or(column))
        })
    }
}

impl<S: Number> Engine for Typed<S> {
    fn factor(&mut self, analysis: &Analysis, values: &[f64]) -> Result<(), LuError> {
        let (structure, placement, values) = (&*analysis.structure, &*analysis.placement, cast_slice(values));
        let held = self.factors.stored_entries() * size_of::<S>();
        // A failure drops the factors, whose stale values might not be finite.
        let Self { mut factors, .. } = std::mem::take(self);
        ensure_memory(analysis.predicted_bytes::<S>().saturating_sub(held))?;
        let Scaling { rows, columns } = Scaling::new::<S>(&placement.pattern, values)?;
        let by_rank = |scales: Vec<f64>| structure.unknowns.iter().map(|&unknown| scales[unknown as usize]).collect();
        let scaling = Scaling { rows: by_rank(rows), columns: by_rank(columns) };
        Problem { structure, placement, values, scaling: &scaling }.factor(&mut factors.segments)?;
        factors.finish(structure, &scaling);
        let (smallest, largest, row) = factors.pivot_range();
        if smallest == 0.0 || largest == f64::INFINITY {
            return Err(LuError::NotFinite { row });
        }
        *self = Self { size: Some(factors.size()), factors, ..Self::default() };
        Ok(())
    }

    fn fall_back(&mut self, pattern: &Pattern, values: &[f64]) -> Result<(), LuError> {
        *self = Self::default();
        let size = pattern.rows.len() * pattern.block;
        if size > 0 {
            self.fallback = Some(Fallback::new(pattern, cast_slice(values))?);
        }
        self.size = Some(size);
        Ok(())
    }

    fn solve(&self, vectors: &mut [f64], adjoint: bool) {
        self.solve_typed(cast_slice_mut(vectors), adjoint, true);
    }

    #[cfg(test)]
    fn stored_entries(&self) -> usize {
        self.factors.stored_entries()
    }

    fn reciprocal_condition(&self) -> f64 {
        self.condition().0
    }

    fn weakest_row(&self) -> usize {
        self.condition().1
    }

    fn largest_pivot(&self) -> f64 {
        self.factors.pivot_range().1
    }
}
