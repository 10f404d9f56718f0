//! Basis functions at quadrature points, laid out for the contraction.

use std::ops::Range;

use super::lanes::Quad;
use crate::element::Basis;
use crate::jet::slot_count;
use crate::quadrature::Rule;

/// A rule is worked through in runs of at most this many points, so that a run's data stay in cache.
pub(super) const RUN: usize = 16;

/// Runs of about equal length.
pub(super) fn runs(rule: &Rule) -> Vec<Range<usize>> {
    let len = rule.len().div_ceil(rule.len().div_ceil(RUN));
    (0..rule.len()).step_by(len).map(|start| start..rule.len().min(start + len)).collect()
}

/// A row of all functions, padded to whole quads, for each face, run of points, component, slot and point.
///
/// The leading slots of a run are thus one matrix.
pub(super) struct Rows {
    pub functions: usize,
    /// The padded length of a row.
    pub height: usize,
    pub degree: usize,
    /// The distance between faces.
    pub face_step: usize,
    slots: usize,
    components: usize,
    values: Vec<Quad>,
}

impl Rows {
    /// Derivatives up to `order`, on each of the cell's faces or within it.
    pub fn new(basis: &Basis, dimension: usize, order: usize, rule: &Rule, on_faces: bool) -> Self {
        let (functions, components, degree) = (basis.len(), basis.components(), basis.degree());
        let (quads, slots) = (functions.div_ceil(4), slot_count(dimension, order.min(degree)));
        let (faces, face_step) = (if on_faces { dimension + 1 } else { 1 }, rule.len() * components * slots * quads);
        let (table, mut values) = (basis.table(rule.degree, on_faces), vec![Quad::ZERO; faces * face_step]);
        let (mut rows, runs) =
            (bytemuck::cast_slice_mut::<_, f64>(&mut values).chunks_exact_mut(4 * quads), runs(rule));
        for (face, run) in (0..faces).flat_map(|face| runs.iter().map(move |run| (face, run))) {
            for k in 0..components * slots {
                for (point, row) in run.clone().zip(&mut rows) {
                    row[..functions].copy_from_slice(table.row(face, point, k / slots, k % slots));
                }
            }
        }
        Self { functions, height: 4 * quads, degree, face_step: 4 * face_step, slots, components, values }
    }

    /// The rows of one component over a run of points on one face, and all that follow.
    #[inline(always)]
    pub fn from(&self, face: usize, run: &Range<usize>, component: usize) -> &[f64] {
        let row = (run.start * self.components + component * run.len()) * self.slots;
        &bytemuck::cast_slice(&self.values)[face * self.face_step + row * self.height..]
    }
}
