//! Finite difference matrices, and a solve in one call.

use std::sync::Arc;

use windward::Scalar;
use windward::linalg::{Automatic, Direct, Downwind, Gmres, Report, SolveError, Solver, SparseMatrix};
use windward::sprs::TriMat;

pub fn from_entries<S: Scalar>(size: usize, entries: impl IntoIterator<Item = (usize, usize, S)>) -> SparseMatrix<S> {
    let mut triplets = TriMat::new((size, size));
    entries.into_iter().for_each(|(row, column, value)| triplets.add_triplet(row, column, value));
    SparseMatrix::from_csr(&triplets.to_csc()).unwrap()
}

/// Upwind differences for `−diffusion Δu + wind (∂x u − ∂y u) + reaction u` on an `m` × `m` grid of spacing 1.
pub fn grid<S: Scalar>(m: usize, diffusion: f64, wind: f64, reaction: S, dirichlet: bool) -> SparseMatrix<S> {
    let mut entries = Vec::new();
    for row in 0..m * m {
        let (i, j) = (row % m, row / m);
        entries.push((row, row, reaction));
        let neighbours = [(i.wrapping_sub(1), j, wind), (i + 1, j, 0.0), (i, j.wrapping_sub(1), 0.0), (i, j + 1, wind)];
        for (i, j, inflow) in neighbours {
            let (weight, inside) = (S::from(diffusion + inflow), i < m && j < m);
            entries.extend(inside.then(|| (row, j * m + i, -weight)));
            entries.extend((inside || dirichlet).then_some((row, row, weight)));
        }
    }
    from_entries(m * m, entries)
}

pub fn wave<S: Scalar>(size: usize) -> Vec<S> {
    (0..size).map(|k| S::from_parts((0.7 * k as f64).cos(), (0.3 * k as f64).sin())).collect()
}

pub type Outcome<S> = Result<(Vec<S>, Report), SolveError>;

pub fn solve<S: Scalar>(solver: impl Solver, matrix: &SparseMatrix<S>, load: &[S]) -> Outcome<S> {
    let mut solution = vec![S::zero(); matrix.size()];
    let report = solver.factor(Arc::new(matrix.clone()))?.solve(load, &mut solution)?;
    Ok((solution, report))
}

pub fn solve_with_each<S: Scalar>(matrix: &SparseMatrix<S>, load: &[S]) -> [Outcome<S>; 4] {
    let gmres = Gmres::new().tolerance(1e-13);
    [
        solve(Automatic, matrix, load),
        solve(Downwind, matrix, load),
        solve(Direct, matrix, load),
        solve(gmres, matrix, load),
    ]
}

#[track_caller]
pub fn assert_close<S: Scalar>(computed: &[S], exact: &[S], tolerance: f64) {
    assert_eq!(computed.len(), exact.len());
    for (&computed, &exact) in computed.iter().zip(exact) {
        assert!((computed - exact).modulus() <= tolerance, "{computed} is not {exact}");
    }
}
