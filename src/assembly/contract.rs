//! Multiplies point matrices with the basis tables, which gives local matrices. It does not depend on the form.

use super::combination::Combination;
use super::isa::Isa;
use super::lanes::{LANES, Mask, Quad};
use super::linear;
use super::outer::{Factors, OuterProduct, Target};
use super::strided::{Operand, Starts};
use super::tables::Rows;
use crate::jet::{slot_count, slot_order};

/// The work for one coupling over one run of points.
pub(super) struct Contraction<'a> {
    pub dimension: usize,
    pub lanes: Mask,
    pub points: usize,
    /// The point matrices, with the distances between points and between test slots. Trial slots lie `LANES` apart.
    pub matrices: (&'a [f64], [usize; 2]),
    /// For each test order, the number of trial slots that matter.
    pub widths: [usize; 3],
    pub trial: (&'a Rows, Operand<'a>),
    pub test: (&'a Rows, &'a [f64]),
    pub out: Target<'a>,
}

impl Contraction<'_> {
    /// Row a of a point matrix combines the trial functions into one row of the panel, whose outer product with slot a
    /// of the test functions goes to the local matrix. On faces the derivatives of v usually meet only the value of u;
    /// then that whole column is combined on the test side, and two outer products do for all slots.
    #[inline(always)]
    pub fn run(&mut self, isa: Isa, panel: &mut Vec<Quad>) {
        if linear::contract(isa, self) {
            return;
        }
        let Self { dimension, lanes, points, matrices, widths, trial, test, ref mut out } = *self;
        let (matrices, [point_step, slot_step]) = matrices;
        let tests = slot_count(dimension, usize::from(widths[1] + widths[2] > 0) + usize::from(widths[2] > 0));
        let by_column = tests > 1 && widths[1] <= 1 && widths[2] <= 1;
        // The value's row goes with that column too, if it has no more to it.
        let first_in_column = usize::from(widths[0] > 1);
        let rows = if by_column { 0..first_in_column } else { usize::from(widths[0] == 0)..tests };
        let (trial_len, test_len) = (points * trial.0.height, points * test.0.height);
        let column_start = rows.len() * trial_len;
        let lane_step = column_start + if by_column { test_len } else { 0 };
        // One more lane's worth, so that a part that is absent still has a place.
        if 4 * panel.len() < LANES * lane_step + test_len + trial_len {
            panel.resize((LANES * lane_step + test_len + trial_len) / 4, Quad::ZERO);
        }
        let (panel, starts) = (bytemuck::cast_slice_mut::<_, f64>(panel), &Starts::spaced(lane_step));
        let test_from = |slot: usize| (&test.1[slot * test_len..], Starts::SHARED);
        for (k, a) in rows.clone().enumerate() {
            let (terms, height) = (widths[slot_order(dimension, a)].max(1), trial.0.height);
            let factors = (&matrices[a * slot_step..], [point_step, LANES]);
            let out = (&mut panel[k * trial_len..], starts);
            Combination { lanes, points, terms, height, factors, table: trial.1, out }.run(isa);
        }
        if by_column {
            let (terms, height, table) = (tests - first_in_column, test.0.height, test_from(first_in_column));
            let factors = (&matrices[first_in_column * slot_step..], [point_step, slot_step]);
            let out = (&mut panel[column_start..], starts);
            Combination { lanes, points, terms, height, factors, table, out }.run(isa);
        }
        let factors = [
            Factors { rows: rows.len() * points, test: test_from(rows.start), trial: (panel, starts) },
            Factors { rows: usize::from(by_column) * points, test: (&panel[column_start..], starts), trial: trial.1 },
        ];
        OuterProduct { lanes, factors, test_height: test.0.height, trials: trial.0.functions, out }.run(isa);
    }
}
