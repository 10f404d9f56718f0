//! The gradient of a coefficient, from a polynomial fit within the cell.

use crate::element::polynomials::{orthonormal, polynomial_count};
use crate::geometry::CellView;
use crate::quadrature::Rule;
use crate::{CellPoint, Vector};

/// The gradients at `p` of the `count` numbers that `sample` gives, from their L² projections onto polynomials of
/// `degree` on the reference cell. All samples lie strictly inside the cell, and are taken once for all its points.
pub(super) fn fitted_gradients<const D: usize>(
    p: CellPoint<D>,
    (id, degree): (usize, usize),
    count: usize,
    sample: &dyn Fn(CellPoint<D>, &mut [f64]),
) -> Vec<Vector<D>> {
    let modes = polynomial_count(D, degree);
    let project = || {
        let (rule, mut numbers, mut coefficients) =
            (Rule::get(D, 2 * degree), vec![0.0; count], vec![0.0; count * modes]);
        let cell = CellView::new(p.context, p.slot);
        for ((point, _), (x, weight)) in cell.points(rule).zip(rule.points.iter().zip(&rule.weights)) {
            sample(point, &mut numbers);
            let polynomials = orthonormal(D, degree, 0, x);
            for (coefficients, number) in coefficients.chunks_exact_mut(modes).zip(&numbers) {
                coefficients
                    .iter_mut()
                    .zip(&polynomials)
                    .for_each(|(c, polynomial)| *c += weight * number * polynomial);
            }
        }
        coefficients
    };
    let differentiate = |coefficients: &[f64]| {
        let polynomials = orthonormal(D, degree, 1, &p.spot.coordinates(D));
        let slope =
            |c: &[f64], k: usize| c.iter().zip(&polynomials[(1 + k) * modes..]).map(|(c, slope)| c * slope).sum();
        coefficients.chunks_exact(modes).map(|c| p.inverse.tr_mul(&Vector::<D>::from_fn(|k, _| slope(c, k)))).collect()
    };
    p.context.scratch.shared(id, (p.slot, 0), project, differentiate)
}
