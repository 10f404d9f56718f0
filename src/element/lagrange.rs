use super::polynomials::multi_indices;
use super::{Definition, Element, ReferenceCell, highest_order};
use crate::quadrature::lobatto_points;

/// Continuous polynomials of degree `R`, for `R` = 1 to 8 (to 6 in 3D).
///
/// The degrees of freedom are values at nodes. On an edge these are the Gauss–Lobatto points, which keep high degrees
/// well conditioned; up to degree 2 they are the usual equally spaced ones.
#[derive(Clone, Copy, Debug)]
pub struct Lagrange<const R: usize>;

impl<const R: usize> Element<R> for Lagrange<R> {
    type Unknown<const D: usize> = f64;

    fn define<const D: usize>(&self, cell: ReferenceCell<D>) -> Definition<D> {
        const {
            assert!(
                R >= 1 && R <= highest_order(D),
                "`Lagrange<R>` exists for R = 1 to 8, and to 6 in 3D; piecewise constants are `Discontinuous<0>`"
            )
        };
        let mut element = Definition::polynomials(R);
        for dimension in 0..=D {
            let nodes = inner_nodes(dimension, R);
            for entity in cell.entities(dimension) {
                nodes.iter().for_each(|node| element.value_at(entity, entity.point(node)));
            }
        }
        element
    }
}

/// The barycentric coordinates of the nodes strictly inside a simplex.
fn inner_nodes(dimension: usize, degree: usize) -> Vec<Vec<f64>> {
    let lines: Vec<_> = (0..=degree).map(lobatto_points).collect();
    multi_indices(dimension + 1, degree)
        .iter()
        .filter(|index| !index.contains(&0))
        .map(|index| node(index, &lines))
        .collect()
}

/// Isaac's recursive rule: a node is a weighted mean of its like-numbered nodes on the faces.
fn node(index: &[usize], lines: &[Vec<f64>]) -> Vec<f64> {
    if index.len() == 1 {
        return vec![1.0];
    }
    let degree: usize = index.iter().sum();
    let mut total = vec![0.0; index.len()];
    for face in 0..index.len() {
        let mut on_face = node(&[&index[..face], &index[face + 1..]].concat(), lines);
        on_face.insert(face, 0.0);
        let weight = lines[degree][degree - index[face]];
        total.iter_mut().zip(on_face).for_each(|(total, coordinate)| *total += weight * coordinate);
    }
    let weights: f64 = total.iter().sum();
    total.iter().map(|coordinate| coordinate / weights).collect()
}
