//! The storage of a triangular factor, laid out so that a substitution reads it as one stream.
//!
//! A front's pivot columns (rows, for U) are cut into strips of up to [`WIDTH`]. A strip holds its small strict
//! triangle by columns, then the rows below it a chunk at a time, column after column. The last chunk is shorter and
//! not padded: the kernels read on into what follows, and see to it that this has no effect.

use pulp::Simd;

use super::number::{Number, prefetch};

const WIDTH: usize = 4;

/// The entries of a front with `pivots` columns and `size` rows.
#[inline(always)]
pub(super) fn entries(pivots: usize, size: usize) -> usize {
    pivots * size - pivots * (pivots + 1) / 2
}

/// Stores what lies below the diagonal in the first `pivots` columns of a padded panel, each times its `factor`.
/// It may overwrite a chunk beyond the front's entries.
#[inline(always)]
pub(super) fn pack<S: Number, V: Simd>(
    simd: V,
    panel: &[S],
    [pivots, size, stride]: [usize; 3],
    factors: Option<&[S]>,
    stream: &mut [S],
) {
    let mut at = 0;
    for first in (0..pivots).step_by(WIDTH) {
        let end = pivots.min(first + WIDTH);
        for column in first..end {
            for &value in &panel[column * stride..][column + 1..end] {
                stream[at] = if let Some(factors) = factors { value * factors[column] } else { value };
                at += 1;
            }
        }
        for row in (end..size).step_by(S::CHUNK) {
            for column in first..end {
                for lane in (0..S::CHUNK).step_by(S::lanes::<V>()) {
                    let mut vector = S::load::<V>(panel, column * stride + row + lane);
                    if let Some(factors) = factors {
                        vector = S::product(simd, S::splat(simd, factors[column]), vector);
                    }
                    S::store::<V>(stream, at + lane, vector);
                }
                at += S::CHUNK.min(size - row);
            }
        }
    }
}

/// Forward substitution with one front. Each vector has `size` entries and a chunk of scratch space.
#[inline(always)]
pub(super) fn forward<S: Number, V: Simd, const N: usize>(
    simd: V,
    stream: &[S],
    [pivots, size]: [usize; 2],
    vectors: &mut [&mut [S]; N],
) {
    let mut first = 0;
    while first < pivots {
        let strip = &stream[entries(first, size)..];
        match pivots - first {
            1 => forward_strip::<S, V, N, 1>(simd, strip, first, size, vectors),
            2 => forward_strip::<S, V, N, 2>(simd, strip, first, size, vectors),
            3 => forward_strip::<S, V, N, 3>(simd, strip, first, size, vectors),
            _ => forward_strip::<S, V, N, WIDTH>(simd, strip, first, size, vectors),
        }
        first += WIDTH;
    }
}

/// Backward substitution with the transpose of one front. Each vector has `size` entries and a chunk of zeros.
#[inline(always)]
pub(super) fn backward<S: Number, V: Simd, const N: usize>(
    simd: V,
    stream: &[S],
    [pivots, size]: [usize; 2],
    vectors: &mut [&mut [S]; N],
) {
    for strip in (0..pivots.div_ceil(WIDTH)).rev() {
        let first = strip * WIDTH;
        let strip = &stream[entries(first, size)..];
        match pivots - first {
            1 => backward_strip::<S, V, N, 1>(simd, strip, first, size, vectors),
            2 => backward_strip::<S, V, N, 2>(simd, strip, first, size, vectors),
            3 => backward_strip::<S, V, N, 3>(simd, strip, first, size, vectors),
            _ => backward_strip::<S, V, N, WIDTH>(simd, strip, first, size, vectors),
        }
    }
}

