//! Arrays with several indices whose bounds are checked once, when they are made.
//!
//! The kernels' loops are a few turns long, so a check at each access, or even each loop, costs a third of their speed.

use std::marker::PhantomData;

use bytemuck::Pod;

use super::lanes::LANES;

/// Where the data of each lane start.
pub(super) struct Starts {
    offsets: [usize; LANES],
    /// No offset is larger.
    bound: usize,
}

impl Starts {
    /// For data that all lanes share.
    pub const SHARED: &Self = &Self { offsets: [0; LANES], bound: 0 };

    /// For each lane its own multiple of a step, up to `highest`.
    #[inline(always)]
    pub fn chosen(multiples: &[u8; LANES], highest: usize, step: usize) -> Self {
        let choices: [_; 4] = std::array::from_fn(|multiple| multiple.min(highest) * step);
        Self { offsets: multiples.map(|multiple| choices[usize::from(multiple & 3)]), bound: highest * step }
    }

    /// Equal steps, which start afresh after `period` lanes, a power of two.
    #[inline(always)]
    pub fn spaced(step: usize, period: usize) -> Self {
        Self { offsets: std::array::from_fn(|lane| (lane & (period - 1)) * step), bound: (period - 1) * step }
    }

    #[inline(always)]
    pub fn is_shared(&self) -> bool {
        self.bound == 0
    }
}

/// An array of numbers or quads within a slice of numbers, with a lane and `N` further indices.
///
/// `Access` is the borrow that it was made from.
#[derive(Clone, Copy)]
pub(super) struct Strided<'a, T, const N: usize, Access = &'a [f64]> {
    start: *mut f64,
    starts: &'a Starts,
    /// For each index, its count and the distance between its entries.
    axes: [(usize, usize); N],
    access: PhantomData<(T, Access)>,
}

pub(super) type StridedMut<'a, T, const N: usize> = Strided<'a, T, N, &'a mut [f64]>;

impl<'a, T: Pod, const N: usize, Access> Strided<'a, T, N, Access> {
    #[inline(always)]
    fn checked(start: *mut f64, len: usize, starts: &'a Starts, axes: [(usize, usize); N]) -> Self {
        let last = axes.iter().fold(starts.bound, |last, (count, step)| last + count.saturating_sub(1) * step);
        assert!(last + size_of::<T>() / size_of::<f64>() <= len);
        Self { start, starts, axes, access: PhantomData }
    }

    #[inline(always)]
    fn place(&self, lane: usize, index: [usize; N]) -> *mut T {
        let mut place = self.start.wrapping_add(self.starts.offsets[lane % LANES]);
        for k in 0..N {
            debug_assert!(index[k] < self.axes[k].0);
            place = place.wrapping_add(index[k] * self.axes[k].1);
        }
        place.cast()
    }

    /// # Safety
    /// Each index must be below its count.
    #[inline(always)]
    pub unsafe fn get(&self, lane: usize, index: [usize; N]) -> T {
        // SAFETY: the entry with the largest indices lies within the borrowed slice.
        unsafe { self.place(lane, index).read_unaligned() }
    }
}

impl<'a, T: Pod, const N: usize> Strided<'a, T, N> {
    /// # Panics
    /// If the array does not lie within `values`.
    #[inline(always)]
    pub fn new(values: &'a [f64], starts: &'a Starts, axes: [(usize, usize); N]) -> Self {
        Self::checked(values.as_ptr().cast_mut(), values.len(), starts, axes)
    }
}

impl<'a, T: Pod, const N: usize> StridedMut<'a, T, N> {
    /// # Panics
    /// If the array does not lie within `values`.
    #[inline(always)]
    pub fn new_mut(values: &'a mut [f64], starts: &'a Starts, axes: [(usize, usize); N]) -> Self {
        Self::checked(values.as_mut_ptr(), values.len(), starts, axes)
    }

    /// # Safety
    /// Each index must be below its count.
    #[inline(always)]
    pub unsafe fn set(&mut self, lane: usize, index: [usize; N], value: T) {
        // SAFETY: as for `get`, and the slice is borrowed mutably.
        unsafe { self.place(lane, index).write_unaligned(value) }
    }
}
