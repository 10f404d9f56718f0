//! The matrix of a discontinuous space: each cell writes its own block row, and leaves out blocks that are zero.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::kernel::{Kernel, Local};
use super::lanes::{LANES, Lanes};
use super::prepared::Scheme;
use super::{Storage, cell_ranges, first_error};
use crate::form::Role;
use crate::linalg::Pattern;
use crate::linalg::memory::zeroed;
use crate::{Error, Result};

pub(super) fn assemble(scheme: &Scheme, role: Role, time: f64, old: Option<Storage>) -> Result<Storage> {
    let layout = &scheme.layout;
    let (cells, has_faces) = (layout.cell_count(), scheme.shapes.face.orders[role as usize].is_some());
    let (per_cell, block_len) =
        (if has_faces { layout.dimension() + 2 } else { 1 }, layout.local.pow(2) * scheme.planes());
    if cells * per_cell > u32::MAX as usize {
        return Err(Error::TooLarge { what: "matrix blocks", limit: u32::MAX as usize });
    }
    // Room for every block. Each thread packs its rows, and the pages that it does not reach cost nothing.
    let (old_pattern, old_values) = old.map(|old| (Arc::try_unwrap(old.pattern).ok(), old.values)).unwrap_or_default();
    let (old_rows, old_columns) = old_pattern.map(|pattern| (pattern.rows, pattern.columns)).unwrap_or_default();
    let (mut rows, mut columns) = (reuse(old_rows, cells), reuse(old_columns, cells * per_cell));
    let mut values = old_values.with_len(cells * per_cell * block_len, scheme.is_complex);

    let mut rest = (&mut rows[..], &mut columns[..], values.numbers());
    let split = |slots: Range<usize>| {
        let rows = rest.0.split_off_mut(..slots.len())?;
        let columns = rest.1.split_off_mut(..slots.len() * per_cell)?;
        let values = rest.2.split_off_mut(..columns.len() * block_len)?;
        Some(Part { offset: slots.start * per_cell, slots, rows, columns, values, used: 0 })
    };
    let parts: Vec<_> = cell_ranges(cells, 4).filter_map(split).collect();
    first_error(parts.into_par_iter().map(|part| part.fill(scheme, role, time)).collect())?;
    let pattern = Pattern { block: layout.local, rows, columns, positions: Some(layout.positions()) };
    Ok(Storage { pattern: Arc::new(pattern), values })
}

fn reuse<T: bytemuck::Zeroable>(old: Vec<T>, len: usize) -> Vec<T> {
    if old.len() == len { old } else { zeroed(len) }
}

/// The rows of a range of slots.
struct Part<'a> {
    slots: Range<usize>,
    /// The place of its first block in the matrix.
    offset: usize,
    rows: &'a mut [[u32; 2]],
    columns: &'a mut [u32],
    values: &'a mut [f64],
    used: usize,
}

impl Part<'_> {
    fn fill(mut self, scheme: &Scheme, role: Role, time: f64) -> Result<()> {
        let mut kernel = Kernel::new(scheme, role, time);
        for first in self.slots.clone().step_by(LANES) {
            kernel.compute(first)?;
            self.write(scheme, first, &kernel.local);
        }
        Ok(())
    }

    fn write(&mut self, scheme: &Scheme, first: usize, local: &Local) {
        let (links, sides) = (scheme.layout.mesh.links(), scheme.layout.dimension() + 2);
        let block_len = local.size * local.planes;
        for (lane, slot) in (first..self.slots.end).take(LANES).enumerate() {
            let start = self.used;
            for side in (0..sides).filter(|&side| side == 0 || local.coupled[side][lane]) {
                let neighbour = || links[slot][side - 1].neighbour().map_or(slot, |(other, _)| other);
                let column = if side == 0 { slot } else { neighbour() } as u32;
                // Around a short period a cell meets the same neighbour twice.
                let known = self.columns[start..self.used].iter().position(|&other| other == column);
                let place = known.map_or(self.used, |k| start + k);
                self.columns[place] = column;
                self.used += usize::from(known.is_none());
                let block = &mut self.values[place * block_len..][..block_len];
                if local.planes == 1 && known.is_none() {
                    copy_lane(local.matrix(side, 0), lane, block);
                    continue;
                }
                for plane in 0..local.planes {
                    for (value, entry) in block[plane..].iter_mut().step_by(local.planes).zip(local.matrix(side, plane))
                    {
                        *value = entry.0[lane] + if known.is_some() { *value } else { 0.0 };
                    }
                }
            }
            self.rows[slot - self.slots.start] = [start, self.used].map(|place| (self.offset + place) as u32);
        }
    }
}

#[inline(always)]
fn copy_lane(matrix: &[Lanes], lane: usize, block: &mut [f64]) {
    for (value, entry) in block.iter_mut().zip(matrix) {
        *value = entry.0[lane % LANES];
    }
}
