//! Matrices with the couplings of an upwind scheme on triangles, for any block size.

use std::collections::{BTreeMap, HashMap};

use fastrand::Rng;

use super::{from_blocks, random_vector};
use crate::Scalar;
use crate::linalg::SparseMatrix;

/// Finite volumes on the unit square, upwinded at two points of each edge.
#[derive(Clone, Copy)]
pub struct Upwind {
    pub squares: usize,
    pub wind: fn(f64, f64) -> [f64; 2],
    pub reaction: f64,
    pub diffusion: f64,
    /// How far the inner vertices move, in squares.
    pub jitter: f64,
    pub periodic: bool,
}

pub const STRAIGHT: Upwind =
    Upwind { squares: 12, wind: |_, _| [-1.0, 0.3], reaction: 1.0, diffusion: 0.0, jitter: 0.4, periodic: false };
pub const CURVED: Upwind = Upwind { wind: |x, y| [1.0 + y, 3.0 * x - 1.0], ..STRAIGHT };
pub const ROTATING: Upwind = Upwind { wind: |x, y| [0.5 - y, x - 0.5], reaction: 10.0, ..STRAIGHT };

impl Upwind {
    fn couplings(&self) -> Vec<BTreeMap<usize, f64>> {
        let (m, mut random) = (self.squares, Rng::with_seed(3));
        let mut coordinate = |i: usize| {
            (i as f64 + if i.is_multiple_of(m) { 0.0 } else { self.jitter * (random.f64() - 0.5) }) / m as f64
        };
        let points: Vec<Vec<_>> = (0..=m).map(|i| (0..=m).map(|j| [coordinate(i), coordinate(j)]).collect()).collect();
        let halves = |(i, j)| [[(i, j), (i + 1, j), (i + 1, j + 1)], [(i, j), (i + 1, j + 1), (i, j + 1)]];
        let triangles: Vec<_> = (0..m * m).map(|k| (k % m, k / m)).flat_map(halves).collect();
        let edges = |t: &[(usize, usize); 3]| [(t[0], t[1]), (t[1], t[2]), (t[2], t[0])];
        let period = if self.periodic { 2 * m } else { usize::MAX };
        let midpoint = |a: (usize, usize), b: (usize, usize)| ((a.0 + b.0) % period, (a.1 + b.1) % period);
        let mut sides = HashMap::<_, Vec<usize>>::new();
        for (cell, triangle) in triangles.iter().enumerate() {
            edges(triangle).into_iter().for_each(|(a, b)| sides.entry(midpoint(a, b)).or_default().push(cell));
        }
        let row = |(cell, triangle)| {
            let mut row = BTreeMap::from([(cell, self.reaction / (2 * m * m) as f64)]);
            for (a, b) in edges(triangle) {
                let (p, q) = (points[a.0][a.1], points[b.0][b.1]);
                let inflow = |t: f64| {
                    let [u, v] = (self.wind)(p[0] + t * (q[0] - p[0]), p[1] + t * (q[1] - p[1]));
                    (v * (q[0] - p[0]) - u * (q[1] - p[1])).max(0.0) / 2.0
                };
                let weight = inflow(0.21) + inflow(0.79) + self.diffusion;
                *row.entry(cell).or_default() += weight;
                for &other in sides[&midpoint(a, b)].iter().filter(|&&other| other != cell && weight > 0.0) {
                    row.insert(other, -weight);
                }
            }
            row
        };
        triangles.iter().enumerate().map(row).collect()
    }

    /// One copy of the scheme for each unknown of a block, mixed by a random basis in each cell.
    pub fn matrix<S: Scalar>(&self, block: usize) -> SparseMatrix<S> {
        let (couplings, mut random) = (self.couplings(), Rng::with_seed(4));
        let basis = |_| {
            let mut basis: Vec<S> = random_vector(block * block, &mut random);
            (0..block).for_each(|k| basis[k * block + k] += S::from(1.0 + (block as f64).sqrt()));
            basis
        };
        let bases: Vec<_> = (0..couplings.len()).map(basis).collect();
        let product = |row: usize, column: usize, weight: f64| {
            let entry = |i, j| (0..block).map(|k| bases[row][k * block + i] * bases[column][j * block + k]).sum::<S>();
            (0..block * block).map(|k| entry(k % block, k / block) * weight).collect()
        };
        let rows = couplings.into_iter().enumerate();
        from_blocks(block, rows.map(|(i, row)| row.into_iter().map(|(j, w)| (j, product(i, j, w))).collect()).collect())
    }
}
