//! The contraction for loads. With one column there is little to do for a cell, so here the cells share the registers.

use pulp::{Simd, WithSimd};

use super::lanes::{LANES, Lanes, Mask, Quad, add_tile};
use super::strided::{Starts, reading};

/// For each function, the sum over the test slots and points of the integrand times the table.
pub(super) struct LoadContraction<'a> {
    pub lanes: Mask,
    pub points: usize,
    pub slots: usize,
    /// With the distance between points. The slots are consecutive.
    pub integrands: (&'a [Lanes], usize),
    /// With the padded length of a row.
    pub table: (&'a [f64], usize),
    /// Is added to.
    pub out: &'a mut [Lanes],
}

impl WithSimd for &mut LoadContraction<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut first = 0;
        while first < self.out.len() {
            first += match self.out.len() - first {
                1 => self.functions::<S, 1>(simd, first),
                2 | 4 => self.functions::<S, 2>(simd, first),
                _ => self.functions::<S, 3>(simd, first),
            };
        }
    }
}

impl LoadContraction<'_> {
    /// Does `N` functions from `first` on, and returns that number.
    #[inline(always)]
    fn functions<S: Simd, const N: usize>(&mut self, simd: S, first: usize) -> usize {
        let Self { lanes, points, slots, integrands: (integrands, point_step), table: (table, height), .. } = *self;
        let axes = [(slots, LANES), (points, point_step * LANES)];
        let integrands =
            reading::<[Quad; LANES / 4], 2>(bytemuck::cast_slice(integrands), Starts::SHARED, axes).lane(0);
        let axes = [(slots, points * height), (points, height)];
        let table = reading::<[f64; N], 2>(&table[first..], Starts::SHARED, axes).lane(0);
        let mut sums = [[Quad::ZERO; LANES / 4]; N];
        for slot in 0..slots {
            for q in 0..points {
                // SAFETY: the loops run up to the counts.
                let (quads, factors) = unsafe { (integrands.get([slot, q]), table.get([slot, q])) };
                add_tile(simd, &mut sums, quads, factors);
            }
        }
        for (out, sums) in self.out[first..first + N].iter_mut().zip(sums) {
            let mut sums: Lanes = bytemuck::cast(sums);
            if lanes != Mask::ALL {
                Mask::ALL.without(lanes).lanes().for_each(|lane| sums.0[lane] = 0.0);
            }
            out.add(&sums);
        }
        N
    }
}
