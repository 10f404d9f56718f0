//! The Schur form of a small matrix, with its eigenvalues in a chosen order. faer keeps its own private.

use std::ops::Range;

use faer::Mat;
use num_complex::Complex64;

use crate::Scalar;
use crate::linalg::lu::Number;
use crate::linalg::vector::norm;

/// H = Q T Qᴴ with Q unitary and T upper triangular, except that a real T has a 2 × 2 block for each conjugate pair.
#[derive(Clone)]
pub(super) struct Schur<S> {
    pub t: Mat<S>,
    pub q: Mat<S>,
}

impl<S: Number> Schur<S> {
    /// Returns `None` if the QR iteration does not converge, as for a matrix that is not finite.
    pub fn new(matrix: Mat<S>) -> Option<Self> {
        let size = matrix.nrows();
        // Scaling keeps the products in the shifts from overflowing.
        let scale = matrix.norm_max().max(f64::MIN_POSITIVE);
        let mut schur =
            Self { t: Mat::from_fn(size, size, |i, j| matrix[(i, j)] / scale), q: Mat::identity(size, size) };
        for column in 0..size.saturating_sub(2) {
            schur.clear_below(column, column + 1..size, size);
        }
        let (mut end, mut iterations) = (size, 0);
        while end > 0 {
            let start = schur.unreduced_start(end);
            if end - start <= 2 {
                if end - start == 2 {
                    schur.split_pair(start);
                }
                (end, iterations) = (start, 0);
            } else if iterations == 300 {
                return None;
            } else {
                iterations += 1;
                schur.double_shift_step(start..end, iterations % 10 == 0);
            }
        }
        (0..size).for_each(|column| schur.t.col_as_slice_mut(column).iter_mut().for_each(|x| *x = *x * scale));
        Some(schur)
    }

    pub fn size(&self) -> usize {
        self.t.nrows()
    }

    /// The diagonal block that holds position `at`.
    pub fn block(&self, at: usize) -> Range<usize> {
        let joined = |row: usize| row > 0 && row < self.size() && !self.t[(row, row - 1)].is_zero();
        at - usize::from(joined(at))..at + 1 + usize::from(joined(at + 1))
    }

    pub fn eigenvalue(&self, at: usize) -> Complex64 {
        let block = self.block(at);
        if block.len() == 1 { self.t[(at, at)].cast() } else { self.pair_eigenvalues(block.start)[at - block.start] }
    }

    /// Brings the `count` eigenvalues with the smallest keys to the front, in order.
    pub fn sort(&mut self, count: usize, key: impl Fn(Complex64) -> f64) {
        let mut done = 0;
        while done < count.min(self.size()) {
            let keys = (done..self.size()).map(|at| (at, key(self.eigenvalue(at))));
            let best = keys.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(done, |best| best.0);
            let mut moving = self.block(best);
            while moving.start > done {
                let before = self.block(moving.start - 1);
                self.swap(before.start, before.len(), moving.len());
                moving = before.start..before.start + moving.len();
            }
            done = moving.end;
        }
    }

    /// An eigenvector of T for position `at`, without its trailing zeros.
    ///
    /// Eigenvalues within `negligible` of each other are taken for copies, which get independent vectors.
    pub fn eigenvector(&self, at: usize, negligible: f64) -> Vec<Complex64> {
        let (own, value) = (self.block(at), self.eigenvalue(at));
        let mut vector = vec![Complex64::ZERO; own.end];
        if own.len() == 1 {
            vector[at] = Complex64::ONE;
        } else {
            vector[own.clone()].copy_from_slice(&self.pair_eigenvector(own.start, value));
        }
        let mut end = own.start;
        while end > 0 {
            end = self.substitute(end - 1, value, negligible, &mut vector);
            let length = norm(&vector);
            vector.iter_mut().for_each(|x| *x /= length);
        }
        vector
    }

    /// Solves (`value` − T) x = b in place, in the rows and columns from `first` on.
    pub fn solve_trailing(&self, first: usize, value: Complex64, vector: &mut [Complex64]) {
        let mut end = self.size();
        while end > first {
            end = self.substitute(end - 1, value, 0.0, vector);
        }
    }

