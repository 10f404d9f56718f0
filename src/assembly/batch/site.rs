//! One quadrature point of a batch, as the terms see it.

use super::{Batch, Vectors};
use crate::assembly::lanes::{LANES, Lanes};
use crate::geometry::{CellPoint, Context, FacePoint, Spot};
use crate::mesh::Mesh;
use crate::value::array;
use crate::{Matrix, Point, Value};

static IDENTITY: [Vectors; 3] = {
    let (one, zero) = (Lanes([1.0; LANES]), Lanes::ZERO);
    [[one, zero, zero], [zero, one, zero], [zero, zero, one]]
};

impl Batch {
    /// The inverse Jacobians on one side, at point `q` of the run.
    #[inline(always)]
    fn inverse(&self, side: usize, q: usize) -> &[Vectors; 3] {
        self.bent.get(q).map_or(&self.sides[side].inverse, |bent| &bent.inverses[side])
    }

    /// Point `q` of the run, in all lanes.
    #[inline(always)]
    pub(in crate::assembly) fn site<'a, const D: usize>(&'a self, mesh: &'a Mesh<D>, q: usize) -> Site<'a, D> {
        Site {
            context: Context::new(mesh, &self.scratch, self.time),
            batch: self,
            index: self.run.start + q,
            x: &self.x[q],
            inverses: [self.inverse(0, q), self.inverse(1, q)],
            maps: if self.is_warped { [&IDENTITY; 2] } else { [&self.sides[0].inverse, &self.sides[1].inverse] },
            weights: &self.weights[q],
            heights: self.bent.get(q).map_or(&self.heights, |bent| &bent.heights),
            normal: self.bent.get(q).map_or(&self.normal, |bent| &bent.normal),
        }
    }
}

/// Hands out the points of one lane. What a term does not read of them, the optimiser does not load.
pub(in crate::assembly) struct Site<'a, const D: usize> {
    context: Context<'a, D>,
    batch: &'a Batch,
    index: usize,
    x: &'a Vectors,
    inverses: [&'a [Vectors; 3]; 2],
    maps: [&'a [Vectors; 3]; 2],
    pub weights: &'a Lanes,
    normal: &'a Vectors,
    heights: &'a [Lanes; 2],
}

impl<'a, const D: usize> Site<'a, D> {
    /// For each side, the gradients of the reference coordinates that the unit jets are mapped with.
    #[inline(always)]
    pub fn maps(&self, lane: usize) -> [[[f64; D]; D]; 2] {
        array([[0.0; D]; D], |side| array([0.0; D], |k| array(0.0, |i| self.maps[side][k][i].0[lane])))
    }

    #[inline(always)]
    pub fn cell(&self, lane: usize) -> CellPoint<'a, D> {
        self.side(0, lane, Spot::InCell { rule: self.batch.rule, index: self.index })
    }

    #[inline(always)]
    pub fn face(&self, lane: usize, is_boundary: bool) -> FacePoint<'a, D> {
        let (batch, index) = (self.batch, self.index);
        let faces = [batch.face.unwrap_or(0), batch.neighbour_faces[lane].into()];
        let inside = self.side(0, lane, Spot::OnFace { rule: batch.rule, index, face: faces[0] });
        let mut outside = self.side(1, lane, Spot::OnFace { rule: batch.rule, index, face: faces[1] });
        outside.x.coords = outside.x.coords.plus(Value::from_components(|i| batch.shift[i].0[lane]));
        let normal = Value::from_components(|i| self.normal[i].0[lane]);
        let (diameter, heights) = (batch.face_diameter.0[lane], [self.heights[0].0[lane], self.heights[1].0[lane]]);
        FacePoint { sides: [inside, outside], faces, normal, diameter, heights, is_boundary }
    }

    #[inline(always)]
    fn side(&self, side: usize, lane: usize, spot: Spot) -> CellPoint<'a, D> {
        let (cells, inverse) = (&self.batch.sides[side], self.inverses[side]);
        let columns = array([0.0; D], |i| array(0.0, |k| inverse[k][i].0[lane]));
        CellPoint {
            context: self.context,
            slot: cells.slots[lane],
            spot,
            x: Point { coords: Value::from_components(|i| self.x[i].0[lane]) },
            diameter: cells.diameter.0[lane],
            inverse: Matrix::from_array_storage(nalgebra::ArrayStorage(columns)),
        }
    }
}
