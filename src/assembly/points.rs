//! The integrands of a batch as small matrices, one for each quadrature point.

use std::ops::Range;

use super::lanes::{Lanes, Mask};
use crate::form::Pairs;
use crate::jet::slot_count;

/// The real or imaginary part of how one trial component, on one side of a face, meets one test component.
#[derive(Clone, Copy, Debug)]
pub(super) struct Coupling {
    pub test: usize,
    pub trial: usize,
    pub side: usize,
    pub plane: usize,
}

/// What is not zero of a coupling.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Extent {
    pub lanes: Mask,
    /// By test order: how many trial slots, from the first on, it takes to cover it.
    pub widths: [usize; 3],
}

/// For each point of a run and each coupling, a matrix with a row for each test slot and a column for each trial slot.
pub(crate) struct PointMatrices {
    /// Entries outside these are never written, and stay zero.
    pairs: Pairs,
    /// The highest derivatives of the trial and the test function, and their numbers of slots.
    pub(super) orders: [usize; 2],
    pub(super) slots: [usize; 2],
    /// The numbers of trial and test components. A load has one trial component, with one slot.
    pub(super) components: [usize; 2],
    pub(super) sides: usize,
    pub(super) planes: usize,
    pub(super) couplings: Vec<Coupling>,
    pub(super) extents: Vec<Extent>,
    pub(super) values: Vec<Lanes>,
}

impl PointMatrices {
    pub(super) fn new(
        dimension: usize,
        points: usize,
        pairs: Pairs,
        components: [usize; 2],
        [sides, planes]: [usize; 2],
    ) -> Self {
        let (orders, slots) = (pairs.orders(), pairs.orders().map(|order| slot_count(dimension, order)));
        let coupling = |k: usize| {
            let pair = k / (sides * planes);
            Coupling {
                test: pair / components[0],
                trial: pair % components[0],
                side: k / planes % sides,
                plane: k % planes,
            }
        };
        let couplings: Vec<_> = (0..components[0] * components[1] * sides * planes).map(coupling).collect();
        let extents = vec![Extent::default(); couplings.len()];
        let values = vec![Lanes::ZERO; points * couplings.len() * slots[0] * slots[1]];
        Self { pairs, orders, slots, components, sides, planes, couplings, extents, values }
    }

    /// The number of entries in one matrix.
    #[inline(always)]
    pub(super) fn size(&self) -> usize {
        self.slots[0] * self.slots[1]
    }

    /// The number of entries of one point.
    #[inline(always)]
    pub(super) fn stride(&self) -> usize {
        self.couplings.len() * self.size()
    }

    /// Where the matrix of a coupling starts among those of a point.
    #[inline(always)]
    pub(super) fn start(&self, Coupling { test, trial, side, plane }: Coupling) -> usize {
        (((test * self.components[0] + trial) * self.sides + side) * self.planes + plane) * self.size()
    }

    /// Sets the extents, within the lanes that are given for each side. NaN is not zero.
    ///
    /// What is there shows at its first entry as a rule, so only what is absent is read in full.
    #[inline(always)]
    pub(super) fn survey<const D: usize>(&mut self, points: usize, candidates: [Mask; 2]) {
        let (size, trials, steps) = (self.size(), self.slots[0], [self.stride(), self.slots[0]]);
        for (index, (coupling, extent)) in self.couplings.iter().zip(&mut self.extents).enumerate() {
            let (values, candidates) = (&self.values[index * size..], candidates[coupling.side]);
            *extent = Extent::default();
            let Some(witness) = candidates.lanes().next() else { continue };
            for test in 0..self.orders[1] + 1 {
                for trial in (0..self.orders[0] + 1).rev().filter(|&trial| self.pairs.contains([trial, test])) {
                    let (rows, columns) = (slots_of::<D>(test), slots_of::<D>(trial));
                    let is_evident = values[rows.start * trials + columns.start].0[witness] != 0.0;
                    if is_evident || !(nonzero(values, points, steps, rows, columns) & candidates).is_empty() {
                        extent.widths[test] = slot_count(D, trial);
                        break;
                    }
                }
            }
            if let Some(first) = extent.widths.iter().position(|&width| width > 0) {
                extent.lanes =
                    values[slots_of::<D>(first).start * trials + extent.widths[first] - 1].nonzero() & candidates;
                for test in first..3 {
                    if extent.lanes != candidates && extent.widths[test] > 0 {
                        extent.lanes = extent.lanes
                            | nonzero(values, points, steps, slots_of::<D>(test), 0..extent.widths[test]) & candidates;
                    }
                }
            }
        }
    }
}

/// The lanes in which any of these entries is not zero. `steps` are the distances between points and between rows.
#[inline(always)]
fn nonzero(values: &[Lanes], points: usize, steps: [usize; 2], rows: Range<usize>, columns: Range<usize>) -> Mask {
    let mut merged = Lanes::ZERO;
    for q in 0..points {
        for a in rows.clone() {
            for entry in &values[q * steps[0] + a * steps[1]..][columns.clone()] {
                merged.merge(entry);
            }
        }
    }
    merged.nonzero()
}

/// The slots of the derivatives of one order.
#[inline(always)]
fn slots_of<const D: usize>(order: usize) -> Range<usize> {
    (if order == 0 { 0 } else { slot_count(D, order - 1) })..slot_count(D, order)
}
