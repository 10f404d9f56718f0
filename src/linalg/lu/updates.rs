//! The updates that fronts pass to their parents.

use std::ops::Range;

use super::LuError;
use super::buffer::Buffer;
use super::number::Number;

/// A dense square that waits for its parent. Its rows and columns are the delayed ones, then the front's border.
pub(super) struct Update {
    pub front: usize,
    pub side: usize,
    /// The ranks of the rows and columns that found no pivot.
    pub delayed: Vec<[u32; 2]>,
}

/// A stack of updates. Fronts at even and at odd depths use one each, so that a front can write its update in its
/// final place while it reads those of its children.
#[derive(Default)]
pub(super) struct Pile<S> {
    pub updates: Vec<Update>,
    pub values: Buffer<S>,
}

impl<S: Number> Pile<S> {
    pub fn push(&mut self, update: Update) -> Result<&mut [S], LuError> {
        let count = update.side.pow(2);
        self.updates.push(update);
        Ok(&mut self.values.push(count)?[..count])
    }

    /// The last `count` updates with their values, the latest first.
    pub fn top(&self, count: usize) -> impl Iterator<Item = (&Update, &[S])> {
        self.updates.iter().rev().take(count).scan(self.values.len(), |end, update| {
            *end -= update.side.pow(2);
            Some((update, &self.values.padded()[*end..][..update.side.pow(2)]))
        })
    }

    pub fn pop(&mut self, count: usize) {
        let freed: usize = self.updates.drain(self.updates.len() - count..).map(|update| update.side.pow(2)).sum();
        self.values.truncate(self.values.len() - freed);
    }
}

/// Adds the entries of `source` to the given places of `target`.
#[inline(always)]
pub(super) fn scatter_add<S: Number>(target: &mut [S], places: &[u32], source: &[S]) {
    for (&place, &value) in places.iter().zip(source) {
        target[place as usize] += value;
    }
}

/// Cuts ascending places into runs of consecutive ones.
pub(super) fn find_runs(places: &[u32], runs: &mut Vec<Range<usize>>) {
    runs.clear();
    runs.extend(places.chunk_by(|a, b| a + 1 == *b).map(|run| run[0] as usize..run[0] as usize + run.len()));
}

/// Like [`scatter_add`], and faster where the runs are long.
#[inline(always)]
pub(super) fn add_runs<S: Number>(target: &mut [S], runs: &[Range<usize>], mut source: &[S]) {
    for run in runs {
        let (head, tail) = source.split_at(run.len());
        target[run.clone()].iter_mut().zip(head).for_each(|(sum, &value)| *sum += value);
        source = tail;
    }
}
