//! Carries point matrices from physical derivatives to the reference ones that the tables hold, and finds their zeros.

use pulp::{Arch, Simd, WithSimd};

use super::batch::Batch;
use super::lanes::Lanes;
use super::points::PointMatrices;
use crate::jet::{second_slot, slot_count};

/// Sets `widths` and `outside`, and with `affine` also applies the chain rule of straight cells. Returns whether all
/// entries are finite.
#[inline(always)]
pub(super) fn pull_back<const D: usize>(arch: Arch, batch: &Batch, matrices: &mut PointMatrices, affine: bool) -> bool {
    match matrices.orders {
        [0, 0] => arch.dispatch(PullBack::<1, 0, 0> { batch, matrices, affine }),
        [0, 1] => arch.dispatch(PullBack::<D, 0, 1> { batch, matrices, affine }),
        [1, 1] => arch.dispatch(PullBack::<D, 1, 1> { batch, matrices, affine }),
        _ => arch.dispatch(PullBack::<D, ANY, ANY> { batch, matrices, affine }),
    }
}

/// Stands for orders that are read at run time. Only the cheapest integrands gain from constant ones.
const ANY: usize = 3;

struct PullBack<'a, const D: usize, const TRIAL: usize, const TEST: usize> {
    batch: &'a Batch,
    matrices: &'a mut PointMatrices,
    affine: bool,
}

impl<const D: usize, const TRIAL: usize, const TEST: usize> WithSimd for PullBack<'_, D, TRIAL, TEST> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { batch, matrices, affine } = self;
        let [trial_order, test_order] = if TRIAL == ANY { matrices.orders } else { [TRIAL, TEST] };
        let (trials, tests, stride) = (slot_count(D, trial_order), slot_count(D, test_order), matrices.stride());
        let (size, points) = (trials * tests, batch.run.len());
        let mut total = 0.0;
        matrices.outside = Lanes::ZERO;
        for (index, (coupling, widths)) in matrices.couplings.iter().zip(&mut matrices.widths).enumerate() {
            let values = &mut matrices.values[index * size..];
            *widths = [0; 3];
            for test in 0..test_order + 1 {
                for trial in 0..trial_order + 1 {
                    let mut sizes = Lanes::ZERO;
                    for q in 0..points {
                        let matrix = &values[q * stride..][..size];
                        for a in slots_of::<D>(test) {
                            for b in slots_of::<D>(trial) {
                                sizes = sizes + matrix[a * trials + b].abs();
                            }
                        }
                    }
                    total += sizes.total();
                    if sizes.total() != 0.0 {
                        widths[test] = slot_count(D, trial);
                    }
                    if coupling.side == 1 {
                        matrices.outside = matrices.outside + sizes;
                    }
                }
            }
            if const { TRIAL + TEST > 0 } && affine && *widths != [0; 3] {
                let (own, other) = (batch.inverse(0, 0), batch.inverse(coupling.side, 0));
                let rows = if widths[2] > 1 {
                    tests
                } else if widths[1] > 1 {
                    D + 1
                } else {
                    usize::from(widths[0] > 1)
                };
                // Each row as a function of the trial slots, then each column as one of the test slots.
                let lines =
                    [(other, trial_order, rows, [trials, 1]), (own, test_order, widths[1].max(widths[2]), [1, trials])];
                for (inverse, order, count, [line_step, step]) in lines {
                    for q in 0..if order > 0 { points } else { 0 } {
                        for line in 0..count {
                            first_chain::<S, D>(simd, inverse, &mut values[q * stride + line * line_step..], step);
                        }
                    }
                    if const { TRIAL == ANY } && order == 2 {
                        let chain = second_chain::<D>(inverse);
                        for start in (0..points).flat_map(|q| (0..count).map(move |line| q * stride + line * line_step))
                        {
                            apply_second::<S, D>(simd, &chain, &mut values[start..], step);
                        }
                    }
                }
            }
        }
        total.is_finite()
    }
}

/// The slots of the derivatives of one order.
#[inline(always)]
fn slots_of<const D: usize>(order: usize) -> std::ops::Range<usize> {
    (if order == 0 { 0 } else { slot_count(D, order - 1) })..slot_count(D, order)
}

/// Transforms the gradient slots of a row or column whose slots lie `step` apart.
#[inline(always)]
fn first_chain<S: Simd, const D: usize>(simd: S, inverse: &[[Lanes; 3]; 3], line: &mut [Lanes], step: usize) {
    let mut physical = [Lanes::ZERO; D];
    for i in 0..D {
        physical[i] = line[(1 + i) * step];
    }
    for k in 0..D {
        let mut total = inverse[k][0] * physical[0];
        for i in 1..D {
            total = total.add_product(simd, &inverse[k][i], &physical[i]);
        }
        line[(1 + k) * step] = total;
    }
}

/// Entry (r, p) is what reference second derivative r adds to physical second derivative p.
#[inline(always)]
fn second_chain<const D: usize>(inverse: &[[Lanes; 3]; 3]) -> [[Lanes; 6]; 6] {
    let mut chain = [[Lanes::ZERO; 6]; 6];
    for k in 0..D {
        for l in 0..D {
            for i in 0..D {
                for j in i..D {
                    let entry = &mut chain[second_slot(D, k, l) - D - 1][second_slot(D, i, j) - D - 1];
                    *entry = *entry + inverse[k][i] * inverse[l][j];
                }
            }
        }
    }
    chain
}

#[inline(always)]
fn apply_second<S: Simd, const D: usize>(simd: S, chain: &[[Lanes; 6]; 6], line: &mut [Lanes], step: usize) {
    let (count, mut physical) = (D * (D + 1) / 2, [Lanes::ZERO; 6]);
    for p in 0..count {
        physical[p] = line[(1 + D + p) * step];
    }
    for r in 0..count {
        let mut total = chain[r][0] * physical[0];
        for p in 1..count {
            total = total.add_product(simd, &chain[r][p], &physical[p]);
        }
        line[(1 + D + r) * step] = total;
    }
}
