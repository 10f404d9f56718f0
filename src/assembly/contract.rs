//! Multiplies point matrices with the basis tables, which gives local matrices. It does not depend on the form.

use pulp::{Arch, Simd, WithSimd};

use super::lanes::Lanes;
use super::product::{Entry, Strided, product};

/// The work for one coupling over one run of points.
pub(super) struct Contraction<'a, T> {
    pub points: usize,
    /// The point matrices, with the distances between points and between test slots.
    pub matrices: Strided<&'a [Lanes]>,
    /// The number of test slots, and for each test order the number of trial slots, that matter.
    pub tests: usize,
    pub widths: [usize; 3],
    pub dimension: usize,
    /// Tables with a row for each slot and point, and the numbers of their functions.
    pub trial: (&'a [T], usize),
    pub test: (&'a [f64], usize),
    pub panel: &'a mut Vec<Lanes>,
    /// The local matrix, with the distance between its columns.
    pub out: (&'a mut [Lanes], usize),
}

impl<T: Entry> Contraction<'_, T> {
    /// The usual numbers of functions get a kernel of their size; any other is cut into tiles at run time.
    #[inline(always)]
    pub fn run(self, arch: Arch) {
        macro_rules! sizes {
            ($($size:literal)*) => {
                match (self.test.1, self.trial.1) {
                    $(($size, $size) => arch.dispatch(Sized::<T, $size, $size>(self)),)*
                    _ => arch.dispatch(Sized::<T, 0, 0>(self)),
                }
            };
        }
        sizes!(3 4 6 10 15 20)
    }
}

struct Sized<'a, T, const TESTS: usize, const TRIALS: usize>(Contraction<'a, T>);

impl<T: Entry, const TESTS: usize, const TRIALS: usize> WithSimd for Sized<'_, T, TESTS, TRIALS> {
    type Output = ();

    /// Row a of a point matrix combines the trial functions into one row of the panel, whose outer product with slot a
    /// of the test functions goes to the local matrix. On faces the derivatives of v usually meet only the value of u;
    /// then that whole column is combined on the test side, and two outer products do for all slots.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Contraction { points, matrices, tests, widths, dimension, trial, test, panel, out } = self.0;
        let (Strided(matrices, [point_step, slot_step]), (out, column_step)) = (matrices, out);
        let (trials, functions) = (if TRIALS > 0 { TRIALS } else { trial.1 }, if TESTS > 0 { TESTS } else { test.1 });
        let by_column = tests > 1 && widths[1] <= 1 && widths[2] <= 1;
        // The value's row goes with that column too, if it has no more to it.
        let first_in_column = usize::from(widths[0] > 1);
        let rows = if by_column { 0..first_in_column } else { usize::from(widths[0] == 0)..tests };
        if panel.len() < tests * points * trials.max(functions) {
            panel.resize(tests * points * trials.max(functions), Lanes::ZERO);
        }
        for (k, a) in rows.clone().enumerate() {
            let width = widths[crate::jet::slot_order(dimension, a)].max(1);
            let (factors, table) =
                (Strided(&matrices[a * slot_step..], [point_step, 1]), Strided(trial.0, [trials, points * trials]));
            let panel = Strided(&mut panel[k * points * trials..], [trials, 1]);
            product::<S, T, TRIALS, false>(simd, [points, width, trials], factors, table, panel);
        }
        let table = Strided(&test.0[rows.start * points * functions..], [0, functions]);
        let counts = [trials, rows.len() * points, functions];
        product::<S, f64, TESTS, true>(
            simd,
            counts,
            Strided(panel, [1, trials]),
            table,
            Strided(out, [column_step, 1]),
        );
        if by_column {
            let factors = Strided(&matrices[first_in_column * slot_step..], [point_step, slot_step]);
            let table = Strided(&test.0[first_in_column * points * functions..], [functions, points * functions]);
            let counts = [points, tests - first_in_column, functions];
            product::<S, f64, TESTS, false>(simd, counts, factors, table, Strided(panel, [functions, 1]));
            let (factors, table) = (Strided(&panel[..], [1, functions]), Strided(trial.0, [0, trials]));
            product::<S, T, TRIALS, true>(
                simd,
                [functions, points, trials],
                factors,
                table,
                Strided(out, [1, column_step]),
            );
        }
    }
}

/// Picks for each lane the table of its neighbour's face. `masks` are 1 or 0 by face, and the tables lie `step` apart.
pub(super) struct Gather<'a> {
    pub masks: &'a [Lanes],
    pub tables: (&'a [f64], usize),
    pub out: &'a mut [Lanes],
}

impl WithSimd for Gather<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (counts, table) = ([1, self.masks.len(), self.out.len()], Strided(self.tables.0, [0, self.tables.1]));
        product::<S, f64, 0, false>(simd, counts, Strided(self.masks, [0, 1]), table, Strided(self.out, [0, 1]));
    }
}
