//! The updates that fronts pass to their parents.

use pulp::{Arch, Simd, WithSimd};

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

/// Where the rows of an update go.
#[derive(Default)]
pub(super) struct Destinations {
    pub places: Vec<u32>,
    /// The source and destination of each vector whose places are consecutive, and of each other entry.
    vectors: Vec<[u32; 2]>,
    singles: Vec<[u32; 2]>,
}

impl Destinations {
    /// Adds the first columns of `source`, as many as `count`, to their places in `target`. Both come with their strides.
    pub fn add<S: Number>(&mut self, count: usize, source: (&[S], usize), target: (&mut [S], usize), arch: Arch) {
        arch.dispatch(AddColumns { destinations: self, count, source, target });
    }
}

struct AddColumns<'a, S> {
    destinations: &'a mut Destinations,
    count: usize,
    source: (&'a [S], usize),
    target: (&'a mut [S], usize),
}

impl<S: Number> WithSimd for AddColumns<'_, S> {
    type Output = ();

    #[inline(always)]
    fn with_simd<V: Simd>(self, simd: V) {
        let Self { destinations: Destinations { places, vectors, singles }, count, source, target } = self;
        let lanes = S::lanes::<V>();
        vectors.clear();
        singles.clear();
        let mut row = 0;
        while row < places.len() {
            let mut steps = places[row..].iter().zip(places[row]..).take(lanes);
            let is_vector = row + lanes <= places.len() && steps.all(|(&place, next)| place == next);
            if is_vector { &mut *vectors } else { &mut *singles }.push([row as u32, places[row]]);
            row += if is_vector { lanes } else { 1 };
        }
        // Two columns at a time share the indices and their checks.
        let height = places.len();
        for (pair, columns) in places[..count].chunks(2).enumerate() {
            let from = |at: usize| &source.0[(2 * pair + at) * source.1..][..height];
            let to = |at: usize| columns[at] as usize * target.1..(columns[at] as usize + 1) * target.1;
            if columns.len() == 2 {
                let targets = target.0.get_disjoint_mut([to(0), to(1)]).expect("the places differ");
                add_rows(simd, vectors, singles, [from(0), from(1)], targets);
            } else {
                add_rows(simd, vectors, singles, [from(0)], [&mut target.0[to(0)]]);
            }
        }
    }
}

#[inline(always)]
fn add_rows<S: Number, V: Simd, const N: usize>(
    simd: V,
    vectors: &[[u32; 2]],
    singles: &[[u32; 2]],
    sources: [&[S]; N],
    targets: [&mut [S]; N],
) {
    for &[from, to] in vectors {
        for k in 0..N {
            let sum = S::plus(simd, S::load::<V>(targets[k], to as usize), S::load::<V>(sources[k], from as usize));
            S::store::<V>(targets[k], to as usize, sum);
        }
    }
    for &[from, to] in singles {
        for k in 0..N {
            targets[k][to as usize] += sources[k][from as usize];
        }
    }
}
