//! Matrices of spaces whose cells share unknowns, and all loads.
//!
//! A thread owns a range of rows, and computes every batch that touches them, in order. So no two threads write to one
//! place, and each entry is summed in the same order for any number of threads.

use std::ops::Range;

use rayon::prelude::*;

use super::kernel::Kernel;
use super::lanes::LANES;
use super::prepared::Scheme;
use super::scatter::{Rows, add_matrices, add_vectors};
use super::{Storage, cell_ranges, first_error};
use crate::Result;
use crate::form::Role;
use crate::space::{Layout, Reach};

/// The rows that a range of slots meets first.
struct Owner {
    slots: Range<usize>,
    rows: Range<usize>,
}

/// One more than the highest row of these slots.
fn rows_up_to(layout: &Layout, slots: Range<usize>) -> usize {
    match &layout.unknowns {
        _ if slots.end >= layout.cell_count() => layout.size,
        Some(unknowns) => {
            let rows = &unknowns[slots.start * layout.local..slots.end * layout.local];
            rows.iter().fold(0, |highest, &row| highest.max(row)) as usize + 1
        }
        None => slots.end * layout.local,
    }
}

fn owners(layout: &Layout) -> Vec<Owner> {
    let mut start = 0;
    let own = |slots: Range<usize>| {
        let rows = start..rows_up_to(layout, slots.clone()).max(start);
        start = rows.end;
        Owner { slots, rows }
    };
    cell_ranges(layout.cell_count(), 1).map(own).collect()
}

impl Owner {
    /// The first slot of each batch that touches the rows.
    fn batches<'a>(&'a self, layout: &'a Layout) -> impl Iterator<Item = usize> + 'a {
        let later = layout.unknowns.as_ref().map_or(&[][..], |unknowns| &unknowns[self.slots.end * layout.local..]);
        let (start, len) = (self.rows.start as u32, self.rows.len() as u32);
        let touches = move |batch: &[u32]| batch.iter().fold(false, |any, row| any | (row.wrapping_sub(start) < len));
        let halo = later.chunks(LANES * layout.local).zip((self.slots.end..).step_by(LANES));
        self.slots.clone().step_by(LANES).chain(halo.filter(move |(batch, _)| touches(batch)).map(|(_, first)| first))
    }
}

/// Starts with the narrow pattern, and takes the wide one once a face turns out to couple its cells.
pub(super) fn matrix(scheme: &Scheme, role: Role, time: f64, old: Option<Storage>) -> Result<Storage> {
    let mut values = old.map(|old| old.values).unwrap_or_default();
    let mut reach = Reach::Cell;
    loop {
        let sparsity = scheme.layout.sparsity(reach)?;
        let (pattern, planes) = (&sparsity.pattern, scheme.planes());
        values = values.with_len(pattern.columns.len() * planes, scheme.is_complex);
        let mut rest = values.numbers();
        let start_of = |row: usize| pattern.rows.get(row).map_or(pattern.columns.len(), |row| row[0] as usize);
        let split = |owner: Owner| {
            let (start, end) = (start_of(owner.rows.start), start_of(owner.rows.end));
            Some((owner, start, rest.split_off_mut(..(end - start) * planes)?))
        };
        let parts: Vec<_> = owners(&scheme.layout).into_iter().filter_map(split).collect();
        let fill = |(owner, start, values): (Owner, usize, &mut [f64])| {
            let (mut kernel, mut reached) = (Kernel::new(scheme, role, time), 0);
            for first in owner.batches(&scheme.layout) {
                // Rows are cleared as they come up, which leaves them in cache.
                let rows = rows_up_to(&scheme.layout, first..first + LANES).clamp(owner.rows.start, owner.rows.end);
                let end = ((start_of(rows) - start) * planes).max(reached);
                kernel.local.lookahead.aim(&values[reached..end]);
                kernel.compute(first)?;
                if reach == Reach::Cell && kernel.local.coupled[1..].iter().any(|lanes| !lanes.is_empty()) {
                    return Ok(false);
                }
                values[std::mem::replace(&mut reached, end)..end].fill(0.0);
                add_matrices(
                    &scheme.layout,
                    &sparsity,
                    &kernel.local,
                    first,
                    Rows { range: &owner.rows, start, values },
                );
            }
            Ok(true)
        };
        if !first_error(parts.into_par_iter().map(fill).collect())?.contains(&false) {
            return Ok(Storage { pattern: pattern.clone(), values });
        }
        reach = Reach::Neighbours;
    }
}

/// Adds `factor` times the right-hand side, which is minus the form's linear part, to `load`.
///
/// The entries of `load` are `stride` numbers each, so that a real form can add to a complex vector.
pub(super) fn add_load(scheme: &Scheme, time: f64, factor: f64, mut load: &mut [f64], stride: usize) -> Result<()> {
    let layout = &*scheme.layout;
    let split = |owner: Owner| Some((load.split_off_mut(..owner.rows.len() * stride)?, owner));
    let parts: Vec<_> = owners(layout).into_iter().filter_map(split).collect();
    let fill = |(load, owner): (&mut [f64], Owner)| {
        let mut kernel = Kernel::new(scheme, Role::Load, time);
        for first in owner.batches(layout) {
            kernel.compute(first)?;
            add_vectors(layout, &kernel.local, first, -factor, (owner.rows.start, load, stride));
        }
        Ok(())
    };
    first_error(parts.into_par_iter().map(fill).collect()).map(drop)
}
