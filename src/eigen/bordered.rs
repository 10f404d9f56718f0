//! A pencil with a Lagrange multiplier for each zero mean.

use crate::linalg::SolveError;
use crate::linalg::spectrum::{Inverse, Operator, Pencil};
use crate::system::{Border, Mean};
use crate::{Complex64, Scalar};

/// The matrices [A c; cᵀ 0] and [M 0; 0 0], whose dense rows are never stored or factored.
pub(super) struct Bordered<P> {
    /// The pencil of M and of A with its pins.
    pinned: P,
    means: Vec<Mean>,
}

impl<P: Pencil> Bordered<P> {
    pub fn new(pinned: P, mut means: Vec<Mean>) -> Self {
        // As large as a row of A, so that a residual weighs the constraint like the other equations.
        for mean in &mut means {
            let length = mean.weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt();
            mean.weights.iter_mut().for_each(|weight| *weight *= mean.strength / length);
        }
        Self { pinned, means }
    }

    fn multiply<S: Scalar>(&self, operator: Operator, x: &[S], y: &mut [S], inner: fn(&P, Operator, &[S], &mut [S])) {
        let ((x, multipliers), (y, averages)) = (x.split_at(self.pinned.size()), y.split_at_mut(self.pinned.size()));
        inner(&self.pinned, operator, x, y);
        averages.fill(S::zero());
        if matches!(operator, Operator::A | Operator::AdjointA) {
            for ((mean, &multiplier), average) in self.means.iter().zip(multipliers).zip(averages) {
                y[mean.pinned] -= x[mean.pinned] * mean.strength;
                y.iter_mut().zip(&mean.weights).for_each(|(y, &weight)| *y += multiplier * weight);
                *average = mean.of(x);
            }
        }
    }

    fn border<S: Scalar>(&self, pinned: Box<dyn Inverse<S>>) -> Result<Box<dyn Inverse<S>>, SolveError> {
        let border = |adjoint| {
            Border::new(self.means.clone(), &mut |load: &[S], response| {
                response.copy_from_slice(load);
                pinned.solve(response, adjoint);
                Ok(())
            })
        };
        let borders = [border(false)?, border(true)?];
        Ok(Box::new(BorderedInverse { pinned, borders, size: self.size(), multipliers: self.means.len() }))
    }
}

impl<P: Pencil> Pencil for Bordered<P> {
    fn size(&self) -> usize {
        self.pinned.size() + self.means.len()
    }

    fn is_real(&self) -> bool {
        self.pinned.is_real()
    }

    fn apply(&self, operator: Operator, x: &[Complex64], y: &mut [Complex64]) {
        self.multiply(operator, x, y, P::apply);
    }

    fn apply_real(&self, operator: Operator, x: &[f64], y: &mut [f64]) {
        self.multiply(operator, x, y, P::apply_real);
    }

    fn factor(&self, shift: Complex64) -> Result<Box<dyn Inverse<Complex64>>, SolveError> {
        self.border(self.pinned.factor(shift)?)
    }

    fn factor_real(&self, shift: f64) -> Result<Box<dyn Inverse<f64>>, SolveError> {
        self.border(self.pinned.factor_real(shift)?)
    }
}

struct BorderedInverse<S> {
    pinned: Box<dyn Inverse<S>>,
    /// For the matrix and for its adjoint.
    borders: [Border<S>; 2],
    size: usize,
    multipliers: usize,
}

impl<S: Scalar> Inverse<S> for BorderedInverse<S> {
    fn solve(&self, vectors: &mut [S], adjoint: bool) {
        let inner = self.size - self.multipliers;
        // One solve for all vectors reads the factors once.
        let mut parts: Vec<S> = vectors.chunks_exact(self.size).flat_map(|vector| &vector[..inner]).copied().collect();
        self.pinned.solve(&mut parts, adjoint);
        for (vector, part) in vectors.chunks_exact_mut(self.size).zip(parts.chunks_exact(inner)) {
            let (x, averages) = vector.split_at_mut(inner);
            x.copy_from_slice(part);
            let offsets: Vec<S> = averages.iter().map(|&average| -average).collect();
            averages.copy_from_slice(&self.borders[usize::from(adjoint)].correct(&offsets, x));
        }
    }
}
