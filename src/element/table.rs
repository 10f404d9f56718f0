//! A basis evaluated at fixed points.

use super::Basis;
use crate::quadrature::Coordinates;

/// Basis functions and their reference derivatives at the points of one or more *places*: the cell, or each face.
///
/// The order is place, point, component, derivative slot, function.
pub(crate) struct Table {
    functions: usize,
    slots: usize,
    components: usize,
    points: usize,
    values: Vec<f64>,
}

impl Table {
    pub fn new(basis: &Basis, slots: usize, places: &[Vec<Coordinates>]) -> Self {
        let values = places.iter().flatten().flat_map(|x| basis.evaluate(2, x)).collect();
        Self { functions: basis.len(), slots, components: basis.components(), points: places[0].len(), values }
    }

    /// The rows of one point and all later ones.
    #[inline(always)]
    pub fn at(&self, place: usize, point: usize) -> &[f64] {
        &self.values[(place * self.points + point) * self.components * self.slots * self.functions..]
    }

    /// The functions' values in one slot at one point.
    #[inline(always)]
    pub fn row(&self, place: usize, point: usize, component: usize, slot: usize) -> &[f64] {
        &self.at(place, point)[(component * self.slots + slot) * self.functions..][..self.functions]
    }
}
