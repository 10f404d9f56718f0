//! The two products that the contraction is made of, cut into tiles that fit the registers.
//!
//! Both sum quads, each times a number. A tile of `V` quads by `J` numbers takes `V · J` ≤ 12 of the 16 registers.

use pulp::{Simd, WithSimd};

use super::isa::Isa;
use super::lanes::{LANES, Mask, Quad};

/// `sums[j] += Σₖ vectors[k · step] · numbers[k · step + j]`, each with its own step.
#[inline(always)]
fn accumulate<S: Simd, const V: usize, const J: usize>(
    simd: S,
    sums: &mut [[Quad; V]; J],
    terms: usize,
    (vectors, vector_step): (&[Quad], usize),
    (numbers, number_step): (&[f64], usize),
) {
    assert!(terms > 0 && (terms - 1) * vector_step + V <= vectors.len());
    assert!((terms - 1) * number_step + J <= numbers.len());
    for k in 0..terms {
        for j in 0..J {
            for v in 0..V {
                // SAFETY: the largest indices were checked above. A check in this loop would cost a fifth of its speed.
                let (vector, number) =
                    unsafe { (vectors.get_unchecked(k * vector_step + v), numbers.get_unchecked(k * number_step + j)) };
                sums[j][v] = sums[j][v].add_multiple(simd, *vector, *number);
            }
        }
    }
}

/// Cuts a row into strips of two or three quads, and gives the start and width of each.
#[inline(always)]
fn strips(quads: usize) -> impl Iterator<Item = (usize, usize)> {
    let width = move |start: usize| if quads - start == 4 { 2 } else { (quads - start).min(3) };
    std::iter::successors(Some((0, width(0))), move |&(start, last)| {
        (start + last < quads).then(|| (start + last, width(start + last)))
    })
}

/// Consecutive rows of quads, for each lane from its own start on.
#[derive(Clone, Copy)]
pub(super) struct Operand<'a> {
    pub rows: &'a [Quad],
    /// `None` if all lanes share the rows.
    pub starts: Option<&'a [usize; LANES]>,
}

impl<'a> Operand<'a> {
    #[inline(always)]
    pub fn of(&self, lane: usize, offset: usize) -> &'a [Quad] {
        &self.rows[self.starts.map_or(0, |starts| starts[lane]) + offset..]
    }
}

/// For each lane and point, a combination of a table's slots: `out[lane][q] = Σₖ factors[q, k][lane] · table[k][q]`.
pub(super) struct Combination<'a> {
    pub lanes: Mask,
    pub points: usize,
    pub terms: usize,
    pub quads: usize,
    /// With the distances between points and between terms.
    pub factors: (&'a [f64], [usize; 2]),
    pub table: Operand<'a>,
    /// With the distance between lanes.
    pub out: (&'a mut [Quad], usize),
}

impl Combination<'_> {
    #[inline(always)]
    pub fn run(mut self, isa: Isa) {
        for (start, width) in strips(self.quads) {
            // Lanes that share the table also share its loads.
            match (width, self.table.starts.is_none()) {
                (1, true) => isa.run(CombinationStrip::<1, 4>(&mut self, start)),
                (2, true) => isa.run(CombinationStrip::<2, 4>(&mut self, start)),
                (_, true) => isa.run(CombinationStrip::<3, 4>(&mut self, start)),
                (1, false) => isa.run(CombinationStrip::<1, 1>(&mut self, start)),
                (2, false) => isa.run(CombinationStrip::<2, 1>(&mut self, start)),
                (_, false) => isa.run(CombinationStrip::<3, 1>(&mut self, start)),
            }
        }
    }
}

struct CombinationStrip<'c, 'a, const V: usize, const J: usize>(&'c mut Combination<'a>, usize);

impl<const V: usize, const J: usize> WithSimd for CombinationStrip<'_, '_, V, J> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(
            &mut Combination { lanes, points, terms, quads, factors, table, out: (ref mut out, lane_step) },
            start,
        ) = self;
        let (factors, [point_step, term_step]) = factors;
        for lane in lanes.runs::<J>().lanes() {
            let table = table.of(lane, start);
            for q in 0..points {
                let mut sums = [[Quad::ZERO; V]; J];
                let numbers = (&factors[q * point_step + lane..], term_step);
                accumulate(simd, &mut sums, terms, (&table[q * quads..], points * quads), numbers);
                for j in 0..J {
                    let at = (lane + j) * lane_step + q * quads + start;
                    out[at..at + V].copy_from_slice(&sums[j]);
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
    pub values: &'a mut [Quad],
    pub lane_step: usize,
    pub column_step: usize,
    /// The lanes that are added to. The others are overwritten.
    pub adds: Mask,
}

impl Target<'_> {
    #[inline(always)]
    pub fn load<const V: usize, const J: usize>(&self, lane: usize, [row, column]: [usize; 2]) -> [[Quad; V]; J] {
        let mut tile = [[Quad::ZERO; V]; J];
        if self.adds.contains(lane) {
            for j in 0..J {
                let at = lane * self.lane_step + (column + j) * self.column_step + row;
                tile[j].copy_from_slice(&self.values[at..at + V]);
            }
        }
        tile
    }

    #[inline(always)]
    pub fn store<const V: usize, const J: usize>(
        &mut self,
        lane: usize,
        [row, column]: [usize; 2],
        tile: [[Quad; V]; J],
    ) {
        for j in 0..J {
            let at = lane * self.lane_step + (column + j) * self.column_step + row;
            self.values[at..at + V].copy_from_slice(&tile[j]);
        }
    }
}

/// For each lane, the sum of the outer products of the test rows with the trial rows.
pub(super) struct OuterProduct<'a> {
    pub lanes: Mask,
    pub factors: &'a [Factors<'a>],
    pub test_quads: usize,
    pub trials: usize,
    pub out: Target<'a>,
}

impl OuterProduct<'_> {
    #[inline(always)]
    pub fn run(mut self, isa: Isa) {
        for (row, width) in strips(self.test_quads) {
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
struct Tiles<'p, 'a, const V: usize, const J: usize>(&'p mut OuterProduct<'a>, [usize; 2], usize);

impl<const V: usize, const J: usize> WithSimd for Tiles<'_, '_, V, J> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(&mut OuterProduct { lanes, factors, test_quads, trials, ref mut out }, [row, first], count) = self;
        let (mut out, trial_step) = (Target { values: out.values, ..*out }, trials.next_multiple_of(4));
        for lane in lanes.lanes() {
            for tile in 0..count {
                let column = first + tile * J;
                let mut sums = out.load::<V, J>(lane, [row, column]);
                for Factors { rows, test, trial } in factors {
                    let numbers = &bytemuck::cast_slice(trial.of(lane, 0))[column..];
                    accumulate(simd, &mut sums, *rows, (test.of(lane, row), test_quads), (numbers, trial_step));
                }
                out.store(lane, [row, column], sums);
            }
        }
    }
}
