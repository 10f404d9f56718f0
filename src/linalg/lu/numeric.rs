//! The multifrontal factorisation: assembles each front, factors it and passes on what remains.

use std::ops::Range;

use pulp::Arch;
use rayon::prelude::*;

use super::LuError;
use super::analysis::{Placement, Structure};
use super::buffer::Buffer;
use super::dense::Panels;
use super::factors::Segment;
use super::graph::NONE;
use super::number::Number;
use super::scaling::Scaling;
use super::schedule::{self, Task};
use super::updates::{Pile, Update, add_runs, find_runs, scatter_add};

/// A matrix and everything that is known about it before the elimination.
pub(super) struct Problem<'a, S> {
    pub structure: &'a Structure,
    pub placement: &'a Placement,
    pub values: &'a [S],
    /// The scales by rank.
    pub scaling: &'a Scaling,
}

impl<S: Number> Problem<'_, S> {
    /// Fills `segments`, reusing their memory. Their rows and columns are named by rank.
    pub fn factor(&self, segments: &mut Vec<Segment<S>>) -> Result<(), LuError> {
        let tasks = schedule::tasks(self.structure, rayon::current_num_threads());
        segments.resize_with(tasks.len(), Segment::default);
        if let [task] = &tasks[..] {
            return self.run(task, &[], &mut segments[0]).map(drop);
        }
        let mut waiting: Vec<_> = segments.iter_mut().enumerate().collect();
        waiting.sort_by_key(|(task, _)| tasks[*task].wave);
        let mut outputs: Vec<Pile<S>> = tasks.iter().map(|_| Pile::default()).collect();
        for wave in waiting.chunk_by_mut(|a, b| tasks[a.0].wave == tasks[b.0].wave) {
            let mut take = |task: &Task| task.inputs.iter().map(|&input| std::mem::take(&mut outputs[input])).collect();
            let inputs: Vec<Vec<Pile<S>>> = wave.iter().map(|(task, _)| take(&tasks[*task])).collect();
            let results: Vec<_> = (wave.par_iter_mut().zip(inputs).with_max_len(1))
                .map(|((task, segment), inputs)| (*task, self.run(&tasks[*task], &inputs, segment)))
                .collect();
            for (task, result) in results {
                outputs[task] = result?;
            }
        }
        Ok(())
    }

    /// Returns the updates that the task leaves for a later one.
    fn run(&self, task: &Task, inputs: &[Pile<S>], segment: &mut Segment<S>) -> Result<Pile<S>, LuError> {
        let structure = self.structure;
        segment.reset(structure.triangle_entries(task.fronts.clone()));
        let mut piles = structure.waiting_entries(task.fronts.clone()).map(|entries| {
            let mut pile = Pile::default();
            pile.values.reset(entries);
            pile
        });
        let mut worker = Worker::default();
        worker.panels.reset(2 * structure.panel_entries(task.fronts.clone()));
        let mut side = 0;
        for index in task.fronts.clone() {
            let front = &structure.fronts[index];
            side = usize::from(front.odd_depth);
            let [own, below] = piles.get_disjoint_mut([side, 1 - side]).expect("the sides differ");
            if inputs.is_empty() {
                let children: Vec<_> = below.top(front.children as usize).collect();
                worker.process(self, index, &children, own, segment)?;
                below.pop(front.children as usize);
            } else {
                let children: Vec<_> = inputs.iter().rev().flat_map(|pile| pile.top(usize::MAX)).collect();
                worker.process(self, index, &children, own, segment)?;
            }
        }
        let mut output = std::mem::take(&mut piles[side]);
        output.values.shrink();
        Ok(output)
    }
}

/// Scratch space for one front at a time. A front holds its own pivots, those that its children delayed, and its border.
#[derive(Default)]
struct Worker<S> {
    panels: Buffer<S>,
    rows: Vec<u32>,
    columns: Vec<u32>,
    /// The scales of the rows and columns of the planned front, which has no delayed pivots.
    scales: Vec<[f64; 2]>,
    places: Vec<u32>,
    runs: Vec<Range<usize>>,
}

