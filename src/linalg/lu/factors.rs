//! The computed factors L D U, and substitution with them.

use pulp::{Arch, Simd, WithSimd};

use super::analysis::Structure;
use super::buffer::Buffer;
use super::dense::{Panels, reciprocal};
use super::graph::inverse;
use super::number::Number;
use super::scaling::Scaling;
use super::{LuError, strips};

/// L, or the transpose of U, for some fronts. Both have a unit diagonal, so an adjoint solve just swaps them.
#[derive(Default)]
struct Triangle<S> {
    stream: Buffer<S>,
    /// The row (for U, the column) of each pivot.
    pivots: Vec<u32>,
    /// The other rows of each front.
    borders: Vec<u32>,
}

/// The factors from consecutive fronts.
#[derive(Default)]
pub(super) struct Segment<S> {
    /// The pivots and the size of each front.
    shapes: Vec<[u32; 2]>,
    triangles: [Triangle<S>; 2],
    inverse_pivots: Vec<S>,
}

impl<S: Number> Segment<S> {
    pub fn reset(&mut self, predicted_entries: usize) {
        self.shapes.clear();
        self.inverse_pivots.clear();
        for triangle in &mut self.triangles {
            triangle.stream.reset(predicted_entries);
            triangle.pivots.clear();
            triangle.borders.clear();
        }
    }

    /// Keeps the first `pivots` rows and columns of a factored front.
    pub fn push(&mut self, panels: &Panels<'_, S>, pivots: usize) -> Result<(), LuError> {
        if pivots == 0 {
            return Ok(());
        }
        self.shapes.push([pivots as u32, panels.size as u32]);
        let start = self.inverse_pivots.len();
        self.inverse_pivots.extend((0..pivots).map(|at| reciprocal(panels.lower[at * (panels.stride + 1)])));
        let sides = [
            (&*panels.lower, &*panels.rows, None),
            (panels.upper, panels.columns, Some(&self.inverse_pivots[start..])),
        ];
        for (triangle, (panel, names, factors)) in self.triangles.iter_mut().zip(sides) {
            triangle.pivots.extend_from_slice(&names[..pivots]);
            triangle.borders.extend_from_slice(&names[pivots..]);
            let stream = triangle.stream.push(strips::entries(pivots, panels.size))?;
            panels.arch.dispatch(Pack { panel, shape: [pivots, panels.size, panels.stride], factors, stream });
        }
        Ok(())
    }
}

struct Pack<'a, S> {
    panel: &'a [S],
    shape: [usize; 3],
    factors: Option<&'a [S]>,
    stream: &'a mut [S],
}

impl<S: Number> WithSimd for Pack<'_, S> {
    type Output = ();

    #[inline(always)]
    fn with_simd<V: Simd>(self, simd: V) {
        strips::pack(simd, self.panel, self.shape, self.factors, self.stream);
    }
}

/// The factors of a scaled and permuted matrix. A step is a pivot's place in the order of elimination.
#[derive(Default)]
pub(super) struct Factors<S> {
    pub segments: Vec<Segment<S>>,
    /// The matrix's row and column of each step.
    unknowns: [Vec<u32>; 2],
    /// The scale of the row and the column of each step.
    scales: [Vec<f64>; 2],
    largest_front: usize,
}

impl<S: Number> Factors<S> {
    /// Renames the rows and columns of new segments from ranks to steps.
    pub fn finish(&mut self, structure: &Structure, scaling: &Scaling) {
        for (side, scales) in [&scaling.rows, &scaling.columns].into_iter().enumerate() {
            let mut ranks = Vec::with_capacity(scales.len());
            self.segments.iter().for_each(|segment| ranks.extend_from_slice(&segment.triangles[side].pivots));
            let steps = inverse(&ranks);
            for segment in &mut self.segments {
                segment.triangles[side].borders.iter_mut().for_each(|name| *name = steps[*name as usize]);
            }
            self.unknowns[side] = ranks.iter().map(|&rank| structure.unknowns[rank as usize]).collect();
            self.scales[side] = ranks.iter().map(|&rank| scales[rank as usize]).collect();
        }
        let sizes = self.segments.iter().flat_map(|segment| &segment.shapes).map(|shape| shape[1] as usize);
        self.largest_front = sizes.max().unwrap_or(0);
    }

    pub fn size(&self) -> usize {
        self.unknowns[0].len()
    }

    pub fn stored_entries(&self) -> usize {
        self.size() + self.segments.iter().map(|segment| 2 * segment.triangles[0].stream.len()).sum::<usize>()
    }

    /// The magnitudes of the smallest and the largest pivot, and the column of the smallest. NaN counts as zero.
    pub fn pivot_range(&self) -> (f64, f64, usize) {
        let (mut smallest, mut largest, mut column) = (f64::INFINITY, 0.0f64, 0);
        for (inverse, &unknown) in self.segments.iter().flat_map(|part| &part.inverse_pivots).zip(&self.unknowns[1]) {
            let pivot = if inverse.is_finite() { 1.0 / inverse.magnitude() } else { 0.0 };
            largest = largest.max(pivot);
            if pivot < smallest {
                (smallest, column) = (pivot, unknown as usize);
            }
        }
        (smallest, largest, column)
    }