#[inline(always)]
fn forward_strip<S: Number, V: Simd, const N: usize, const W: usize>(
    simd: V,
    strip: &[S],
    first: usize,
    size: usize,
    vectors: &mut [&mut [S]; N],
) {
    let (triangle, mut rest) = strip.split_at(entries(W, W));
    let mut weights = [[S::splat(simd, S::zero()); W]; N];
    for (vector, weights) in vectors.iter_mut().zip(&mut weights) {
        let head = &mut vector[first..first + W];
        for column in 0..W {
            for row in column + 1..W {
                head[row] -= triangle[entries(column, W) + row - column - 1] * head[column];
            }
            weights[column] = S::splat(simd, -head[column]);
        }
    }
    let mut row = first + W;
    while row + S::CHUNK <= size {
        forward_chunk(simd, &rest[..W * S::CHUNK], S::CHUNK, &weights, row, vectors);
        (rest, row) = (&rest[W * S::CHUNK..], row + S::CHUNK);
    }
    if row < size {
        forward_chunk(simd, rest, size - row, &weights, row, vectors);
    }
}

#[inline(always)]
fn forward_chunk<S: Number, V: Simd, const N: usize, const W: usize>(
    simd: V,
    chunk: &[S],
    height: usize,
    weights: &[[S::Vector<V>; W]; N],
    row: usize,
    vectors: &mut [&mut [S]; N],
) {
    prefetch::<S, W>(chunk, PREFETCH_BYTES);
    for lane in 0..S::CHUNK / S::lanes::<V>() {
        let lane = lane * S::lanes::<V>();
        let columns = load_columns::<S, V, W>(chunk, height, lane);
        for (vector, weights) in vectors.iter_mut().zip(weights) {
            let mut sum = S::load::<V>(vector, row + lane);
            for column in 0..W {
                sum = S::product_plus(simd, weights[column], columns[column], sum);
            }
            S::store::<V>(vector, row + lane, sum);
        }
    }
}

#[inline(always)]
fn backward_strip<S: Number, V: Simd, const N: usize, const W: usize>(
    simd: V,
    strip: &[S],
    first: usize,
    size: usize,
    vectors: &mut [&mut [S]; N],
) {
    let (triangle, rest) = strip.split_at(entries(W, W));
    let (whole, remainder) = ((size - first - W) / S::CHUNK, (size - first - W) % S::CHUNK);
    let mut sums = [[S::splat(simd, S::zero()); W]; N];
    if remainder > 0 {
        backward_chunk(simd, &rest[whole * W * S::CHUNK..], remainder, &mut sums, size - remainder, vectors);
    }
    for (index, chunk) in rest[..whole * W * S::CHUNK].chunks_exact(W * S::CHUNK).enumerate().rev() {
        backward_chunk(simd, chunk, S::CHUNK, &mut sums, first + W + index * S::CHUNK, vectors);
    }
    for (vector, sums) in vectors.iter_mut().zip(&sums) {
        let head = &mut vector[first..first + W];
        for column in (0..W).rev() {
            let mut value = head[column] - S::total(simd, sums[column]);
            for row in (column + 1..W).rev() {
                value -= triangle[entries(column, W) + row - column - 1] * head[row];
            }
            head[column] = value;
        }
    }
}

#[inline(always)]
fn backward_chunk<S: Number, V: Simd, const N: usize, const W: usize>(
    simd: V,
    chunk: &[S],
    height: usize,
    sums: &mut [[S::Vector<V>; W]; N],
    row: usize,
    vectors: &[&mut [S]; N],
) {
    prefetch::<S, W>(chunk, -PREFETCH_BYTES);
    for lane in 0..S::CHUNK / S::lanes::<V>() {
        let lane = lane * S::lanes::<V>();
        let columns = load_columns::<S, V, W>(chunk, height, lane);
        for (vector, sums) in vectors.iter().zip(&mut *sums) {
            let known = S::load::<V>(vector, row + lane);
            for column in 0..W {
                sums[column] = S::product_plus(simd, known, columns[column], sums[column]);
            }
        }
    }
}

#[inline(always)]
fn load_columns<S: Number, V: Simd, const W: usize>(chunk: &[S], height: usize, lane: usize) -> [S::Vector<V>; W] {
    let mut columns = [bytemuck::Zeroable::zeroed(); W];
    for column in 0..W {
        columns[column] = S::load::<V>(chunk, column * height + lane);
    }
    columns
}

/// How far ahead the stream is requested. That reads it a third faster than the hardware's own prefetching.
pub(super) const PREFETCH_BYTES: isize = 2048;
