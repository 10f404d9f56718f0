//! The two products that the contraction is made of, cut into tiles that fit the registers.
//!
//! Both sum quads, each times a number. A tile of `V` quads by `J` numbers takes `V · J` ≤ 12 of the 16 registers.

use pulp::{Simd, WithSimd};

use super::isa::Isa;
use super::lanes::{LANES, Mask, Quad};
use super::strided::{Starts, Strided, StridedMut};

/// Cuts a padded row into strips of two or three quads. Gives the start of each, and its number of quads.
#[inline(always)]
fn strips(height: usize) -> impl Iterator<Item = (usize, usize)> {
    let mut left = height / 4;
    std::iter::from_fn(move || {
        let (start, width) = (height - 4 * left, if left == 4 { 2 } else { left.min(3) });
        left -= width;
        (width > 0).then_some((start, width))
    })
}

/// Consecutive padded rows, for each lane from its own start on.
pub(super) type Operand<'a> = (&'a [f64], &'a Starts);

/// For each lane and point, a combination of a table's slots: `out[q] = Σₖ factors[q, k] · table[k, q]`.
pub(super) struct Combination<'a> {
    pub lanes: Mask,
    pub points: usize,
    pub terms: usize,
    /// The padded length of a row.
    pub height: usize,
    /// With the distances between points and between terms. The lanes are consecutive.
    pub factors: (&'a [f64], [usize; 2]),
    pub table: Operand<'a>,
    pub out: (&'a mut [f64], &'a Starts),
}

impl Combination<'_> {
    #[inline(always)]
    pub fn run(mut self, isa: Isa) {
        for (start, width) in strips(self.height) {
            // Lanes that share the table also share its loads.
            match (width, self.table.1.is_shared()) {
                (1, true) => isa.run(Strip::<1, 4>(&mut self, start)),
                (2, true) => isa.run(Strip::<2, 4>(&mut self, start)),
                (_, true) => isa.run(Strip::<3, 4>(&mut self, start)),
                (1, false) => isa.run(Strip::<1, 1>(&mut self, start)),
                (2, false) => isa.run(Strip::<2, 1>(&mut self, start)),
                (_, false) => isa.run(Strip::<3, 1>(&mut self, start)),
            }
        }
    }
}

/// `V` quads from the given one on, for `J` lanes at a time.
struct Strip<'c, 'a, const V: usize, const J: usize>(&'c mut Combination<'a>, usize);

impl<const V: usize, const J: usize> WithSimd for Strip<'_, '_, V, J> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(&mut Combination { lanes, points, terms, height, factors, table, ref mut out }, start) = self;
        let (factors, [point_step, term_step]) = factors;
        let factors =
            Strided::<f64, 3>::new(factors, Starts::SHARED, [(points, point_step), (terms, term_step), (LANES, 1)]);
        let table =
            Strided::<Quad, 3>::new(&table.0[start..], table.1, [(points, height), (terms, points * height), (V, 4)]);
        let mut out = StridedMut::<Quad, 2>::new_mut(&mut out.0[start..], out.1, [(points, height), (V, 4)]);
        for lane in lanes.runs::<J>().lanes() {
            for q in 0..points {
                let mut sums = [[Quad::ZERO; V]; J];
                for k in 0..terms {
                    for j in 0..J {
                        for v in 0..V {
                            // SAFETY: the loops run up to the counts, and `J` divides both `lane` and `LANES`.
                            let (quad, factor) =
                                unsafe { (table.get(lane, [q, k, v]), factors.get(0, [q, k, lane + j])) };
                            sums[j][v] = sums[j][v].add_multiple(simd, quad, factor);
                        }
                    }
                }
                for j in 0..J {
                    for v in 0..V {
                        // SAFETY: the loops run up to the counts.
                        unsafe { out.set(lane + j, [q, v], sums[j][v]) };
                    }
                }
            }
        }
    }
}

