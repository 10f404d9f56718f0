//! The two products that the contraction is made of, cut into tiles that fit the registers.
//!
//! Both sum quads, each times a number. A tile of `V` quads by `J` numbers takes `V · J` ≤ 12 of the 16 registers, and
//! one of 3 by 4 would spill.

use std::hint::black_box;

use pulp::{Simd, WithSimd};

use super::isa::Isa;
use super::lanes::{LANES, Mask, Quad};
use super::prefetch::Lookahead;
use super::strided::{Starts, reading, writing};

#[inline(always)]
fn add_tile<S: Simd, const V: usize, const J: usize>(
    simd: S,
    sums: &mut [[Quad; V]; J],
    quads: [Quad; V],
    factors: [f64; J],
) {
    for j in 0..J {
        for v in 0..V {
            sums[j][v] = sums[j][v].add_multiple(simd, quads[v], factors[j]);
        }
    }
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
        // Lanes that share the table also share its loads.
        let (is_shared, quads) = (self.table.1.is_shared(), self.height / 4);
        let last = if quads == 1 { 1 } else { quads % 2 * 3 };
        let pairs = (quads - last) / 2;
        match is_shared {
            _ if pairs == 0 => {}
            true => isa.run(Strips::<2, 4>(&mut self, 0, pairs)),
            false => isa.run(Strips::<2, 1>(&mut self, 0, pairs)),
        }
        match (last, is_shared) {
            (0, _) => {}
            (1, _) => isa.run(Strips::<1, 1>(&mut self, 0, 1)),
            (_, true) => isa.run(Strips::<3, 2>(&mut self, 8 * pairs, 1)),
            (_, false) => isa.run(Strips::<3, 1>(&mut self, 8 * pairs, 1)),
        }
    }
}

/// From the given place in the rows on, so many strips of `V` quads, for `J` lanes at a time.
struct Strips<'c, 'a, const V: usize, const J: usize>(&'c mut Combination<'a>, usize, usize);

impl<const V: usize, const J: usize> WithSimd for Strips<'_, '_, V, J> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // The loop over the terms is so short that it pays to unroll it. Only a row has many, and those are adjacent.
        match (self.0.terms, self.0.factors.1[1]) {
            _ if S::F64_LANES == 1 => self.run::<S, 0>(simd),
            (3, _) => self.run::<S, 3>(simd),
            (4, _) => self.run::<S, 4>(simd),
            (6, LANES) if J > 1 => self.run::<S, 6>(simd),
            (10, LANES) if J > 1 => self.run::<S, 10>(simd),
            _ => self.run::<S, 0>(simd),
        }
    }
}

