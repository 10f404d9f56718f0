//! Equilibration of rows and columns.

use super::LuError;
use super::number::Number;
use crate::linalg::Pattern;

/// A diagonal entry this much smaller than its row is taken for a zero with rounding errors.
const NEGLIGIBLE_DIAGONAL: f64 = 1e-13;

/// Powers of two that bring the largest entry of every row and column near one.
#[derive(Default)]
pub(super) struct Scaling {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Scaling {
    /// In a saddle-point matrix [A B; C 0], A is scaled by itself and B and C to match it. The result then does not
    /// depend on the size of A, so that a small viscosity neither delays pivots nor looks like a singularity.
    pub fn new<S: Number>(pattern: &Pattern, values: &[S]) -> Result<Self, LuError> {
        let (block, size) = (pattern.block, pattern.rows.len() * pattern.block);
        let (mut rows, mut columns) = (vec![0.0; size], vec![0.0; size]);
        let mut is_constraint = vec![false; size];
        let row_of = |row: usize| Row::new(pattern, values, row);
        for row in 0..size {
            let (mut largest, mut poison) = (0.0, S::zero());
            row_of(row).for_each(|_, value| {
                largest = larger(largest, value.magnitude());
                poison += value * 0.0;
            });
            if !poison.is_finite() {
                return Err(LuError::NotFinite { row });
            }
            if largest == 0.0 {
                return Err(LuError::Singular { row });
            }
            let diagonal = values[pattern.row(row / block).start * block * block + row % block * (block + 1)];
            is_constraint[row] = diagonal.magnitude() <= NEGLIGIBLE_DIAGONAL * largest;
            rows[row] = reciprocal(largest);
        }
        let mut constraints: Vec<usize> = (0..size).filter(|&row| is_constraint[row]).collect();
        let among_constraints = |row: usize| row_of(row).largest(|column| f64::from(is_constraint[column])) * rows[row];
        if constraints.iter().any(|&row| among_constraints(row) > 2.0 * NEGLIGIBLE_DIAGONAL) {
            // The zeros on the diagonal are not those of a saddle point.
            constraints.clear();
            is_constraint.fill(false);
        }
        for row in (0..size).filter(|&row| !is_constraint[row]) {
            if !constraints.is_empty() {
                rows[row] = reciprocal(row_of(row).largest(|column| f64::from(!is_constraint[column])));
            }
            row_of(row).for_each(|column, value| {
                columns[column] = larger(columns[column], value.magnitude() * rows[row]);
            });
        }
        let scale_of = |largest: f64| if largest > 0.0 { reciprocal(largest) } else { 0.0 };
        columns.iter_mut().for_each(|column| *column = scale_of(*column));

        // Columns that only the constraints touch have no scale yet.
        let mut remaining = vec![0.0; size];
        for &row in &constraints {
            let largest = row_of(row).largest(|column| columns[column]);
            if largest > 0.0 {
                rows[row] = reciprocal(largest);
            }
            row_of(row).for_each(|column, value| {
                remaining[column] = larger(remaining[column], value.magnitude() * rows[row]);
            });
        }
        for column in 0..size {
            if columns[column] == 0.0 {
                columns[column] = scale_of(remaining[column]);
            }
            if columns[column] == 0.0 {
                return Err(LuError::Singular { row: column });
            }
        }
        Ok(Self { rows, columns })
    }
}

/// One row of scalars in a matrix of blocks.
pub(super) struct Row<'a, S> {
    block: usize,
    columns: &'a [u32],
    /// Starts at the row's first entry; the others follow at every `block`-th place.
    values: &'a [S],
}

impl<'a, S: Number> Row<'a, S> {
    #[inline(always)]
    pub fn new(pattern: &'a Pattern, values: &'a [S], row: usize) -> Self {
        let block = pattern.block;
        let places = pattern.row(row / block);
        let values = &values[places.start * block * block + row % block..];
        Self { block, columns: &pattern.columns[places], values }
    }

    /// Visits the column and value of every entry.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize, S)) {
        if self.block == 1 {
            return self.columns.iter().zip(self.values).for_each(|(&column, &value)| visit(column as usize, value));
        }
        for (place, &column) in self.columns.iter().enumerate() {
            for within in 0..self.block {
                visit(column as usize * self.block + within, self.values[(place * self.block + within) * self.block]);
            }
        }
    }

    fn largest(&self, weight: impl Fn(usize) -> f64) -> f64 {
        let mut largest = 0.0;
        self.for_each(|column, value| largest = larger(largest, value.magnitude() * weight(column)));
        largest
    }
}

/// The maximum, without the cost of minding NaN.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// The power of two that brings a positive number into [1, 2). Scaling by it rounds nothing.
fn reciprocal(value: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    1.0 / f64::from_bits(value.clamp(1e-300, 1e300).to_bits() & EXPONENT)
}
