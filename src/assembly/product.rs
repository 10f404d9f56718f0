//! The one product that all of the contraction is made of, blocked for registers.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::lanes::Lanes;

/// An entry of a table: the same for all cells of a batch, or one for each.
pub(super) trait Entry: Copy {
    fn lanes(&self) -> Lanes;
}

impl Entry for f64 {
    #[inline(always)]
    fn lanes(&self) -> Lanes {
        Lanes::splat(*self)
    }
}

impl Entry for Lanes {
    #[inline(always)]
    fn lanes(&self) -> Lanes {
        *self
    }
}

/// A slice, with the distances between the entries for consecutive values of two indices.
#[derive(Clone, Copy)]
pub(super) struct Strided<T>(pub T, pub [usize; 2]);

/// `out[r, i] = Σₖ factors[r, k] · table[r, k][i]`, or `+=` with `ADD`, for `[r, k, i]` below `counts`.
///
/// `N` is the count of i where that is a constant, and otherwise 0.
#[inline(always)]
pub(super) fn product<S: Simd, T: Entry, const N: usize, const ADD: bool>(
    simd: S,
    counts: [usize; 3],
    factors: Strided<&[Lanes]>,
    table: Strided<&[T]>,
    out: Strided<&mut [Lanes]>,
) {
    let [rows, terms, width] = counts;
    if rows == 0 || terms == 0 || width == 0 {
        return;
    }
    let last = |[a, b]: [usize; 2], count: usize| (rows - 1) * a + (count - 1) * b;
    assert!(N == 0 || N == width);
    assert!(last(factors.1, terms) < factors.0.len() && last(table.1, terms) + width <= table.0.len());
    assert!(last(out.1, width) < out.0.len());
    let mut job = Checked { simd, rows, terms, factors, table, out };
    // With AVX2 an entry takes two of sixteen registers, so at most six are summed at once.
    if const { N == 0 } {
        simd.vectorize(AnyWidth::<S, T, ADD>(job, width));
    } else if const { N <= 6 } {
        job.tiles::<N, ADD>(0..N);
    } else if const { S::F64_LANES == 8 && N.is_multiple_of(10) } {
        job.tiles::<10, ADD>(0..N);
    } else {
        job.tiles::<5, ADD>(0..N / 5 * 5);
        assert!(N.is_multiple_of(5));
    }
}

struct AnyWidth<'a, S, T, const ADD: bool>(Checked<'a, S, T>, usize);

impl<S: Simd, T: Entry, const ADD: bool> WithSimd for AnyWidth<'_, S, T, ADD> {
    type Output = ();

    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) {
        let Self(mut job, width) = self;
        let fives = width / 5 * 5;
        let pairs = fives + (width - fives) / 2 * 2;
        job.tiles::<5, ADD>(0..fives);
        job.tiles::<2, ADD>(fives..pairs);
        job.tiles::<1, ADD>(pairs..width);
    }
}

/// A product whose largest indices are known to lie within its slices.
struct Checked<'a, S, T> {
    simd: S,
    rows: usize,
    terms: usize,
    factors: Strided<&'a [Lanes]>,
    table: Strided<&'a [T]>,
    out: Strided<&'a mut [Lanes]>,
}

impl<S: Simd, T: Entry> Checked<'_, S, T> {
    #[inline(always)]
    fn tiles<const TILE: usize, const ADD: bool>(&mut self, columns: Range<usize>) {
        let (Strided(factors, [factor_r, factor_k]), Strided(table, [table_r, table_k])) = (self.factors, self.table);
        let (out, [out_r, out_i]) = (&mut *self.out.0, self.out.1);
        for r in 0..if columns.is_empty() { 0 } else { self.rows } {
            for tile in 0..columns.len() / TILE {
                let (i, mut sums) = (columns.start + tile * TILE, [Lanes::ZERO; TILE]);
                if ADD {
                    for t in 0..TILE {
                        sums[t] = out[r * out_r + (i + t) * out_i];
                    }
                }
                for k in 0..self.terms {
                    let (factor, row) =
                        (&factors[r * factor_r + k * factor_k], &table[r * table_r + k * table_k + i..][..TILE]);
                    for t in 0..TILE {
                        sums[t] = sums[t].add_product(self.simd, factor, &row[t].lanes());
                    }
                }
                for t in 0..TILE {
                    out[r * out_r + (i + t) * out_i] = sums[t];
                }
            }
        }
    }
}