    /// One step of backward substitution in (`value` − T) x = b, for the block at `at`. Returns where that starts.
    fn substitute(&self, at: usize, value: Complex64, negligible: f64, vector: &mut [Complex64]) -> usize {
        let (block, entry) = (self.block(at), |i: usize, j: usize| self.t[(i, j)].cast::<Complex64>());
        let mut system = [[Complex64::ZERO; 5]; 4];
        for (row, i) in system.iter_mut().zip(block.clone()) {
            block.clone().for_each(|j| row[j - block.start] = value * f64::from(i == j) - entry(i, j));
            row[4] = vector[i] + (block.end..vector.len()).map(|j| entry(i, j) * vector[j]).sum::<Complex64>();
        }
        let solution = solve_small(system, block.len(), negligible, f64::EPSILON * value.norm());
        vector[block.clone()].copy_from_slice(&solution[..block.len()]);
        block.start
    }

    /// Where the last block before `end` starts that has no negligible entry on its subdiagonal.
    fn unreduced_start(&mut self, end: usize) -> usize {
        for row in (1..end).rev() {
            let neighbours = self.t[(row, row)].magnitude() + self.t[(row - 1, row - 1)].magnitude();
            if self.t[(row, row - 1)].magnitude() <= f64::EPSILON * neighbours.max(1e-3) {
                self.t[(row, row - 1)] = S::zero();
                return row;
            }
        }
        0
    }

    fn pair(&self, at: usize) -> [Complex64; 4] {
        [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| self.t[(at + i, at + j)].cast())
    }

    fn pair_eigenvalues(&self, at: usize) -> [Complex64; 2] {
        let [a, b, c, d] = self.pair(at);
        let root = ((a - d) * (a - d) / 4.0 + b * c).sqrt();
        [(a + d) / 2.0 + root, (a + d) / 2.0 - root]
    }

    fn pair_eigenvector(&self, at: usize, value: Complex64) -> [Complex64; 2] {
        let [a, b, c, d] = self.pair(at);
        let (first, second) = ([b, value - a], [value - d, c]);
        let longer = if norm(&first) > norm(&second) { first } else { second };
        longer.map(|x| x / norm(&longer))
    }

    /// Makes a 2 × 2 block triangular unless it is real with complex eigenvalues.
    fn split_pair(&mut self, at: usize) {
        let value = self.pair_eigenvalues(at)[0];
        if S::IS_COMPLEX || value.im == 0.0 {
            self.reflect(at, &mut self.pair_eigenvector(at, value).map(Scalar::cast), at, at + 2);
            self.t[(at + 1, at)] = S::zero();
        }
    }

    /// One implicit QR step with the eigenvalues of the last 2 × 2 block as shifts, or with others to break a cycle.
    fn double_shift_step(&mut self, Range { start, end }: Range<usize>, exceptional: bool) {
        let mut shifts = self.pair_eigenvalues(end - 2);
        if exceptional {
            let size = self.t[(end - 1, end - 2)].magnitude() + self.t[(end - 2, end - 3)].magnitude();
            shifts = [0.66, -0.66]
                .map(|im| self.t[(end - 1, end - 1)].cast::<Complex64>() + Complex64::new(0.75, im) * size);
        }
        let [a, b, c, d] = self.pair(start);
        let below = self.t[(start + 2, start + 1)].cast::<Complex64>();
        let first = [(a - shifts[0]) * (a - shifts[1]) + b * c, c * ((a - shifts[0]) + (d - shifts[1])), c * below];
        self.reflect(start, &mut first.map(Scalar::cast), start, end.min(start + 4));
        for column in start..end - 2 {
            self.clear_below(column, column + 1..end.min(column + 4), end.min(column + 5));
        }
    }

    /// Zeroes all but the first of some rows in a column. T's columns of those numbers are zero from row `height` on.
    fn clear_below(&mut self, column: usize, rows: Range<usize>, height: usize) {
        let mut vector = self.t.col_as_slice(column)[rows.clone()].to_vec();
        self.reflect(rows.start, &mut vector, column, height);
        self.t.col_as_slice_mut(column)[rows.start + 1..rows.end].fill(S::zero());
    }

