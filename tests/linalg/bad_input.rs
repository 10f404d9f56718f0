use windward::linalg::{Gmres, SolveError, SparseMatrix};
use windward::sprs::CsMat;

use crate::matrices::{grid, solve, solve_with_each, wave};

#[test]
fn a_singular_matrix_is_noticed_even_with_a_compatible_load() {
    for diffusion in [0.0, 1e-3, 1.0] {
        let matrix = grid(15, diffusion, 1.0, 0.0, false);
        let [automatic, downwind, direct, _] = solve_with_each(&matrix, &matrix.apply(&wave(225)).unwrap());
        for error in [automatic, downwind, direct].map(Result::unwrap_err) {
            assert!(matches!(error, SolveError::Singular { .. }), "{error}");
            assert!(error.to_string().contains("no Dirichlet condition"));
        }
    }
}

#[test]
fn a_stalled_iteration_reports_its_residual() {
    let capped = solve(Gmres::new().max_iterations(3), &grid(15, 1.0, 0.0, 0.0, true), &[1.0; 225]);
    assert!(matches!(capped, Err(SolveError::Stalled { iterations: 3, residual, .. }) if residual < 1.0));
    let incompatible = solve(Gmres::new(), &grid(15, 1.0, 0.0, 0.0, false), &[1.0; 225]);
    assert!(matches!(incompatible, Err(SolveError::Stalled { iterations: ..1000, .. })), "{incompatible:?}");
}

#[test]
fn values_that_are_not_finite_are_traced_to_matrix_or_load() {
    for (diffusion, bad) in [(0.0, f64::NAN), (0.0, f64::INFINITY), (1e-4, f64::NAN), (1.0, f64::INFINITY)] {
        let matrix = grid(8, diffusion, 1.0, 0.0, true);
        let mut load = [1.0; 64];
        load[30] = bad;
        for outcome in solve_with_each(&matrix, &load) {
            assert!(matches!(outcome, Err(SolveError::NotFinite { what: "load", .. })), "{outcome:?}");
        }
        for column in [29, 30, 31] {
            let mut entries = matrix.to_csr();
            entries.set(30, column, bad);
            for outcome in solve_with_each(&SparseMatrix::from_csr(&entries).unwrap(), &[1.0; 64]) {
                assert!(matches!(outcome, Err(SolveError::NotFinite { what: "matrix", .. })), "{outcome:?}");
            }
        }
    }
}

#[test]
fn sizes_and_options_are_checked() {
    let matrix = grid(3, 1.0, 1.0, 0.0, true);
    let errors = solve_with_each(&matrix, &[1.0; 4]).map(Result::unwrap_err).into_iter();
    let not_square = SparseMatrix::<f64>::from_csr(&CsMat::zero((9, 4))).unwrap_err();
    for error in errors.chain([matrix.apply(&[1.0; 4]).unwrap_err(), not_square]) {
        assert!(matches!(error, SolveError::SizeMismatch { expected: 9, found: 4, .. }), "{error}");
    }
    for gmres in [Gmres::new().restart(0), Gmres::new().tolerance(f64::NAN), Gmres::new().tolerance(0.0)] {
        assert!(matches!(solve(gmres, &matrix, &[1.0; 9]), Err(SolveError::InvalidOption { .. })));
    }
}