impl<const V: usize, const J: usize> Strips<'_, '_, V, J> {
    /// `TERMS` is their number, or 0 for any.
    #[inline(always)]
    fn run<S: Simd, const TERMS: usize>(self, simd: S) {
        let Self(&mut Combination { lanes, points, terms, height, factors, table, ref mut out }, start, strips) = self;
        let ((factors, [point_step, term_step]), terms) = (factors, if TERMS > 0 { TERMS } else { terms });
        let term_step = if TERMS > 4 { LANES } else { term_step };
        let factors =
            reading::<[f64; J], 2>(factors, const { &Starts::runs(J) }, [(points, point_step), (terms, term_step)]);
        let table = reading::<[Quad; V], 3>(
            &table.0[start..],
            table.1,
            [(strips, 4 * V), (points, height), (terms, points * height)],
        );
        let out = writing::<[Quad; V], 2>(&mut out.0[start..], out.1, [(strips, 4 * V), (points, height)]);
        for lane in lanes.runs::<J>().lanes() {
            let (factors, table, out) =
                (factors.lane(lane), table.lane(lane), std::array::from_fn::<_, J, _>(|j| out.lane(lane + j)));
            for strip in 0..strips {
                // Hidden from the optimiser, which would keep and advance an address for each term.
                for q in (0..points).map(black_box) {
                    let mut sums = [[Quad::ZERO; V]; J];
                    // SAFETY: all loops run up to the counts.
                    unsafe {
                        for k in 0..terms {
                            add_tile(simd, &mut sums, table.get([strip, q, k]), factors.get([q, k]));
                        }
                        for j in 0..J {
                            out[j].set([strip, q], sums[j]);
                        }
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
    pub lookahead: &'a mut Lookahead,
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
        let pairs = self.test_height / 8;
        for (quads, row, strips) in [(2, 0, pairs), (1, 8 * pairs, self.test_height / 4 % 2)] {
            if strips == 0 {
                continue;
            }
            // Tiles of nearly equal size, as a small one would wait for its own sums.
            let tiles = if quads == 2 { self.trials.div_ceil(6) } else { self.trials.div_ceil(10) };
            let (narrow, wide) = if tiles == 1 { (self.trials, 0) } else { (self.trials / tiles, self.trials % tiles) };
            for (column, columns, tiles) in [(0, narrow + 1, wide), (wide * (narrow + 1), narrow, tiles - wide)] {
                macro_rules! sizes {
                    ($($V:literal: $($J:literal)*;)*) => {
                        match (quads, columns) {
                            _ if tiles == 0 => {}
                            $($(($V, $J) => isa.run(&mut Tiles::<$V, $J> { product: &mut self, row, strips, column, tiles }),)*)*
                            _ => unreachable!("a tile fits the registers"),
                        }
                    };
                }
                sizes!(1: 1 2 3 4 5 6 7 8 9 10; 2: 1 2 3 4 5 6;);
            }
        }
    }
}

/// A rectangle of tiles: so many strips from `row` down, each of so many tiles from `column` on.
struct Tiles<'p, 't, 'a, const V: usize, const J: usize> {
    product: &'p mut OuterProduct<'t, 'a>,
    row: usize,
    strips: usize,
    column: usize,
    tiles: usize,
}

impl<const V: usize, const J: usize> WithSimd for &mut Tiles<'_, '_, '_, V, J> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // Where one tile is the whole matrix, setting up the loops would be a third of the work.
        if const { V * J == 12 && S::F64_LANES > 1 } && self.strips * self.tiles == 1 {
            self.run(simd, 1, 1);
        } else {
            self.run(simd, self.strips, self.tiles);
        }
    }
}

impl<const V: usize, const J: usize> Tiles<'_, '_, '_, V, J> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, strips: usize, tiles: usize) {
        let Tiles { row, column, .. } = *self;
        let OuterProduct { lanes, factors: [first, second], test_height, trials, ref mut out } = *self.product;
        macro_rules! operands {
            ($factors:ident) => {{
                let (Factors { rows, test, trial }, trial_height) = ($factors, trials.next_multiple_of(4));
                let test = reading::<[Quad; V], 2>(&test.0[row..], test.1, [(strips, 4 * V), (rows, test_height)]);
                (test, reading::<[f64; J], 2>(&trial.0[column..], trial.1, [(tiles, J), (rows, trial_height)]))
            }};
        }
        let (operands, adds, step) = ([operands!(first), operands!(second)], out.adds, out.column_step);
        let axes = [(strips, 4 * V), (tiles, J * step), (J, step)];
        let lookahead = &mut *out.lookahead;
        let out = writing::<[Quad; V], 3>(&mut out.values[column * step + row..], out.starts, axes);
        for lane in lanes.lanes() {
            let (tests, trials) = (
                [operands[0].0.lane(lane), operands[1].0.lane(lane)],
                [operands[0].1.lane(lane), operands[1].1.lane(lane)],
            );
            let out = out.lane(lane);
            for strip in 0..strips {
                lookahead.step();
                for tile in 0..tiles {
                    let mut sums = [[Quad::ZERO; V]; J];
                    // SAFETY: all loops run up to the counts.
                    unsafe {
                        if adds.contains(lane) {
                            for j in 0..J {
                                sums[j] = out.get([strip, tile, j]);
                            }
                        }
                        macro_rules! add_rows {
                            ($part:literal, $rows:expr) => {
                                for pair in 0..$rows / 2 {
                                    for k in [2 * pair, 2 * pair + 1] {
                                        add_tile(
                                            simd,
                                            &mut sums,
                                            tests[$part].get([strip, k]),
                                            trials[$part].get([tile, k]),
                                        );
                                    }
                                }
                                if $rows % 2 == 1 {
                                    add_tile(
                                        simd,
                                        &mut sums,
                                        tests[$part].get([strip, $rows - 1]),
                                        trials[$part].get([tile, $rows - 1]),
                                    );
                                }
                            };
                        }
                        add_rows!(0, first.rows);
                        add_rows!(1, second.rows);
                        for j in 0..J {
                            out.set([strip, tile, j], sums[j]);
                        }
                    }
                }
            }
        }
    }
}
