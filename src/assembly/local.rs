//! The local matrices of a batch.

use super::lanes::{LANES, Lanes, Mask, PARTS, Quad};
use super::product::Target;
use crate::space::Layout;

/// A column-major matrix for each side (the cell, then its neighbour across each face), plane and lane.
///
/// The rows of each block of the layout are padded to whole quads.
pub(super) struct Local {
    values: Vec<Lanes>,
    /// The row of each test function.
    pub rows: Vec<usize>,
    /// The numbers of quads in a column and in a matrix.
    pub height: usize,
    size: usize,
    pub sides: usize,
    pub planes: usize,
    /// By side, the lanes that have a matrix. The others are stale.
    pub coupled: [Mask; 5],
    /// Whether one contraction writes a whole matrix, which then need not be cleared.
    is_one_piece: bool,
}

impl Local {
    pub fn new(layout: &Layout, columns: usize, sides: usize, planes: usize) -> Self {
        let (mut rows, mut height) = (Vec::new(), 0);
        for block in &layout.blocks {
            rows.extend((4 * height..).take(block.functions.len()));
            height += block.functions.len().div_ceil(4);
        }
        let (size, is_one_piece) = (height * columns, layout.components * planes == 1);
        let values = vec![Lanes::ZERO; sides * planes * LANES * size / PARTS];
        Self { values, rows, height, size, sides, planes, coupled: [Mask::NONE; 5], is_one_piece }
    }

    #[inline(always)]
    pub fn matrix(&self, side: usize, plane: usize, lane: usize) -> &[f64] {
        let start = ((side * self.planes + plane) * LANES + lane) * 4 * self.size;
        &bytemuck::cast_slice(&self.values)[start..start + 4 * self.size]
    }

    /// Where to put the part that starts with these functions, for lanes that count as coupled from now on.
    #[inline(always)]
    pub fn target(&mut self, side: usize, plane: usize, lanes: Mask, [test, trial]: [usize; 2]) -> Target<'_> {
        let (values, size) = (bytemuck::cast_slice_mut(&mut self.values), self.size);
        let start = |plane: usize, lane: usize| ((side * self.planes + plane) * LANES + lane) * size;
        let mut adds = self.coupled[side];
        self.coupled[side] = adds | lanes;
        if !self.is_one_piece {
            for lane in lanes.without(adds).lanes() {
                (0..self.planes).for_each(|plane| values[start(plane, lane)..][..size].fill(Quad::ZERO));
            }
            adds = lanes;
        }
        let values = &mut values[start(plane, 0) + trial * self.height + self.rows[test] / 4..];
        Target { values, lane_step: size, column_step: self.height, adds }
    }

    /// Stale matrices passed this test in their time, so they need not be left out.
    #[inline(always)]
    pub fn is_finite(&self) -> bool {
        let mut totals = [Quad::ZERO; PARTS];
        let sides = self.values.chunks_exact(self.planes * LANES * self.size / PARTS).zip(self.coupled);
        for (values, _) in sides.filter(|(_, lanes)| !lanes.is_empty()) {
            for lanes in values {
                (0..PARTS).for_each(|part| totals[part] = totals[part] + lanes.part(part));
            }
        }
        totals.into_iter().fold(Quad::ZERO, |total, part| total + part).0.iter().sum::<f64>().is_finite()
    }
}
