//! The matrix pattern of a space whose cells share unknowns, and where each local entry goes in it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use rayon::prelude::*;

use super::Layout;
use crate::element::with_local_size;
use crate::linalg::Pattern;
use crate::linalg::memory::{reserved, zeroed};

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
    /// The number of a cell's entities that carry unknowns.
    pub entities: usize,
    /// For each function of a cell, its entity and its rank among that entity's functions.
    pub functions: Vec<[u16; 2]>,
    /// By slot, side, entity and trial function: the entry's place within the entity's first row.
    ///
    /// The entity's row k has the same columns, but with its own diagonal first, in exchange for entry k.
    pub offsets: Vec<u16>,
}

/// For the first unknown of each entity, the cells that have it.
struct Incidence {
    starts: Vec<u32>,
    /// The slot, and the entity's index there.
    cells: Vec<[u32; 2]>,
}

impl Sparsity {
    /// `None` if the indices would overflow.
    pub(super) fn new(layout: &Arc<Layout>, reach: Reach) -> Option<Self> {
        let sides = if reach == Reach::Cell { 1 } else { layout.dimension() + 2 };
        let mut entities: Vec<_> = layout.entities().into_iter().map(|(_, functions)| functions).collect();
        entities.sort_by_key(|functions| functions[0]);
        let mut functions = vec![[0; 2]; layout.local];
        for (entity, own) in (0..).zip(&entities) {
            (0..).zip(own).for_each(|(rank, &function)| functions[function] = [entity, rank]);
        }
        let unknowns = layout.unknowns.as_deref().unwrap_or_default();
        // Atomic only so that the threads that build different rows can write to one array.
        let offsets: Vec<_> = zeroed(unknowns.len() * sides * entities.len()).into_iter().map(AtomicU16::new).collect();
        let incidence = &Incidence::new(layout, unknowns, &entities);
        let counts = &entities.iter().map(Vec::len).collect::<Vec<_>>();
        let builder = Builder { layout, unknowns, counts, incidence, offsets: &offsets, sides };

        let parts = rayon::current_num_threads().min(layout.size / 4096).max(1);
        let cut = |part: usize| layout.size * part / parts;
        let size = if reach == Reach::Cell { layout.local } else { 0 };
        let build = |part| with_local_size!(size, N => builder.rows::<N>(cut(part)..cut(part + 1)));
        let (rows, columns) = join((0..parts).into_par_iter().map(build).collect::<Option<_>>()?)?;
        let pattern = Arc::new(Pattern { block: 1, rows, columns, positions: Some(layout.positions()) });
        let offsets = offsets.into_iter().map(AtomicU16::into_inner).collect();
        Some(Self { pattern, sides, entities: entities.len(), functions, offsets })
    }
}

/// The ranges of some rows, and their columns.
type Rows = (Vec<[u32; 2]>, Vec<u32>);

fn join(mut parts: Vec<Rows>) -> Option<Rows> {
    if let [(_, columns)] = &mut parts[..] {
        columns.shrink_to_fit();
        return parts.pop();
    }
    let len = u32::try_from(parts.iter().map(|part| part.1.len()).sum::<usize>()).ok()?;
    let (mut rows, mut columns) = (zeroed(parts.iter().map(|part| part.0.len()).sum()), zeroed(len as usize));
    let (mut rest, mut places) = ((&mut rows[..], &mut columns[..]), Vec::new());
    for part in &parts {
        let shift = len - rest.1.len() as u32;
        places.push((shift, rest.0.split_off_mut(..part.0.len())?, rest.1.split_off_mut(..part.1.len())?));
    }
    parts.into_par_iter().zip(places).for_each(|(part, (shift, rows, columns))| {
        rows.iter_mut()
            .zip(part.0)
            .for_each(|(row, range): (&mut [u32; 2], _)| *row = range.map(|place| place + shift));
        columns.copy_from_slice(&part.1);
    });
    Some((rows, columns))
}

