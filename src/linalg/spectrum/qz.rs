//! The whole spectrum by LAPACK's QZ algorithm.

extern crate lapack_src;

use bytemuck::cast_slice_mut;
use num_complex::Complex64;

use super::transform::{Survey, apply};
use super::{Operator, Pencil, SpectrumError};
use crate::Scalar;
use crate::linalg::vector::norm;

/// The finite eigenvalues, in no order.
pub(super) fn eigenvalues<S: Scalar>(pencil: &dyn Pencil) -> Result<Vec<Complex64>, SpectrumError> {
    let size = pencil.size();
    SpectrumError::check_memory::<S>(size.saturating_mul(2 * size))?;
    let survey = Survey::new::<S>(pencil, false)?;
    if survey.active_count() == 0 {
        return Ok(Vec::new());
    }
    let [mut a, mut m] = [Operator::A, Operator::M].map(|operator| to_dense::<S>(pencil, operator));
    balance(&mut a, &mut m, size, survey.scale);
    let (a_norm, m_norm) = (norm(&a), norm(&m));
    let quotients = qz(&mut a, &mut m, size).ok_or(SpectrumError::not_converged(size, 0))?;
    let rounding = 100.0 * f64::EPSILON;
    if quotients.iter().any(|(alpha, beta)| alpha.norm() <= rounding * a_norm && beta.norm() <= rounding * m_norm) {
        return Err(SpectrumError::SingularPencil);
    }
    // A saddle point's infinite eigenvalues form Jordan blocks, which rounding moves by its square root.
    let limit = survey.scale / if survey.massless.is_empty() { rounding } else { rounding.sqrt() };
    Ok(quotients.into_iter().map(|(alpha, beta)| alpha.fdiv(beta)).filter(|value| value.norm() < limit).collect())
}

fn to_dense<S: Scalar>(pencil: &dyn Pencil, operator: Operator) -> Vec<S> {
    let size = pencil.size();
    let (mut matrix, mut unit) = (vec![S::zero(); size * size], vec![S::zero(); size]);
    for (at, column) in matrix.chunks_exact_mut(size).enumerate() {
        unit[at] = S::one();
        apply(pencil, operator, &unit, column);
        unit[at] = S::zero();
    }
    matrix
}

/// Scales the rows and then the columns of |A| + scale |M| to a largest entry of one. LAPACK's driver only permutes.
fn balance<S: Scalar>(a: &mut [S], m: &mut [S], size: usize, scale: f64) {
    let lines: [&dyn Fn(usize) -> usize; 2] = [&|place| place % size, &|place| place / size];
    for line_of in lines {
        let mut largest = vec![f64::MIN_POSITIVE; size];
        for (place, (a, m)) in a.iter().zip(&*m).enumerate() {
            largest[line_of(place)] = largest[line_of(place)].max(a.modulus() + scale * m.modulus());
        }
        for matrix in [&mut *a, &mut *m] {
            matrix.iter_mut().enumerate().for_each(|(place, x)| *x = *x / largest[line_of(place)]);
        }
    }
}

/// The numerator and denominator of each eigenvalue, or `None` if the iteration fails.
fn qz<S: Scalar>(a: &mut [S], m: &mut [S], size: usize) -> Option<Vec<(Complex64, Complex64)>> {
    assert!(a.len() == size * size && m.len() == size * size);
    let (n, work_size, mut info) = (i32::try_from(size).ok()?, i32::try_from(80 * size).ok()?, 0);
    let quotients = if S::IS_COMPLEX {
        let [mut alpha, mut beta, mut left, mut right, mut work] =
            [size, size, 1, 1, 80 * size].map(|len| vec![Complex64::ZERO; len]);
        let (a, m, mut real_work) = (cast_slice_mut(a), cast_slice_mut(m), vec![0.0; 8 * size]);
        // SAFETY: the matrices are n × n, no vectors are asked for, and the other arrays have the documented lengths.
        unsafe {
            lapack::zggev(
                b'N',
                b'N',
                n,
                a,
                n,
                m,
                n,
                &mut alpha,
                &mut beta,
                &mut left,
                1,
                &mut right,
                1,
                &mut work,
                work_size,
                &mut real_work,
                &mut info,
            );
        }
        alpha.into_iter().zip(beta).collect()
    } else {
        let [mut re, mut im, mut beta, mut left, mut right, mut work] =
            [size, size, size, 1, 1, 80 * size].map(|len| vec![0.0; len]);
        let (a, m) = (cast_slice_mut(a), cast_slice_mut(m));
        // SAFETY: as above.
        unsafe {
            lapack::dggev(
                b'N', b'N', n, a, n, m, n, &mut re, &mut im, &mut beta, &mut left, 1, &mut right, 1, &mut work,
                work_size, &mut info,
            );
        }
        (0..size).map(|at| (Complex64::new(re[at], im[at]), beta[at].into())).collect()
    };
    (info == 0).then_some(quotients)
}
