//! The reference cell and its vertices, edges and faces.

use crate::quadrature::Coordinates;
use crate::{Point, Vector};

/// The cell on which an [`Element`](super::Element) is defined: the simplex on the origin and the unit vectors.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ReferenceCell<const D: usize>;

/// A vertex, an edge, a face or the interior of the reference cell.
///
/// All cells that share an entity agree on the order of its vertices, so a degree of freedom that is stated through
/// [`point`](Self::point) and [`normal`](Self::normal) is the same one from each of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entity<const D: usize>(pub(super) VertexSet);

/// An entity without its cell's dimension: bit k stands for vertex k.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct VertexSet(u8);

impl VertexSet {
    pub fn all(dimension: usize) -> impl Iterator<Item = Self> {
        (1..2 << dimension).map(Self)
    }

    pub fn dimension(self) -> usize {
        self.0.count_ones() as usize - 1
    }

    pub fn contains(self, vertex: usize) -> bool {
        self.0 >> vertex & 1 == 1
    }

    pub fn vertices(self) -> impl Iterator<Item = usize> {
        (0..4).filter(move |&vertex| self.contains(vertex))
    }

    /// The point of the cell that has the given weights on this entity's vertices.
    pub fn point(self, barycentric: &[f64]) -> Coordinates {
        let mut weights = [0.0; 4];
        self.vertices().zip(barycentric).for_each(|(vertex, &weight)| weights[vertex] = weight);
        [weights[1], weights[2], weights[3]]
    }
}

pub(crate) fn to_point<const D: usize>(x: &Coordinates) -> Point<D> {
    Point::from(std::array::from_fn(|axis| x[axis]))
}

pub(crate) fn to_coordinates<const D: usize>(x: &Point<D>) -> Coordinates {
    std::array::from_fn(|axis| if axis < D { x[axis] } else { 0.0 })
}

impl<const D: usize> ReferenceCell<D> {
    /// The entities of one dimension: 0 gives the vertices, 1 the edges.
    pub fn entities(&self, dimension: usize) -> impl Iterator<Item = Entity<D>> + use<D> {
        VertexSet::all(D).filter(move |set| set.dimension() == dimension).map(Entity)
    }

    /// The entities of dimension `D − 1`.
    pub fn faces(&self) -> impl Iterator<Item = Entity<D>> + use<D> {
        self.entities(D - 1)
    }

    /// The cell itself. Its degrees of freedom are shared with no neighbour.
    pub fn interior(&self) -> Entity<D> {
        Entity(VertexSet((2 << D) - 1))
    }

    /// The `D + 1` barycentric coordinates of a point.
    pub fn barycentric(&self, x: Point<D>) -> Vec<f64> {
        [1.0 - x.coords.sum()].into_iter().chain(x.iter().copied()).collect()
    }
}

impl<const D: usize> Entity<D> {
    /// The point with the given weights on this entity's vertices. Missing ones count as zero, and spare ones are ignored.
    pub fn point(&self, barycentric: &[f64]) -> Point<D> {
        to_point(&self.0.point(barycentric))
    }

    /// The mean of the vertices.
    pub fn centroid(&self) -> Point<D> {
        self.point(&[1.0 / (self.0.dimension() + 1) as f64; 4])
    }

    /// For a face, the normal whose length is proportional to the face's measure and whose sense follows from the
    /// order of the vertices. Zero for any other entity.
    pub fn normal(&self) -> Vector<D> {
        if self.0.dimension() + 1 != D {
            return Vector::zeros();
        }
        let corner = |k: usize| Vector::<3>::from(self.0.point(&std::array::from_fn::<_, 3, _>(|j| f64::from(j == k))));
        let normal = match D {
            1 => Vector::<3>::x(),
            2 => (corner(1) - corner(0)).cross(&Vector::<3>::z()),
            _ => (corner(1) - corner(0)).cross(&(corner(2) - corner(0))),
        };
        Vector::from_fn(|axis, _| normal[axis])
    }
}