    /// Exchanges adjacent blocks by rotating the invariant subspace of the second to the front.
    fn swap(&mut self, at: usize, first: usize, second: usize) {
        let (middle, end) = (at + first, at + first + second);
        // T₁₁ X − X T₂₂ = −T₁₂, so that the columns of [X; I] span that subspace.
        let (mut system, mut largest) = ([[S::zero(); 5]; 4], 0.0f64);
        for (i, j) in (0..first).flat_map(|i| (0..second).map(move |j| (i, j))) {
            let row = &mut system[j * first + i];
            (0..first).for_each(|k| row[j * first + k] += self.t[(at + i, at + k)]);
            (0..second).for_each(|k| row[k * first + i] -= self.t[(middle + k, middle + j)]);
            row[4] = -self.t[(at + i, middle + j)];
            largest = largest.max(row[4].magnitude()).max(self.t[(at + i, at + i)].magnitude());
        }
        let x = solve_small(system, first * second, 0.0, f64::EPSILON * largest);
        let mut columns = [[S::zero(); 4]; 2];
        for j in 0..second {
            columns[j][..first].copy_from_slice(&x[j * first..][..first]);
            columns[j][first + j] = S::one();
        }
        let [leading, trailing] = columns.each_mut().map(|column| &mut column[..first + second]);
        self.reflect(at, leading, at, end);
        if second == 2 {
            reflect_vector(leading, trailing);
            self.reflect(at + 1, &mut trailing[1..], at, end);
        }
        (at..at + second).for_each(|column| self.t.col_as_slice_mut(column)[at + second..end].fill(S::zero()));
    }

    /// Applies the reflection that maps `vector`, which starts at row `at`, onto its first axis, and leaves its normal
    /// in `vector`. Those rows of T are zero before `first_column`, and those columns from row `height` on.
    fn reflect(&mut self, at: usize, vector: &mut [S], first_column: usize, height: usize) {
        if vector[1..].iter().all(|x| x.is_zero()) {
            return vector.fill(S::zero());
        }
        let (length, head) = (norm(vector), vector[0].modulus());
        vector[0] += if head == 0.0 { S::one() * length } else { vector[0] / head * length };
        let divisor = length.sqrt() * (length + head).sqrt();
        vector.iter_mut().for_each(|x| *x = *x / divisor);
        let size = self.size();
        for column in first_column..size {
            reflect_vector(vector, &mut self.t.col_as_slice_mut(column)[at..]);
        }
        for (matrix, height) in [(&mut self.t, height), (&mut self.q, size)] {
            let mut image = vec![S::zero(); height];
            for (column, &weight) in (at..).zip(&*vector) {
                image.iter_mut().zip(matrix.col_as_slice(column)).for_each(|(sum, &x)| *sum += x * weight);
            }
            for (column, &weight) in (at..).zip(&*vector) {
                matrix.col_as_slice_mut(column).iter_mut().zip(&image).for_each(|(x, &sum)| *x -= sum * weight.conj());
            }
        }
    }
}

/// x ← (I − v vᴴ) x
#[inline]
fn reflect_vector<S: Number>(normal: &[S], x: &mut [S]) {
    let weight: S = normal.iter().zip(&*x).map(|(&v, &x)| v.conj() * x).sum();
    x.iter_mut().zip(normal).for_each(|(x, &v)| *x -= v * weight);
}

/// Solves up to four equations, whose right sides are in the last column, with complete pivoting.
///
/// An unknown is zero if its pivot and right side are both `negligible`. Other pivots are raised to `smallest`.
fn solve_small<S: Number>(mut rows: [[S; 5]; 4], size: usize, negligible: f64, smallest: f64) -> [S; 4] {
    let mut unknowns = [0, 1, 2, 3];
    for k in 0..size {
        let places = (k..size).flat_map(|i| (k..size).map(move |j| (i, j)));
        let magnitude = |(i, j): (usize, usize)| rows[i][j].magnitude();
        let (i, j) = places.max_by(|&a, &b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or((k, k));
        rows.swap(k, i);
        rows.iter_mut().for_each(|row| row.swap(k, j));
        unknowns.swap(k, j);
        if rows[k][k].magnitude() <= smallest {
            rows[k][k] = S::one() * smallest.max(1e-150);
        }
        for i in k + 1..size {
            let (pivot_row, factor) = (rows[k], rows[i][k] / rows[k][k]);
            rows[i].iter_mut().zip(pivot_row).for_each(|(x, above)| *x -= factor * above);
        }
    }
    let mut solution = [S::zero(); 4];
    for k in (0..size).rev() {
        let right = rows[k][4] - (k + 1..size).map(|j| rows[k][j] * solution[unknowns[j]]).sum::<S>();
        if rows[k][k].magnitude().max(right.magnitude()) > negligible {
            solution[unknowns[k]] = right / rows[k][k];
        }
    }
    solution
}