impl Incidence {
    fn new(layout: &Layout, unknowns: &[u32], entities: &[Vec<usize>]) -> Self {
        let firsts: Vec<_> = entities.iter().map(|functions| functions[0]).collect();
        let mut starts: Vec<u32> = zeroed(layout.size + 2);
        for cell in unknowns.chunks_exact(layout.local) {
            firsts.iter().for_each(|&first| starts[cell[first] as usize + 2] += 1);
        }
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut cells = zeroed(total as usize);
        for (slot, cell) in (0..).zip(unknowns.chunks_exact(layout.local)) {
            for (entity, &first) in (0..).zip(&firsts) {
                let next = &mut starts[cell[first] as usize + 1];
                cells[*next as usize] = [slot, entity];
                *next += 1;
            }
        }
        Self { starts, cells }
    }
}

struct Builder<'a> {
    layout: &'a Layout,
    unknowns: &'a [u32],
    /// For each entity of a cell, the number of its unknowns.
    counts: &'a [usize],
    incidence: &'a Incidence,
    offsets: &'a [AtomicU16],
    sides: usize,
}

impl Builder<'_> {
    /// The rows of the entities whose first unknown is in `range`.
    ///
    /// `N` is the number of a cell's functions, if they meet no others. Otherwise it is 0.
    fn rows<const N: usize>(&self, range: Range<usize>) -> Option<Rows> {
        let Self { layout, unknowns, counts, incidence, offsets, .. } = *self;
        let (n, sides) = if N > 0 { (N, 1) } else { (layout.local, self.sides) };
        let (links, starts, mut rows) = (layout.mesh.links(), &incidence.starts[..], reserved(range.len()));
        // An upper bound, of which the pages that stay untouched cost nothing.
        let visits = (starts[range.end] - starts[range.start]) as usize * counts.iter().max().unwrap_or(&1);
        let mut columns: Vec<u32> = zeroed(visits.min(unknowns.len()) * sides * n + n);
        // One more than the last place at which each column was put.
        let mut seen: Vec<u32> = zeroed(layout.size);
        let mut end = 0;
        for first in range {
            let cells = &incidence.cells[starts[first] as usize..starts[first + 1] as usize];
            let Some(&[_, some_entity]) = cells.first() else { continue };
            let (start, count) = (end, counts[some_entity as usize]);
            for unknown in first..first + count {
                columns[end] = unknown as u32;
                end += 1;
                seen[unknown] = end as u32;
            }
            for &[slot, entity] in cells {
                for side in 0..sides {
                    let neighbour = || links[slot as usize][side - 1].neighbour().map(|(other, _)| other);
                    let Some(other) = (if side == 0 { Some(slot as usize) } else { neighbour() }) else { continue };
                    let offsets =
                        &offsets[((slot as usize * sides + side) * counts.len() + entity as usize) * n..][..n];
                    let (unknowns, room, mut added) = (&unknowns[other * n..][..n], &mut columns[end..][..n], 0);
                    for j in 0..n {
                        // Without a branch, which would be mispredicted half the time.
                        let (column, place) = (unknowns[j], &mut seen[unknowns[j] as usize]);
                        let is_new = *place as usize <= start;
                        room[added] = column;
                        added += usize::from(is_new);
                        *place = std::hint::select_unpredictable(is_new, (end + added) as u32, *place);
                        offsets[j].store((*place as usize - 1 - start) as u16, Relaxed);
                    }
                    end += added;
                }
            }
            let len = usize::from(u16::try_from(end - start).ok()?);
            end = u32::try_from(start + count * len).ok()? as usize;
            rows.push([start as u32, (start + len) as u32]);
            for k in 1..count {
                let row = start + k * len;
                columns.copy_within(start..start + len, row);
                columns[row] = (first + k) as u32;
                columns[row + k] = first as u32;
                rows.push([row as u32, (row + len) as u32]);
            }
        }
        columns.truncate(end);
        Some((rows, columns))
    }
}
