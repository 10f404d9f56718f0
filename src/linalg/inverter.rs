//! Inverses of blocks, several at once in the lanes of a vector register.

use super::block::Side;
use super::dense::DenseLu;
use super::vector::magnitude;
use crate::Scalar;

/// Pivots may be this much smaller than their rows before rows are exchanged.
const SMALLEST_PIVOT: f64 = 1e-4;

/// Inverts `L` blocks at a time.
///
/// Upwinding makes diagonal blocks definite, so Gauss–Jordan elimination is first tried without exchanges.
pub(super) struct Inverter<S, B, const L: usize> {
    side: B,
    /// The blocks, then a column of multipliers, then the sizes of the rows.
    room: Vec<[S; L]>,
}

impl<S: Scalar, B: Side, const L: usize> Inverter<S, B, L> {
    #[inline(always)]
    pub fn new(side: B) -> Self {
        Self { side, room: vec![[S::zero(); L]; side.get() * (side.get() + 2)] }
    }

    /// Appends the inverses of `blocks`, or fails with the lane of one that is singular or not finite.
    #[inline(always)]
    pub fn append(&mut self, blocks: [&[S]; L], inverses: &mut Vec<S>) -> Result<(), usize> {
        let n = self.side.get();
        let (a, rest) = self.room.split_at_mut(n * n);
        let (column, sizes) = rest[..2 * n].split_at_mut(n);
        for lane in 0..L {
            assert_eq!(blocks[lane].len(), n * n);
        }
        sizes.fill([S::zero(); L]);
        for j in 0..n {
            for i in 0..n {
                let entry = lanes(|lane| blocks[lane][j * n + i]);
                a[j * n + i] = entry;
                sizes[i] = lanes(|lane| sizes[i][lane] + S::from(magnitude(entry[lane])));
            }
        }
        let mut stable = [true; L];
        for k in 0..n {
            let pivot = a[k * n + k];
            for lane in 0..L {
                stable[lane] &= magnitude(pivot[lane]) > SMALLEST_PIVOT * sizes[k][lane].re();
            }
            let reciprocal: [S; L] = lanes(|lane| S::one() / pivot[lane]);
            for i in 0..n {
                column[i] = std::mem::replace(&mut a[k * n + i], [S::zero(); L]);
            }
            a[k * n + k] = [S::one(); L];
            for target in a.chunks_exact_mut(n) {
                let top: [S; L] = lanes(|lane| target[k][lane] * reciprocal[lane]);
                for i in 0..n {
                    let (multiplier, entry) = (column[i], target[i]);
                    target[i] = lanes(|lane| B::mul_add(multiplier[lane], -top[lane], entry[lane]));
                }
                target[k] = top;
            }
        }
        for lane in 0..L {
            if stable[lane] {
                inverses.extend(a.iter().map(|entry| entry[lane]));
            } else {
                inverses.append(&mut DenseLu::inverse(n, blocks[lane]).ok_or(lane)?);
            }
        }
        Ok(())
    }
}

/// `std::array::from_fn`, but sure to be inlined.
#[inline(always)]
fn lanes<S: Scalar, const L: usize>(value: impl Fn(usize) -> S) -> [S; L] {
    let mut lanes = [S::zero(); L];
    for lane in 0..L {
        lanes[lane] = value(lane);
    }
    lanes
}
