//! The operator (A − σM)⁻¹M, whose eigenvalues are θ = 1/(λ − σ).

use bytemuck::{cast_slice, cast_slice_mut};
use faer::Mat;
use num_complex::Complex64;

use super::{Inverse, Operator, Pencil, SpectrumError};
use crate::Scalar;
use crate::linalg::SolveError;
use crate::linalg::lu::Number;
use crate::linalg::vector::norm;

/// The product with one of a pencil's matrices, in the arithmetic of `S`.
pub(super) fn apply<S: Scalar>(pencil: &dyn Pencil, operator: Operator, x: &[S], y: &mut [S]) {
    if S::IS_COMPLEX {
        pencil.apply(operator, cast_slice(x), cast_slice_mut(y));
    } else {
        pencil.apply_real(operator, cast_slice(x), cast_slice_mut(y));
    }
}

pub(super) fn product<S: Scalar>(pencil: &dyn Pencil, operator: Operator, x: &[S]) -> Vec<S> {
    let mut y = vec![S::zero(); x.len()];
    apply(pencil, operator, x, &mut y);
    y
}

pub(super) fn random_vector<S: Scalar>(size: usize, random: &mut fastrand::Rng) -> Vec<S> {
    (0..size).map(|_| S::from_parts(random.f64() - 0.5, if S::IS_COMPLEX { random.f64() - 0.5 } else { 0.0 })).collect()
}

/// A scalar in which a shifted pencil can be factored.
pub(super) trait Arithmetic: Number {
    fn factor(pencil: &dyn Pencil, shift: Complex64) -> Result<Box<dyn Inverse<Self>>, SolveError>;
}

impl Arithmetic for f64 {
    fn factor(pencil: &dyn Pencil, shift: Complex64) -> Result<Box<dyn Inverse<Self>>, SolveError> {
        pencil.factor_real(shift.re)
    }
}

impl Arithmetic for Complex64 {
    fn factor(pencil: &dyn Pencil, shift: Complex64) -> Result<Box<dyn Inverse<Self>>, SolveError> {
        pencil.factor(shift)
    }
}

/// What products with a random vector tell of a pencil or of its adjoint.
pub(super) struct Survey {
    pub adjoint: bool,
    pub size: usize,
    /// The zero columns of M, such as those of a pressure.
    pub massless: Vec<usize>,
    /// Estimates of the norms of A and M.
    pub norms: [f64; 2],
    /// The size of an eigenvalue in the middle of the spectrum.
    pub scale: f64,
}

impl Survey {
    pub fn new<S: Scalar>(pencil: &dyn Pencil, adjoint: bool) -> Result<Self, SpectrumError> {
        let size = pencil.size();
        let probe = random_vector::<S>(size, &mut fastrand::Rng::with_seed(1));
        let a = product(pencil, Operator::A, &probe);
        let m = product(pencil, if adjoint { Operator::M } else { Operator::AdjointM }, &probe);
        let norms = [&a, &m].map(|image| norm(image) / norm(&probe).max(f64::MIN_POSITIVE));
        if !(norms[0] + norms[1]).is_finite() {
            return Err(SolveError::NotFinite { what: "matrix" }.into());
        }
        // A row of M that holds only rounding errors, as beside a boundary term, tells nothing of the spectrum.
        let noise = 1e-12 * norm(&m);
        let rows = a.iter().zip(&m).filter(|(_, m)| m.modulus() > noise);
        let mut ratios: Vec<f64> =
            rows.map(|(a, m)| a.modulus() / m.modulus()).filter(|ratio| ratio.is_normal()).collect();
        let middle = ratios.len() / 2;
        let scale = if ratios.is_empty() { 1.0 } else { *ratios.select_nth_unstable_by(middle, f64::total_cmp).1 };
        Ok(Self { adjoint, size, massless: (0..size).filter(|&at| m[at].is_zero()).collect(), norms, scale })
    }

    /// The unknowns that carry mass. There are no more finite eigenvalues than these.
    pub fn active(&self) -> Vec<usize> {
        (0..self.size).filter(|at| self.massless.binary_search(at).is_err()).collect()
    }

