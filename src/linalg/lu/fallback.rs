//! faer's sparse LU with partial pivoting: slower and larger, but with less growth in its factors.

use faer::linalg::solvers::SolveCore;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut};

use super::LuError;
use super::number::Number;
use super::scaling::{Row, Scaling};
use crate::linalg::Pattern;

/// The factors of the transpose of the equilibrated matrix, whose rows are faer's columns.
pub(super) struct Fallback<S> {
    transposed: Lu<usize, S>,
    scaling: Scaling,
}

impl<S: Number> Fallback<S> {
    pub fn new(pattern: &Pattern, values: &[S]) -> Result<Self, LuError> {
        let scaling = Scaling::new(pattern, values)?;
        let size = scaling.rows.len();
        let (mut starts, mut entries) = (vec![0], Vec::new());
        for row in 0..size {
            Row::new(pattern, values, row).for_each(|column, value| {
                entries.push((column, value * scaling.rows[row] * scaling.columns[column]));
            });
            entries[starts[row]..].sort_unstable_by_key(|entry| entry.0);
            starts.push(entries.len());
        }
        let (columns, values): (Vec<usize>, Vec<S>) = entries.into_iter().unzip();
        let symbolic = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &columns);
        let out_of_memory = LuError::OutOfMemory { needed: size_of_val(&values[..]), available: 0 };
        let analysis = SymbolicLu::try_new(symbolic).map_err(|_| out_of_memory.clone())?;
        match Lu::try_new_with_symbolic(analysis, SparseColMatRef::new(symbolic, &values)) {
            Ok(transposed) => Ok(Self { transposed, scaling }),
            Err(faer::sparse::linalg::LuError::SymbolicSingular { index }) => Err(LuError::Singular { row: index }),
            Err(faer::sparse::linalg::LuError::Generic(_)) => Err(out_of_memory),
        }
    }

    /// Solves for vectors that lie end to end. Without `scaled`, the matrix is the equilibrated one.
    pub fn solve(&self, vectors: &mut [S], adjoint: bool, scaled: bool) {
        let Scaling { rows, columns } = &self.scaling;
        let scale = |vectors: &mut [S], scales: &[f64]| {
            if scaled {
                vectors.iter_mut().zip(scales.iter().cycle()).for_each(|(value, &scale)| *value = *value * scale);
            }
        };
        scale(vectors, if adjoint { columns } else { rows });
        let count = vectors.len() / rows.len();
        let matrix = MatMut::from_column_major_slice_mut(vectors, rows.len(), count);
        if adjoint {
            self.transposed.solve_in_place_with_conj(Conj::Yes, matrix);
        } else {
            self.transposed.solve_transpose_in_place_with_conj(Conj::No, matrix);
        }
        scale(vectors, if adjoint { rows } else { columns });
    }
}
