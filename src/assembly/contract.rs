//! Multiplies point matrices with the basis tables, which gives local matrices. It does not depend on the form.

use super::isa::Isa;
use super::lanes::{LANES, Mask, Quad};
use super::linear;
use super::product::{Combination, Factors, Operand, OuterProduct, Target};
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
    pub test: (&'a Rows, &'a [Quad]),
    pub out: Target<'a>,
}

impl Contraction<'_> {
    /// Row a of a point matrix combines the trial functions into one row of the panel, whose outer product with slot a
    /// of the test functions goes to the local matrix. On faces the derivatives of v usually meet only the value of u;
    /// then that whole column is combined on the test side, and two outer products do for all slots.
    #[inline(always)]
    pub fn run(mut self, isa: Isa, panel: &mut Vec<Quad>) {
        if linear::contract(isa, &mut self) {
            return;
        }
        let Self { dimension, lanes, points, matrices, widths, trial, test, out } = self;
        let (matrices, [point_step, slot_step]) = matrices;
        let tests = slot_count(dimension, usize::from(widths[1] + widths[2] > 0) + usize::from(widths[2] > 0));
        let by_column = widths[1] <= 1 && widths[2] <= 1 && (tests > 1 || trial.0.functions == 1);
        // The value's row goes with that column too, if it has no more to it.
        let first_in_column = usize::from(widths[0] > 1);
        let rows = if by_column { 0..first_in_column } else { usize::from(widths[0] == 0)..tests };
        let (trial_len, test_len) = (points * trial.0.quads, points * test.0.quads);
        let column_start = rows.len() * trial_len;
        let lane_step = column_start + if by_column { test_len } else { 0 };
        if panel.len() < LANES * lane_step {
            panel.resize(LANES * lane_step, Quad::ZERO);
        }
        let test_from = |slot: usize| Operand { rows: &test.1[slot * test_len..], starts: None };
        for (k, a) in rows.clone().enumerate() {
            let (terms, quads) = (widths[slot_order(dimension, a)].max(1), trial.0.quads);
            let factors = (&matrices[a * slot_step..], [point_step, LANES]);
            let out = (&mut panel[k * trial_len..], lane_step);
            Combination { lanes, points, terms, quads, factors, table: trial.1, out }.run(isa);
        }
        if by_column {
            let (terms, quads, table) = (tests - first_in_column, test.0.quads, test_from(first_in_column));
            let factors = (&matrices[first_in_column * slot_step..], [point_step, slot_step]);
            let out = (&mut panel[column_start..], lane_step);
            Combination { lanes, points, terms, quads, factors, table, out }.run(isa);
        }
        let starts = std::array::from_fn(|lane| lane * lane_step);
        let panel_from = |start: usize| Operand { rows: &panel[start..], starts: Some(&starts) };
        let both = [
            Factors { rows: rows.len() * points, test: test_from(rows.start), trial: panel_from(0) },
            Factors { rows: points, test: panel_from(column_start), trial: trial.1 },
        ];
        let factors = &both[usize::from(rows.is_empty())..1 + usize::from(by_column)];
        OuterProduct { lanes, factors, test_quads: test.0.quads, trials: trial.0.functions, out }.run(isa);
    }
}