impl<S: Number> Worker<S> {
    fn process(
        &mut self,
        problem: &Problem<'_, S>,
        index: usize,
        children: &[(&Update, &[S])],
        pile: &mut Pile<S>,
        segment: &mut Segment<S>,
    ) -> Result<(), LuError> {
        let Self { panels, rows, columns, scales, places, runs } = self;
        let structure = problem.structure;
        let (front, border) = (&structure.fronts[index], &structure.borders[index]);
        let own_ranks = front.pivots.start as u32..front.pivots.end as u32;
        for (side, names) in [&mut *rows, &mut *columns].into_iter().enumerate() {
            names.clear();
            names.extend(own_ranks.clone());
            children.iter().for_each(|(child, _)| names.extend(child.delayed.iter().map(|ranks| ranks[side])));
            names.extend_from_slice(border);
        }
        let scales_of = |rank: u32| [problem.scaling.rows[rank as usize], problem.scaling.columns[rank as usize]];
        scales.clear();
        scales.extend(own_ranks.chain(border.iter().copied()).map(scales_of));

        let (size, own) = (rows.len(), front.pivots.len());
        let summed = size - border.len();
        // An odd number of cache lines spreads a row over all the cache's sets.
        let stride = ((size.div_ceil(S::CHUNK) + 1) | 1) * S::CHUNK;
        panels.truncate(0);
        let space = panels.push((2 * summed + 1) * stride + S::CHUNK)?;
        let aligned = space.as_ptr().align_offset(64).min(S::CHUNK);
        let space = &mut space[aligned..][..(2 * summed + 1) * stride];
        space.fill(S::zero());
        let (lower, rest) = space.split_at_mut(summed * stride);
        let (upper, trial) = rest.split_at_mut(summed * stride);
        let mut panels = Panels { lower, upper, trial, stride, size, summed, rows, columns, arch: Arch::new() };

        add_matrix_entries(problem, index, scales, &mut panels);
        let mut next_delayed = own as u32;
        for &(child, values) in children {
            places.clear();
            places.extend(next_delayed..next_delayed + child.delayed.len() as u32);
            next_delayed += child.delayed.len() as u32;
            let shifted = |&place: &u32| if (place as usize) < own { place } else { place + (summed - own) as u32 };
            places.extend(structure.places_in_parent(child.front).iter().map(shifted));
            add_summed_part(places, values, &mut panels);
        }

        let pivots = panels.factor();
        let is_zero = |column: usize| panels.lower[column * stride..][pivots..size].iter().all(|x| x.is_zero());
        if let Some(column) = (pivots..summed).find(|&column| front.parent == NONE || is_zero(column)) {
            return Err(LuError::Singular { row: structure.unknowns[panels.columns[column] as usize] as usize });
        }
        segment.push(&panels, pivots)?;
        if front.parent == NONE {
            return Ok(());
        }

        let delayed = (pivots..summed).map(|at| [panels.rows[at], panels.columns[at]]).collect();
        let side = size - pivots;
        let update = pile.push(Update { front: index, side, delayed })?;
        panels.write_update(pivots, update);
        for &(child, values) in children {
            let in_border = structure.places_in_parent(child.front).iter().filter(|&&place| place as usize >= own);
            places.clear();
            places.extend(in_border.map(|&place| place - own as u32 + (summed - pivots) as u32));
            find_runs(places, runs);
            let skipped = child.side - places.len();
            for (&column, source) in places.iter().zip(values[skipped * child.side..].chunks_exact(child.side)) {
                let target = &mut update[column as usize * side..][..side];
                if places.len() >= 8 * runs.len() {
                    add_runs(target, runs, &source[skipped..]);
                } else {
                    scatter_add(target, places, &source[skipped..]);
                }
            }
        }
        Ok(())
    }
}

/// Writes the scaled entries of the matrix into panels that are zero.
fn add_matrix_entries<S: Number>(
    problem: &Problem<'_, S>,
    front: usize,
    scales: &[[f64; 2]],
    panels: &mut Panels<'_, S>,
) {
    let (block, stride) = (problem.structure.block, panels.stride);
    let own = problem.structure.fronts[front].pivots.len();
    let delayed = panels.summed - own;
    for entry in problem.placement.entries(front) {
        let (row, column) = (entry.row as usize, entry.column as usize);
        let (panel, start, row_step, column_step) = if column < own {
            (&mut *panels.lower, column * stride + row + if row < own { 0 } else { delayed }, 1, stride)
        } else {
            (&mut *panels.upper, row * stride + column + delayed, stride, 1)
        };
        if block == 1 {
            panel[start] = problem.values[entry.place as usize] * scales[row][0] * scales[column][1];
            continue;
        }
        let values = &problem.values[entry.place as usize * block * block..];
        for j in 0..block {
            for (i, (&value, scale)) in values[j * block..][..block].iter().zip(&scales[row..]).enumerate() {
                panel[start + i * row_step + j * column_step] = value * scale[0] * scales[column + j][1];
            }
        }
    }
}

/// Adds the rows and columns of a child's update that are fully summed in this front. They come first in `places`.
fn add_summed_part<S: Number>(places: &[u32], values: &[S], panels: &mut Panels<'_, S>) {
    let (side, stride) = (places.len(), panels.stride);
    let (summed, border) = places.split_at(places.partition_point(|&place| (place as usize) < panels.summed));
    let (summed_columns, border_columns) = values.split_at(summed.len() * side);
    for (&column, source) in summed.iter().zip(summed_columns.chunks_exact(side)) {
        scatter_add(&mut panels.lower[column as usize * stride..][..stride], places, source);
    }
    for (&column, source) in border.iter().zip(border_columns.chunks_exact(side)) {
        for (&row, &value) in summed.iter().zip(source) {
            panels.upper[row as usize * stride + column as usize] += value;
        }
    }
}