    pub fn active_count(&self) -> usize {
        self.size - self.massless.len()
    }

    /// The distance below which rounding errors hide the difference between two eigenvalues.
    pub fn resolution(&self) -> f64 {
        1e-14 * self.scale
    }

    /// Whether θ is a rounded zero, which stands for an infinite eigenvalue.
    pub fn is_infinite(&self, theta: f64, largest_theta: f64) -> bool {
        theta <= 1e-11 * largest_theta && theta * self.scale < 1e-4
    }
}

/// The factors of A − σM.
pub(super) struct Shifted<S> {
    pub shift: Complex64,
    pub inverse: Box<dyn Inverse<S>>,
}

impl<S: Arithmetic> Shifted<S> {
    /// Factors at `shift` or, if that is an eigenvalue, just beside it.
    pub fn near(pencil: &dyn Pencil, shift: Complex64, survey: &Survey) -> Result<Self, SpectrumError> {
        for nudge in [0.0, 1e-9, 1e-6, 1e-3] {
            let shift = shift - nudge * survey.scale.max(shift.norm());
            match S::factor(pencil, shift) {
                Err(SolveError::Singular { .. }) => {}
                result => return Ok(Self { shift, inverse: result? }),
            }
        }
        Err(SpectrumError::SingularPencil)
    }
}

/// The shifted and inverted pencil, or that of the adjoint problem.
///
/// It acts on the unknowns that carry mass and keeps the others zero. On all unknowns, a saddle point's infinite
/// eigenvalues would form Jordan blocks, which rounding splits into false finite ones.
pub(super) struct Transform<'a, S> {
    pub pencil: &'a dyn Pencil,
    pub shifted: &'a Shifted<S>,
    pub survey: &'a Survey,
}

impl<S: Number> Transform<'_, S> {
    /// The eigenvalue of the original pencil for one of this operator.
    pub fn eigenvalue(&self, theta: Complex64) -> Complex64 {
        let offset = Complex64::ONE.fdiv(theta);
        self.shifted.shift + if self.survey.adjoint { offset.conj() } else { offset }
    }

    /// Applies the operator to vectors that lie end to end.
    pub fn apply(&self, x: &[S], y: &mut [S]) {
        self.apply_to_all_unknowns(x, y);
        y.chunks_exact_mut(self.survey.size).for_each(|y| self.restrict(y));
    }

    pub fn apply_to_all_unknowns(&self, x: &[S], y: &mut [S]) {
        let Survey { size, adjoint, .. } = *self.survey;
        for (x, y) in x.chunks_exact(size).zip(y.chunks_exact_mut(size)) {
            apply(self.pencil, if adjoint { Operator::AdjointM } else { Operator::M }, x, y);
        }
        self.shifted.inverse.solve(y, adjoint);
    }

    /// The operator without its product with M.
    pub fn solve(&self, vectors: &mut [S]) {
        self.shifted.inverse.solve(vectors, self.survey.adjoint);
        vectors.chunks_exact_mut(self.survey.size).for_each(|vector| self.restrict(vector));
    }

    pub fn restrict(&self, vector: &mut [S]) {
        self.survey.massless.iter().for_each(|&at| vector[at] = S::zero());
    }

    /// The operator as a matrix on the active unknowns.
    pub fn to_dense(&self) -> Mat<S> {
        let (size, active) = (self.survey.size, self.survey.active());
        let mut matrix = Mat::zeros(active.len(), active.len());
        for (pair, unknowns) in active.chunks(2).enumerate() {
            let [mut units, mut images] = [0, 1].map(|_| vec![S::zero(); unknowns.len() * size]);
            unknowns.iter().enumerate().for_each(|(at, &unknown)| units[at * size + unknown] = S::one());
            self.apply(&units, &mut images);
            for (at, image) in images.chunks_exact(size).enumerate() {
                active.iter().enumerate().for_each(|(row, &unknown)| matrix[(row, 2 * pair + at)] = image[unknown]);
            }
        }
        matrix
    }
}
