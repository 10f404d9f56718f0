//! The division of the fronts among threads.

use std::ops::Range;

use super::analysis::Structure;
use super::graph::NONE;
use super::tree::operations;

/// Less work than this, in floating-point operations, is not worth a task.
const SMALLEST_TASK: f64 = 2e6;

/// Consecutive fronts for one thread: either whole subtrees with a common parent, or one front above such subtrees.
pub(super) struct Task {
    pub fronts: Range<usize>,
    /// The tasks that hold the children of a single front.
    pub inputs: Vec<usize>,
    /// Tasks of one wave need only those of earlier waves.
    pub wave: usize,
}

/// The tasks in the order of their fronts. One thread gets a single task.
pub(super) fn tasks(structure: &Structure, threads: usize) -> Vec<Task> {
    let fronts = &structure.fronts;
    let everything = || vec![Task { fronts: 0..fronts.len(), inputs: Vec::new(), wave: 0 }];
    if threads == 1 {
        return everything();
    }
    // The work in each subtree; the last place sums the roots. Moving an entry costs as much as many operations.
    let mut work = vec![0.0; fronts.len() + 1];
    for (index, front) in fronts.iter().enumerate() {
        let (pivots, border) = (front.pivots.len(), structure.borders[index].len());
        work[index] += operations(pivots, border) + 30.0 * ((pivots + border) as f64).powi(2);
        work[(front.parent as usize).min(fronts.len())] += work[index];
    }
    let limit = (work[fronts.len()] / (4 * threads) as f64).max(SMALLEST_TASK);
    if work[fronts.len()] <= limit {
        return everything();
    }
    let mut tasks: Vec<Task> = Vec::new();
    let (mut orphans, mut last_work) = (Vec::new(), f64::INFINITY);
    let parent_of = |task: &Task| fronts[task.fronts.end - 1].parent;
    for (index, front) in fronts.iter().enumerate() {
        if work[index] > limit {
            let siblings = orphans.iter().rev().take_while(|&&task: &&usize| parent_of(&tasks[task]) == index as u32);
            let inputs = orphans.split_off(orphans.len() - siblings.count());
            let wave = inputs.iter().map(|&task| tasks[task].wave + 1).max().unwrap_or(0);
            orphans.push(tasks.len());
            tasks.push(Task { fronts: index..index + 1, inputs, wave });
            last_work = f64::INFINITY;
        } else if front.parent == NONE || work[front.parent as usize] > limit {
            match tasks.last_mut() {
                Some(last) if parent_of(last) == front.parent && last_work + work[index] <= limit => {
                    last.fronts.end = index + 1;
                    last_work += work[index];
                }
                last => {
                    let start = last.map_or(0, |last| last.fronts.end);
                    orphans.push(tasks.len());
                    tasks.push(Task { fronts: start..index + 1, inputs: Vec::new(), wave: 0 });
                    last_work = work[index];
                }
            }
        }
    }
    tasks
}
