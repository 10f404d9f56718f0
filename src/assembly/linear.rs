//! The contraction for elements of degree 0 and 1 whose functions fit one quad.
//!
//! Their gradients are the same at all points, and a cell's whole matrix stays in registers.

use pulp::{Simd, WithSimd};

use super::contract::Contraction;
use super::isa::Isa;
use super::lanes::{LANES, Quad};
use super::product::Target;

/// Does the contraction if it is of that kind, and says so.
#[inline(always)]
pub(super) fn contract(isa: Isa, job: &mut Contraction) -> bool {
    let (test, trial) = (job.test.0, job.trial.0);
    if test.quads > 1 || test.degree > 1 || trial.degree > 1 {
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
        let &mut Contraction { lanes, points, matrices, trial: (_, trial), test: (_, test), ref mut out, .. } = self.0;
        let ((matrices, [point_step, slot_step]), mut out) = (matrices, Target { values: out.values, ..*out });
        let tests = if WITH_GRADIENT > 0 { SLOTS } else { 1 };
        let (values, mut gradients) = (&test[..points], [Quad::ZERO; SLOTS]);
        (1..tests).for_each(|a| gradients[a] = test[a * points]);
        assert!(
            points > 0 && (points - 1) * point_step + (tests - 1) * slot_step + WITH_VALUE * LANES <= matrices.len()
        );
        for lane in lanes.lanes() {
            let trial = &trial.of(lane, 0)[..WITH_VALUE * points];
            let (mut sums, mut slopes) = (out.load::<1, N>(lane, [0, 0]), [Quad::ZERO; SLOTS]);
            for (q, (&value, trial)) in values.iter().zip(trial).enumerate() {
                // SAFETY: the largest index was checked above. A check for each entry would halve the speed.
                let entry = |a: usize, b: usize| unsafe {
                    *matrices.get_unchecked(q * point_step + a * slot_step + b * LANES + lane)
                };
                let mut column = value * Quad::splat(entry(0, 0));
                for a in 1..tests {
                    column = column.add_multiple(simd, gradients[a], entry(a, 0));
                }
                for j in 0..N {
                    sums[j][0] = sums[j][0].add_multiple(simd, column, trial.0[j]);
                }
                for b in 1..WITH_VALUE {
                    if WITH_GRADIENT > 1 {
                        let mut column = value * Quad::splat(entry(0, b));
                        for a in 1..SLOTS {
                            column = column.add_multiple(simd, gradients[a], entry(a, b));
                        }
                        slopes[b] = slopes[b] + column;
                    } else {
                        slopes[b] = slopes[b].add_multiple(simd, value, entry(0, b));
                    }
                }
            }
            for b in 1..WITH_VALUE {
                for j in 0..N {
                    sums[j][0] = sums[j][0].add_multiple(simd, slopes[b], trial[b * points].0[j]);
                }
            }
            out.store(lane, [0, 0], sums);
        }
    }
}
