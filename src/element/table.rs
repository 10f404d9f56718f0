//! A basis evaluated at fixed points.

use std::ops::Range;

use super::Basis;
use crate::quadrature::Coordinates;

/// A rule is worked through in runs of this many points, so that a run's data stay in cache however high the degree.
pub(crate) const RUN: usize = 16;

/// Basis functions and their reference derivatives at the points of one or more *places*: the cell, or each face.
///
/// The order is place, run of points, component, derivative slot, point, function. Consecutive slots of a run are
/// thus one matrix with a row for each slot and point, which is what assembly multiplies with.
pub(crate) struct Table {
    functions: usize,
    slots: usize,
    components: usize,
    points: usize,
    values: Vec<f64>,
}

impl Table {
    pub fn new(basis: &Basis, slots: usize, places: &[Vec<Coordinates>]) -> Self {
        let (functions, components, points) = (basis.len(), basis.components(), places[0].len());
        let mut values = Vec::with_capacity(places.len() * points * components * slots * functions);
        for run in places.iter().flat_map(|points| points.chunks(RUN)) {
            let evaluated: Vec<_> = run.iter().map(|x| basis.evaluate(2, x)).collect();
            for row in 0..components * slots {
                evaluated.iter().for_each(|at_point| values.extend(&at_point[row * functions..][..functions]));
            }
        }
        Self { functions, slots, components, points, values }
    }

    /// The rows of one component over a run of points, from its first slot on.
    #[inline(always)]
    pub fn run(&self, place: usize, run: &Range<usize>, component: usize) -> &[f64] {
        let rows = ((place * self.points + run.start) * self.components + component * run.len()) * self.slots;
        &self.values[rows * self.functions..][..self.slots * run.len() * self.functions]
    }

    /// The same for place 0 and all that follows, with the distance from one place to the next.
    #[inline(always)]
    pub fn run_on_all_faces(&self, run: &Range<usize>, component: usize) -> (&[f64], usize) {
        let per_point = self.slots * self.functions;
        let start = (run.start * self.components + component * run.len()) * per_point;
        (&self.values[start..], self.points * self.components * per_point)
    }

    /// The functions' values in one slot at one point.
    #[inline(always)]
    pub fn row(&self, place: usize, point: usize, component: usize, slot: usize) -> &[f64] {
        let start = point / RUN * RUN;
        let run = start..self.points.min(start + RUN);
        &self.run(place, &run, component)[(slot * run.len() + point - start) * self.functions..][..self.functions]
    }
}
