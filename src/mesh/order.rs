//! The internal order of cells and points. It follows from the geometry, not from the caller's numbering.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::periodic::Images;
use super::simplex::NONE;
use crate::Point;

pub(super) fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    permutation.iter().zip(0..).for_each(|(&image, index)| inverse[image as usize] = index);
    inverse
}

/// The cells in the order in which Hilbert's curve passes their centroids.
pub(super) fn cell_order<const D: usize>(points: &[Point<D>], cells: &[[u32; 4]]) -> Vec<u32> {
    let corners = |cell: u32| cells[cell as usize][..=D].iter().map(|&vertex| points[vertex as usize]);
    let first = points[cells[0][0] as usize];
    let [low, high] = (0..cells.len() as u32)
        .into_par_iter()
        .map(|cell| corners(cell).fold([first; 2], |[low, high], x| [low.inf(&x), high.sup(&x)]))
        .reduce(|| [first; 2], |a, b| [a[0].inf(&b[0]), a[1].sup(&b[1])]);
    let curve = Hilbert::<D>::new();
    let scale = ((1u64 << Hilbert::<D>::LEVELS) - 1) as f64 / (high - low).max();
    let key = |cell| {
        // Integers, so that the sum does not depend on the order of the vertices.
        let sum =
            |axis: usize| corners(cell).fold(0u64, |sum, x| sum.wrapping_add(((x[axis] - low[axis]) * scale) as u64));
        curve.index(std::array::from_fn(|axis| sum(axis) / (D as u64 + 1)))
    };
    let mut keyed: Vec<_> = (0..cells.len() as u32).into_par_iter().map(|cell| (key(cell), cell)).collect();
    keyed.par_sort_unstable_by_key(|&(key, _)| key);

    let outline = |cell| {
        let mut outline: Vec<_> = corners(cell).collect();
        outline.sort_by(lexicographic);
        outline.iter().flat_map(|x| x.iter().map(|&x| ordered_bits(x))).collect::<Vec<_>>()
    };
    for tied in keyed.chunk_by_mut(|a, b| a.0 == b.0).filter(|run| run.len() > 1) {
        tied.sort_by_cached_key(|&(_, cell)| (outline(cell), cell));
    }
    keyed.iter().map(|&(_, cell)| cell).collect()
}

/// An integer that sorts as `x` does.
fn ordered_bits(x: f64) -> i64 {
    let magnitude = x.abs().to_bits() as i64;
    if x < 0.0 { -magnitude } else { magnitude }
}

fn lexicographic<const D: usize>(a: &Point<D>, b: &Point<D>) -> Ordering {
    a.iter().map(|&x| ordered_bits(x)).cmp(b.iter().map(|&x| ordered_bits(x)))
}

/// The new number of each vertex, in the order in which the cells reach them, and how many they reach.
///
/// Periodic images get consecutive numbers, so two vertices compare as their images do.
pub(super) fn number_points<const D: usize>(
    points: &[Point<D>],
    cells: &[[u32; 4]],
    images: &Images,
) -> (Vec<u32>, usize) {
    let mut numbers = vec![NONE; points.len()];
    let mut next = 0;
    let mut fresh = Vec::new();
    for cell in cells {
        fresh.clear();
        fresh.extend(cell[..=D].iter().filter(|&&vertex| numbers[vertex as usize] == NONE));
        fresh.sort_by(|&a: &u32, &b| lexicographic(&points[a as usize], &points[b as usize]));
        for &image in fresh.iter().flat_map(|vertex| images.of(vertex)) {
            if numbers[image as usize] == NONE {
                numbers[image as usize] = next;
                next += 1;
            }
        }
    }
    numbers.iter_mut().filter(|number| **number == NONE).zip(next..).for_each(|(number, unused)| *number = unused);
    (numbers, next as usize)
}

/// Hilbert's curve as an automaton that reads one bit of each coordinate at a time.
struct Hilbert<const D: usize> {
    /// Indexed by state + orthant: the next state + the orthant's position along the curve.
    steps: [u8; 256],
}

impl<const D: usize> Hilbert<D> {
    const LEVELS: usize = [0, 52, 32, 21][D];
    const ORTHANT: usize = (1 << D) - 1;

    /// A state is the corner at which the curve enters a box and the axis along which it leaves.
    fn new() -> Self {
        let rotate_left = |bits: usize, by: usize| (bits << (by % D) | bits >> (D - by % D)) & Self::ORTHANT;
        let gray = |i: usize| i ^ i >> 1;
        let mut steps = [0; 256];
        for state in 0..D << D {
            let (axis, entry) = (state >> D, state & Self::ORTHANT);
            for position in 0..1usize << D {
                let orthant = rotate_left(gray(position), axis + 1) ^ entry;
                let (corner, turn) = match position {
                    0 => (0, 0),
                    _ => (gray((position - 1) & !1), ((position - 1) | 1).trailing_ones() as usize),
                };
                let next = ((axis + turn + 1) % D) << D | entry ^ rotate_left(corner, axis + 1);
                steps[state << D | orthant] = (next << D | position) as u8;
            }
        }
        Self { steps }
    }

    fn index(&self, position: [u64; D]) -> u64 {
        let (mut state, mut index) = (0, 0);
        for level in (0..Self::LEVELS).rev() {
            let orthant: u64 = (0..D).map(|axis| (position[axis] >> level & 1) << axis).sum();
            let step = usize::from(self.steps[state | orthant as usize]);
            state = step & !Self::ORTHANT;
            index = index << D | (step & Self::ORTHANT) as u64;
        }
        index
    }
}

#[cfg(test)]
mod tests {
    use super::Hilbert;

    fn steps_to_neighbours<const D: usize>() {
        let curve = Hilbert::<D>::new();
        let mut boxes: Vec<[u64; D]> = (0..1 << (4 * D)).map(|i| std::array::from_fn(|k| i >> (4 * k) & 15)).collect();
        boxes.sort_by_key(|&position| curve.index(position));
        assert!(boxes.windows(2).all(|pair| (0..D).map(|k| pair[0][k].abs_diff(pair[1][k])).sum::<u64>() == 1));
    }

    #[test]
    fn the_curve_never_jumps() {
        steps_to_neighbours::<1>();
        steps_to_neighbours::<2>();
        steps_to_neighbours::<3>();
    }
}
