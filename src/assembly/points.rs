//! The integrands of a batch as small matrices, one for each quadrature point.

use super::lanes::Lanes;
use crate::element::table::RUN;
use crate::jet::slot_count;

/// The real or imaginary part of how one trial component, on one side of a face, meets one test component.
#[derive(Clone, Copy, Debug)]
pub(super) struct Coupling {
    pub test: usize,
    pub trial: usize,
    pub side: usize,
    pub plane: usize,
}

/// For each point of a run and each coupling, a matrix with a row for each test slot and a column for each trial slot.
pub(crate) struct PointMatrices {
    /// The highest derivatives of the trial and the test function, and their numbers of slots.
    pub(super) orders: [usize; 2],
    pub(super) slots: [usize; 2],
    /// The numbers of trial and test components. A load has one trial component, with one slot.
    pub(super) components: [usize; 2],
    pub(super) sides: usize,
    pub(super) planes: usize,
    pub(super) couplings: Vec<Coupling>,
    /// By coupling and test order: how many trial slots, from the first on, it takes to cover all that is not zero.
    pub(super) widths: Vec<[usize; 3]>,
    /// The lanes in which the outside of a face couples at all.
    pub(super) outside: Lanes,
    pub(super) values: Vec<Lanes>,
}

impl PointMatrices {
    pub(super) fn new(
        dimension: usize,
        orders: [usize; 2],
        components: [usize; 2],
        sides: usize,
        planes: usize,
    ) -> Self {
        let slots = orders.map(|order| slot_count(dimension, order));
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
        let (widths, values) =
            (vec![[0; 3]; couplings.len()], vec![Lanes::ZERO; RUN * couplings.len() * slots[0] * slots[1]]);
        Self { orders, slots, components, sides, planes, couplings, widths, outside: Lanes::ZERO, values }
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
}
