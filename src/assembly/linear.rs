//! The contraction for elements of degree 0 and 1 whose functions fit one quad.
//!
//! Their gradients are the same at all points, and a cell's whole matrix stays in registers.

use pulp::{Simd, WithSimd};

use super::contract::Contraction;
use super::isa::Isa;
use super::lanes::{LANES, Lanes, Quad};
use super::strided::{Starts, reading, writing};

/// Does the contraction if it is of that kind, and says so.
#[inline(always)]
pub(super) fn contract(isa: Isa, job: &mut Contraction) -> bool {
    let (test, trial) = (job.test.0, job.trial.0);
    if test.height > 4 || test.degree > 1 || trial.degree > 1 {
        return false;
    }
    macro_rules! sizes {
        ($($S:literal)*) => {
            match (job.dimension + 1, trial.functions, job.widths[0], job.widths[1]) {
                $(
                    ($S, 1, ..=1, 0) => isa.run(Linear::<$S, 1, 1, 0>(job)),
                    ($S, 1, ..=1, 1) => isa.run(Linear::<$S, 1, 1, 1>(job)),
                    ($S, $S, ..=1, 0) => isa.run(Linear::<$S, $S, 1, 0>(job)),
                    ($S, $S, ..=1, 1) => isa.run(Linear::<$S, $S, 1, 1>(job)),
                    ($S, $S, _, 0) => isa.run(Linear::<$S, $S, $S, 0>(job)),
                    ($S, $S, _, 1) => isa.run(Linear::<$S, $S, $S, 1>(job)),
                    ($S, $S, _, _) => isa.run(Linear::<$S, $S, $S, $S>(job)),
                )*
                _ => return false,
            }
        };
    }
    sizes!(3 4);
    true
}

/// For `SLOTS` slots and `N` trial functions. So many trial slots meet the test function's value, and its gradient.
struct Linear<'c, 'a, const SLOTS: usize, const N: usize, const WITH_VALUE: usize, const WITH_GRADIENT: usize>(
    &'c mut Contraction<'a>,
);

impl<const SLOTS: usize, const N: usize, const WITH_VALUE: usize, const WITH_GRADIENT: usize> WithSimd
    for Linear<'_, '_, SLOTS, N, WITH_VALUE, WITH_GRADIENT>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // The usual rule on a face has so few points that their loop is worth unrolling.
        let usual = 2 * SLOTS - 4;
        if const { S::F64_LANES > 1 && WITH_GRADIENT <= 1 && N > 1 } && self.0.points == usual {
            self.run(simd, usual);
        } else {
            let points = self.0.points;
            self.run(simd, points);
        }
    }
}

impl<const SLOTS: usize, const N: usize, const WITH_VALUE: usize, const WITH_GRADIENT: usize>
    Linear<'_, '_, SLOTS, N, WITH_VALUE, WITH_GRADIENT>
{
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, points: usize) {
        let &mut Contraction { lanes, matrices, trial: (_, trial), test: (_, test), ref mut out, .. } = self.0;
        let ((matrices, [point_step, slot_step]), adds) = (matrices, out.adds);
        let tests = if WITH_GRADIENT > 0 { SLOTS } else { 1 };
        // Where two gradients meet, the points can be summed first, for all lanes at once.
        let (entries, mut totals) =
            (bytemuck::cast_slice::<_, Lanes>(matrices), [[Lanes::ZERO; WITH_GRADIENT]; WITH_GRADIENT]);
        for a in 1..WITH_GRADIENT {
            for b in 1..WITH_GRADIENT {
                let mut total = Lanes::ZERO;
                for q in 0..points {
                    total.add(&entries[(q * point_step + a * slot_step) / LANES + b]);
                }
                totals[a][b] = total;
            }
        }
        let axes = [(points, point_step), (tests, slot_step), (WITH_VALUE, LANES)];
        let matrices = reading::<f64, 3>(matrices, const { &Starts::runs(1) }, axes);
        let test = reading::<Quad, 2>(test, Starts::SHARED, [(tests, 4 * points), (points, 4)]).lane(0);
        let trial = reading::<[f64; N], 2>(trial.0, trial.1, [(WITH_VALUE, 4 * points), (points, 4)]);
        out.lookahead.step();
        let out = writing::<Quad, 1>(out.values, out.starts, [(N, out.column_step)]);
        assert!(points > 0);
        // SAFETY: all loops run up to the counts, and `WITH_GRADIENT` is at most `WITH_VALUE`.
        unsafe {
            let mut gradients = [Quad::ZERO; SLOTS];
            (1..tests).for_each(|a| gradients[a] = test.get([a, 0]));
            for lane in lanes.lanes() {
                let (matrices, trial, out) = (matrices.lane(lane), trial.lane(lane), out.lane(lane));
                let (mut sums, mut slopes) = ([Quad::ZERO; N], [Quad::ZERO; SLOTS]);
                if adds.contains(lane) {
                    (0..N).for_each(|j| sums[j] = out.get([j]));
                }
                for q in 0..points {
                    let (value, entry) = (test.get([0, q]), |a, b| matrices.get([q, a, b]));
                    let mut column = value * Quad::splat(entry(0, 0));
                    for a in 1..tests {
                        column = column.add_multiple(simd, gradients[a], entry(a, 0));
                    }
                    for j in 0..N {
                        sums[j] = sums[j].add_multiple(simd, column, trial.get([0, q])[j]);
                    }
                    for b in 1..WITH_VALUE {
                        slopes[b] = slopes[b].add_multiple(simd, value, entry(0, b));
                    }
                }
                for b in 1..WITH_VALUE {
                    for a in 1..WITH_GRADIENT {
                        slopes[b] = slopes[b].add_multiple(simd, gradients[a], totals[a][b].0[lane]);
                    }
                    for j in 0..N {
                        sums[j] = sums[j].add_multiple(simd, slopes[b], trial.get([b, 0])[j]);
                    }
                }
                (0..N).for_each(|j| out.set([j], sums[j]));
            }
        }
    }
}