/// Rows of test functions, and as many of trial functions.
#[derive(Clone, Copy)]
pub(super) struct Factors<'a> {
    pub rows: usize,
    pub test: Operand<'a>,
    pub trial: Operand<'a>,
}

/// A column-major matrix for each lane.
pub(super) struct Target<'a> {
    pub values: &'a mut [f64],
    pub starts: &'a Starts,
    pub column_step: usize,
    /// The lanes that are added to. The others are overwritten.
    pub adds: Mask,
}

/// For each lane, the sum of the outer products of the test rows with the trial rows.
pub(super) struct OuterProduct<'t, 'a> {
    pub lanes: Mask,
    pub factors: [Factors<'a>; 2],
    pub test_height: usize,
    pub trials: usize,
    pub out: &'a mut Target<'t>,
}

impl OuterProduct<'_, '_> {
    #[inline(always)]
    pub fn run(mut self, isa: Isa) {
        for (row, width) in strips(self.test_height) {
            // Tiles of nearly equal size, as a small one would wait for its own sums.
            let tiles = if width == 3 { self.trials.div_ceil(4) } else { self.trials.div_ceil(6) };
            let (narrow, wide_tiles) = (self.trials / tiles, self.trials % tiles);
            for (column, columns, count) in
                [(0, narrow + 1, wide_tiles), (wide_tiles * (narrow + 1), narrow, tiles - wide_tiles)]
            {
                macro_rules! sizes {
                    ($($V:literal: $($J:literal)*;)*) => {
                        match (width, columns) {
                            _ if count == 0 => {}
                            $($(($V, $J) => isa.run(Tiles::<$V, $J>(&mut self, [row, column], count)),)*)*
                            _ => unreachable!("a tile fits the registers"),
                        }
                    };
                }
                sizes!(1: 1 2 3 4 5 6; 2: 1 2 3 4 5 6; 3: 1 2 3 4;);
            }
        }
    }
}

/// The place of the first tile, and the number of tiles side by side.
struct Tiles<'p, 't, 'a, const V: usize, const J: usize>(&'p mut OuterProduct<'t, 'a>, [usize; 2], usize);

impl<const V: usize, const J: usize> WithSimd for Tiles<'_, '_, '_, V, J> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(&mut OuterProduct { lanes, ref factors, test_height, trials, ref mut out }, [row, column], tiles) =
            self;
        let operands = |&Factors { rows, test, trial }| {
            let trial = Strided::<f64, 2>::new(
                &trial.0[column..],
                trial.1,
                [(rows, trials.next_multiple_of(4)), (tiles * J, 1)],
            );
            (rows, Strided::<Quad, 2>::new(&test.0[row..], test.1, [(rows, test_height), (V, 4)]), trial)
        };
        let (operands, adds, step) = ([operands(&factors[0]), operands(&factors[1])], out.adds, out.column_step);
        let mut out = StridedMut::<Quad, 2>::new_mut(
            &mut out.values[column * step + row..],
            out.starts,
            [(tiles * J, step), (V, 4)],
        );
        for lane in lanes.lanes() {
            for tile in 0..tiles {
                let mut sums = [[Quad::ZERO; V]; J];
                // SAFETY: all loops run up to the counts.
                unsafe {
                    if adds.contains(lane) {
                        for j in 0..J {
                            for v in 0..V {
                                sums[j][v] = out.get(lane, [tile * J + j, v]);
                            }
                        }
                    }
                    for (rows, test, trial) in &operands {
                        for k in 0..*rows {
                            for j in 0..J {
                                for v in 0..V {
                                    let (quad, factor) = (test.get(lane, [k, v]), trial.get(lane, [k, tile * J + j]));
                                    sums[j][v] = sums[j][v].add_multiple(simd, quad, factor);
                                }
                            }
                        }
                    }
                    for j in 0..J {
                        for v in 0..V {
                            out.set(lane, [tile * J + j, v], sums[j][v]);
                        }
                    }
                }
            }
        }
    }
}
