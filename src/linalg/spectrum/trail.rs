//! A bound on the left eigenvectors from the search for the right ones, at no further solve.
//!
//! The search starts from v = (A − σM)⁻¹r for a random r. The part of v along an eigenvector x is θ yᴴr, where y is the
//! left eigenvector with yᴴM x = 1, and |yᴴr| is seldom far below ‖y‖. That part can be read from the small matrices
//! of the search alone, since z = Mᴴy annihilates (T − θ) u for every u in the Krylov space.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef};
use num_complex::Complex64;

use super::schur::Schur;
use super::transform::Survey;
use crate::Scalar;
use crate::linalg::lu::Number;
use crate::linalg::vector::norm;

/// For each of two start vectors, |yᴴr| is below this many times ‖y‖ with a probability of about 3e-4.
const UNLUCKY: f64 = 1e-4;
/// A search with more cuts than this is not followed, to bound the memory.
const MOST_CUTS: usize = 12;

/// The start vectors of a search, and what became of its space.
pub(super) struct Trail<S> {
    /// The coordinates of the start vectors in the first basis.
    starts: Vec<Vec<S>>,
    cuts: Vec<Cut<S>>,
}

/// T V Q = V Q S + W C, for a Schur form of which the first `kept` vectors stay in the space.
struct Cut<S> {
    schur: Schur<S>,
    coupling: Mat<S>,
    kept: usize,
}

impl<S: Number> Trail<S> {
    pub fn new(starts: Vec<Vec<S>>) -> Self {
        Self { starts, cuts: Vec::new() }
    }

    /// Notes that the space shrinks to its first Schur vectors. `coupling` holds the rows of H that belong to W.
    pub fn cut(mut self, schur: &Schur<S>, coupling: MatRef<'_, S>, kept: usize) -> Option<Self> {
        self.cuts.push(Cut { schur: schur.clone(), coupling: coupling * &schur.q, kept });
        (self.cuts.len() <= MOST_CUTS).then_some(self)
    }

    /// A bound on ‖x‖ ‖y‖ for the eigenvalues that the last cut has kept, which have converged to `tolerance`.
    /// It is infinite where the search says too little.
    pub fn bound(&self, survey: &Survey, tolerance: f64) -> f64 {
        let Some(Cut { schur, kept, .. }) = self.cuts.last() else { return f64::INFINITY };
        let right: Vec<_> = (0..*kept).map(|at| schur.eigenvector(at, 0.0)).collect();
        let entry = |i: usize, j: usize| right[j].get(i).copied().unwrap_or_default();
        let left = Mat::from_fn(*kept, *kept, entry).partial_piv_lu().inverse();
        // The Frobenius norm, which bounds ‖z‖ / ‖y‖.
        let mass = survey.norms[1] * (survey.size as f64).sqrt();
        let bound_from = |at: usize, start: &[S]| {
            let theta = schur.eigenvalue(at);
            let (mut vector, mut removed): (Vec<Complex64>, _) = (start.iter().map(|x| x.cast()).collect(), 0.0);
            self.cuts.iter().for_each(|cut| removed += cut.reduce(&mut vector, theta));
            let part: Complex64 = (0..*kept).map(|j| left[(at, j)] * vector[j]).sum();
            let doubt = mass * (norm(&vector[*kept..]) / theta.norm() + tolerance * removed);
            let bound = 2.0 * (part / theta).norm() / UNLUCKY;
            if 2.0 * doubt <= UNLUCKY && bound.is_finite() { bound } else { f64::INFINITY }
        };
        let all = (0..*kept).flat_map(|at| self.starts.iter().map(move |start| bound_from(at, start)));
        all.fold(0.0, f64::max)
    }
}

impl<S: Number> Cut<S> {
    /// Adds a (T − θ) u to a vector so that only the kept vectors and W remain in it, and returns ‖u‖.
    /// The coordinates are for [V W] before the cut on entry, and after it on return.
    fn reduce(&self, vector: &mut Vec<Complex64>, theta: Complex64) -> f64 {
        let Self { schur, coupling, kept } = self;
        let (len, kept) = (schur.size(), *kept);
        vector.resize(len + coupling.nrows(), Complex64::ZERO);
        let along = |j: usize| schur.q.col_as_slice(j).iter().zip(&*vector).map(|(&q, x)| complex(q).conj() * x).sum();
        let mut rotated: Vec<Complex64> = (0..len).map(along).collect();
        schur.solve_trailing(kept, theta, &mut rotated);
        let image = |matrix: &Mat<S>, i: usize| -> Complex64 {
            (kept..len).map(|j| complex(matrix[(i, j)]) * rotated[j]).sum()
        };
        let outside = (0..coupling.nrows()).map(|i| vector[len + i] + image(coupling, i));
        *vector = (0..kept).map(|i| rotated[i] + image(&schur.t, i)).chain(outside).collect();
        norm(&rotated[kept..])
    }
}

fn complex<S: Scalar>(value: S) -> Complex64 {
    value.cast()
}
