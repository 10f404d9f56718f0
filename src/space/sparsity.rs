//! The matrix pattern of a space whose cells share unknowns, and where each local entry goes in it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use rayon::prelude::*;

use super::Layout;
use crate::linalg::Pattern;
use crate::linalg::memory::zeroed;

/// Which trial functions a cell's test functions meet.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Reach {
    Cell,
    Neighbours,
}

pub(crate) struct Sparsity {
    pub pattern: Arc<Pattern>,
    /// The number of local blocks of a cell: its own, then one for each face if those are reached.
    pub sides: usize,
    /// By slot, test function, side and trial function: the entry's place within its row.
    ///
    /// Atomic only so that the threads that build different rows can write to one array.
    pub offsets: Vec<AtomicU16>,
}

/// For the first unknown of each entity, the cells that have it.
struct Incidence {
    starts: Vec<u32>,
    /// The slot, shifted left by four bits, and the entity's index there.
    cells: Vec<u64>,
}

impl Sparsity {
    /// `None` if the indices would overflow.
    pub(super) fn new(layout: &Arc<Layout>, reach: Reach) -> Option<Self> {
        let sides = if reach == Reach::Cell { 1 } else { layout.dimension() + 2 };
        let functions: Vec<_> = layout.entities().into_iter().map(|(_, functions)| functions).collect();
        let unknowns = layout.unknowns.as_deref().unwrap_or_default();
        let offsets: Vec<_> = zeroed(unknowns.len() * sides * layout.local).into_iter().map(AtomicU16::new).collect();
        let incidence = Incidence::new(layout, unknowns, &functions);
        let builder =
            Builder { layout, unknowns, functions: &functions, incidence: &incidence, offsets: &offsets, sides };

        let parts = rayon::current_num_threads().min(layout.size / 4096).max(1);
        let cut = |part: usize| layout.size * part / parts;
        let built: Option<Vec<_>> =
            (0..parts).into_par_iter().map(|part| builder.rows(cut(part)..cut(part + 1))).collect();
        let mut built = built?.into_iter();
        let (mut rows, mut columns) = built.next()?;
        for (more_rows, more_columns) in built {
            let shift = columns.len() as u32;
            u32::try_from(columns.len() + more_columns.len()).ok()?;
            rows.extend(more_rows.iter().map(|row| row.map(|place| place + shift)));
            columns.extend(more_columns);
        }
        columns.shrink_to_fit();
        let pattern = Pattern { block: 1, rows, columns, positions: Some(layout.positions()) };
        Some(Self { pattern: Arc::new(pattern), sides, offsets })
    }
}

impl Incidence {
    fn new(layout: &Layout, unknowns: &[u32], functions: &[Vec<usize>]) -> Self {
        let firsts: Vec<_> = functions.iter().map(|functions| functions[0]).collect();
        let mut starts: Vec<u32> = zeroed(layout.size + 2);
        for cell in unknowns.chunks_exact(layout.local) {
            firsts.iter().for_each(|&first| starts[cell[first] as usize + 2] += 1);
        }
        (2..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        let mut cells = zeroed(layout.cell_count() * firsts.len());
        for (slot, cell) in unknowns.chunks_exact(layout.local).enumerate() {
            for (entity, &first) in firsts.iter().enumerate() {
                let next = &mut starts[cell[first] as usize + 1];
                cells[*next as usize] = (slot << 4 | entity) as u64;
                *next += 1;
            }
        }
        Self { starts, cells }
    }
}

struct Builder<'a> {
    layout: &'a Layout,
    unknowns: &'a [u32],
    functions: &'a [Vec<usize>],
    incidence: &'a Incidence,
    offsets: &'a [AtomicU16],
    sides: usize,
}

impl Builder<'_> {
    /// The rows of the entities whose first unknown is in `range`. An entity's rows have the same columns.
    fn rows(&self, range: Range<usize>) -> Option<(Vec<[u32; 2]>, Vec<u32>)> {
        let Self { layout, unknowns, incidence, sides, .. } = *self;
        let (local, links) = (layout.local, layout.mesh.links());
        let mut rows = Vec::with_capacity(range.len());
        // An upper bound, of which the pages that stay untouched cost nothing.
        let most_on_entity = self.functions.iter().map(Vec::len).max().unwrap_or(1);
        let visits = (incidence.starts[range.end] - incidence.starts[range.start]) as usize * most_on_entity;
        let mut columns: Vec<u32> = zeroed(visits.min(unknowns.len()) * sides * local + 1);
        // One more than the last place at which each column was put.
        let mut seen: Vec<u32> = zeroed(layout.size);
        let mut end = 0;
        for first in range {
            let cells = &incidence.cells[incidence.starts[first] as usize..incidence.starts[first + 1] as usize];
            let Some(&some_cell) = cells.first() else { continue };
            let (start, count) = (end, self.functions[some_cell as usize & 15].len());
            for unknown in first..first + count {
                columns[end] = unknown as u32;
                end += 1;
                seen[unknown] = end as u32;
            }
            for &cell in cells {
                let (slot, functions) = (cell as usize >> 4, &self.functions[cell as usize & 15]);
                for side in 0..sides {
                    let neighbour = || links[slot][side - 1].neighbour().map(|(other, _)| other);
                    let Some(other) = (if side == 0 { Some(slot) } else { neighbour() }) else { continue };
                    let offsets =
                        |function: usize| &self.offsets[((slot * local + function) * sides + side) * local..][..local];
                    let leading = offsets(functions[0]);
                    for (offset, &column) in leading.iter().zip(&unknowns[other * local..][..local]) {
                        // Without a branch, which would be mispredicted half the time.
                        let place = &mut seen[column as usize];
                        let is_new = *place as usize <= start;
                        columns[end] = column;
                        end += usize::from(is_new);
                        *place = std::hint::select_unpredictable(is_new, end as u32, *place);
                        offset.store((*place as usize - 1 - start) as u16, Relaxed);
                    }
                    // Row k of the entity has its own diagonal first, in exchange for that of row 0.
                    for (k, &function) in (1..).zip(&functions[1..]) {
                        for (offset, leading) in offsets(function).iter().zip(leading) {
                            let place = leading.load(Relaxed);
                            offset.store(place ^ (k * u16::from((place == 0) | (place == k))), Relaxed);
                        }
                    }
                }
            }
            let len = usize::from(u16::try_from(end - start).ok()?);
            end = u32::try_from(start + count * len).ok()? as usize;
            rows.push([start as u32, (start + len) as u32]);
            for k in 1..count {
                let row = start + k * len;
                columns.copy_within(start..start + len, row);
                columns.swap(row, row + k);
                rows.push([row as u32, (row + len) as u32]);
            }
        }
        columns.truncate(end);
        Some((rows, columns))
    }
}
