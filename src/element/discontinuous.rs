use super::{Definition, Element, ReferenceCell, highest_order};

/// Polynomials of degree `R` with no continuity between cells, for `R` = 0 to 8 (to 6 in 3D).
///
/// The basis is orthonormal on the reference cell and starts with the constant 1. The degrees of freedom are the
/// moments against it, so on straight cells interpolation is the L² projection.
#[derive(Clone, Copy, Debug)]
pub struct Discontinuous<const R: usize>;

impl<const R: usize> Element<R> for Discontinuous<R> {
    type Unknown<const D: usize> = f64;

    fn define<const D: usize>(&self, cell: ReferenceCell<D>) -> Definition<D> {
        const { assert!(R <= highest_order(D), "`Discontinuous<R>` exists for R = 0 to 8, and to 6 in 3D") };
        let mut element = Definition::polynomials(R);
        element.moments(cell.interior(), R, 1.0);
        element
    }
}
