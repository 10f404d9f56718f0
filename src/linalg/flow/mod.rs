//! Which block rows depend on which, and orders that follow those dependencies.

mod components;
mod cut;
mod direction;
mod graph;

pub(super) use components::Components;
pub(super) use cut::order_with_cuts;
pub(super) use direction::{downwind_order, is_one_way};
pub(super) use graph::Graph;

/// The index of each node in an order.
pub(super) fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    (0..).zip(permutation).for_each(|(index, &image)| inverse[image as usize] = index);
    inverse
}
