use super::{Definition, Element, ReferenceCell};

/// Linear polynomials whose means over the faces are continuous. Those means are the degrees of freedom.
#[derive(Clone, Copy, Debug)]
pub struct CrouzeixRaviart;

impl Element<1> for CrouzeixRaviart {
    type Unknown<const D: usize> = f64;

    fn define<const D: usize>(&self, cell: ReferenceCell<D>) -> Definition<D> {
        let mut element = Definition::polynomials(1);
        for face in cell.faces() {
            element.moments(face, 0, 1.0);
        }
        element
    }
}