    /// Solves for vectors that lie end to end. Without `scaled`, the matrix is the equilibrated one.
    pub fn solve(&self, vectors: &mut [S], adjoint: bool, scaled: bool) {
        let size = self.size();
        for group in vectors.chunks_mut(2 * size.max(1)) {
            if group.len() == size {
                self.solve_group::<1>(group, adjoint, scaled);
            } else {
                self.solve_group::<2>(group, adjoint, scaled);
            }
        }
    }

    fn solve_group<const N: usize>(&self, vectors: &mut [S], adjoint: bool, scaled: bool) {
        let (size, first, second) = (self.size(), usize::from(adjoint), usize::from(!adjoint));
        // Aᴴ x = b is Aᵀ x̄ = b̄.
        let convert =
            |value: S, scale: f64| if adjoint { value.conj() } else { value } * if scaled { scale } else { 1.0 };
        let mut steps: Vec<[S; N]> = (self.unknowns[first].iter().zip(&self.scales[first]))
            .map(|(&unknown, &scale)| std::array::from_fn(|k| convert(vectors[k * size + unknown as usize], scale)))
            .collect();
        Arch::new().dispatch(Substitution { factors: self, steps: &mut steps, first });
        for ((&unknown, &scale), values) in self.unknowns[second].iter().zip(&self.scales[second]).zip(&steps) {
            for k in 0..N {
                vectors[k * size + unknown as usize] = convert(values[k], scale);
            }
        }
    }
}

/// Forward substitution with the triangle `first`, then backward substitution with the other.
struct Substitution<'a, S, const N: usize> {
    factors: &'a Factors<S>,
    steps: &'a mut [[S; N]],
    first: usize,
}

impl<S: Number, const N: usize> WithSimd for Substitution<'_, S, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<V: Simd>(self, simd: V) {
        let Self { factors, steps, first } = self;
        let room = factors.largest_front + 2 * S::CHUNK;
        let mut scratch = vec![S::zero(); N * room];
        let mut parts = scratch.chunks_exact_mut(room);
        let mut local: [&mut [S]; N] = std::array::from_fn(|_| parts.next().expect("there are N parts"));
        let mut step = 0;
        for segment in &factors.segments {
            let triangle = &segment.triangles[first];
            let (mut stream, mut borders) = (triangle.stream.padded(), &triangle.borders[..]);
            let mut inverse_pivots = &segment.inverse_pivots[..];
            for &[pivots, size] in &segment.shapes {
                let (pivots, size) = (pivots as usize, size as usize);
                let (border, own) = (&borders[..size - pivots], step..step + pivots);
                gather(&steps[own.clone()], border, steps, &mut local);
                strips::forward(simd, stream, [pivots, size], &mut local);
                for (at, (values, &inverse)) in steps[own].iter_mut().zip(inverse_pivots).enumerate() {
                    *values = std::array::from_fn(|k| local[k][at] * inverse);
                }
                for (at, &other) in border.iter().enumerate() {
                    steps[other as usize] = std::array::from_fn(|k| local[k][pivots + at]);
                }
                (stream, borders) = (&stream[strips::entries(pivots, size)..], &borders[size - pivots..]);
                (inverse_pivots, step) = (&inverse_pivots[pivots..], step + pivots);
            }
        }
        for segment in factors.segments.iter().rev() {
            let triangle = &segment.triangles[1 - first];
            let (mut start, mut borders) = (triangle.stream.len(), &triangle.borders[..]);
            for &[pivots, size] in segment.shapes.iter().rev() {
                let (pivots, size) = (pivots as usize, size as usize);
                let (earlier, border) = borders.split_at(borders.len() - (size - pivots));
                (start, borders, step) = (start - strips::entries(pivots, size), earlier, step - pivots);
                gather(&steps[step..step + pivots], border, steps, &mut local);
                strips::backward(simd, &triangle.stream.padded()[start..], [pivots, size], &mut local);
                for (at, values) in steps[step..step + pivots].iter_mut().enumerate() {
                    *values = std::array::from_fn(|k| local[k][at]);
                }
            }
        }
    }
}

/// Copies a front's part of each vector, and a chunk of zeros.
#[inline(always)]
fn gather<S: Number, const N: usize>(own: &[[S; N]], border: &[u32], steps: &[[S; N]], local: &mut [&mut [S]; N]) {
    let size = own.len() + border.len();
    for (at, values) in own.iter().enumerate() {
        for k in 0..N {
            local[k][at] = values[k];
        }
    }
    for (at, &other) in border.iter().enumerate() {
        let values = steps[other as usize];
        for k in 0..N {
            local[k][own.len() + at] = values[k];
        }
    }
    for vector in local {
        vector[size..size + S::CHUNK].fill(S::zero());
    }
}
