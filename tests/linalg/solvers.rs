use std::sync::Arc;

use windward::linalg::{Automatic, Direct, Gmres, Method, Solver, SparseMatrix};
use windward::{Complex64, Scalar};

use crate::matrices::{assert_close, from_entries, grid, solve, solve_with_each, wave};

fn check_each<S: Scalar>(matrix: &SparseMatrix<S>, scale: f64) {
    let exact: Vec<S> = wave::<S>(matrix.size()).into_iter().map(|x| x * scale).collect();
    for outcome in solve_with_each(matrix, &matrix.apply(&exact).unwrap()) {
        let (solution, report) = outcome.unwrap();
        assert_close(&solution, &exact, 1e-10 * scale);
        assert!(report.residual() < 1e-12, "{report}");
    }
}

#[test]
fn every_solver_solves_from_transport_to_diffusion() {
    for m in [0, 1, 2, 5, 20] {
        for diffusion in [0.0, 1e-9, 1e-2, 100.0] {
            check_each(&grid(m, diffusion, 1.0, 0.1, true), 1.0);
            check_each(&grid(m, diffusion, 1.0, Complex64::new(0.1, 2.0), true), 1.0);
        }
    }
}

#[test]
fn the_size_of_the_load_does_not_matter() {
    for scale in [0.0, 1e-200, 1e200] {
        check_each(&grid(10, 1e-3, 1.0, 0.1, true), scale);
    }
}

#[test]
fn the_automatic_choice_follows_the_couplings() {
    let report = |diffusion| solve(Automatic, &grid(20, diffusion, 1.0, 0.0, true), &[1.0; 400]).unwrap().1;
    assert!(report(0.0).to_string().starts_with("downwind solve, 1 sweep, relative residual "));
    assert_eq!((report(1e-6).method(), report(1e-6).largest_cycle()), (&Method::Downwind, 400));
    assert_eq!(report(1.0).method(), &Method::Direct);
}

#[test]
fn rounding_excuses_the_residual_of_an_ill_conditioned_system() {
    let size = 100_000;
    let couplings = (1..size).flat_map(|row| [(row, row - 1, -1.0), (row - 1, row, -1.0)]);
    let laplacian = from_entries(size, (0..size).map(|row| (row, row, 2.0)).chain(couplings));
    let h = 1.0 / (size + 1) as f64;
    let exact: Vec<_> = (1..=size).map(|k| k as f64 * h * (1.0 - k as f64 * h)).collect();
    for outcome in solve_with_each(&laplacian, &vec![2.0 * h * h; size]) {
        assert_close(&outcome.unwrap().0, &exact, 1e-7);
    }
}

#[test]
fn saddle_points_are_solved() {
    // Each constraint ties two neighbouring unknowns, and comes before them.
    let (m, constraints) = (16, 100);
    let velocity = grid(m, 1.0, 1.0, 0.0, true).to_csr();
    let mut entries: Vec<_> = velocity.iter().map(|(&a, (i, j))| (constraints + i, constraints + j, a)).collect();
    for row in 0..constraints {
        for (column, sign) in [(constraints + 2 * row, 1.0), (constraints + 2 * row + 1, -1.0)] {
            entries.extend([(row, column, sign), (column, row, sign)]);
        }
    }
    check_each(&from_entries(constraints + m * m, entries), 1.0);
}

#[test]
fn gmres_starts_from_the_guess() {
    let (matrix, load) = (grid(20, 1.0, 1.0, 0.0, true), wave(400));
    let (mut solution, _) = solve(Direct, &matrix, &load).unwrap();
    let report = Gmres::new().factor(Arc::new(matrix)).unwrap().solve(&load, &mut solution).unwrap();
    assert_eq!(report.iterations(), 0);
}
