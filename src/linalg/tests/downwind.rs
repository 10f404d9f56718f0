use std::collections::BTreeMap;

use super::upwind::{CURVED, ROTATING, STRAIGHT, Upwind};
use super::{factored, from_blocks, recover};
use crate::linalg::{AnySolver, Automatic, Downwind, Factored, Method, Report, SolveError, SparseMatrix};
use crate::{Complex64, Scalar};

/// Solves straight from the matrix and then from its packed copy.
#[track_caller]
fn solve_twice<S: Scalar>(matrix: SparseMatrix<S>) -> Report {
    let mut factored = factored(Downwind, matrix);
    let report = recover(&mut factored, 5e-13);
    assert_eq!(recover(&mut factored, 5e-13).cycles(), report.cycles());
    report
}

#[test]
fn every_block_size_solves_every_kind_of_flow() {
    for block in [1, 2, 3, 4, 5, 6, 10, 15, 20, 21] {
        let [straight, curved, rotating] = [STRAIGHT, CURVED, ROTATING].map(|flow| {
            solve_twice(flow.matrix::<Complex64>(block));
            solve_twice(flow.matrix::<f64>(block))
        });
        assert_eq!((straight.cycles(), straight.iterations()), (0, 1));
        assert!(curved.cycles() > 0 && curved.largest_cycle() < 4 && curved.iterations() == 1, "{curved}");
        assert!(rotating.largest_cycle() > 250 && rotating.handed_over == 0, "{rotating}");
    }
}

#[test]
fn vortices_need_few_sweeps() {
    let cellular = |x: f64, y: f64| [(9.0 * x).sin() * (9.0 * y).cos() / 4.0, -(9.0 * x).cos() * (9.0 * y).sin() / 4.0];
    for wind in [ROTATING.wind, cellular] {
        let report = solve_twice(Upwind { squares: 80, wind, reaction: 40.0, ..ROTATING }.matrix::<f64>(3));
        assert!(report.iterations() <= 12 && report.handed_over == 0, "{report}");
    }
}

#[test]
fn weak_diffusion_is_swept_and_strong_diffusion_handed_over() {
    let weak = recover(&mut factored(Automatic, Upwind { diffusion: 1e-7, ..CURVED }.matrix::<f64>(3)), 1e-12);
    assert_eq!((weak.method(), weak.largest_cycle(), weak.handed_over), (&Method::Downwind, 288, 0));
    assert_eq!(solve_twice(Upwind { diffusion: 1.0, ..CURVED }.matrix::<f64>(3)).handed_over, 288);
}

#[test]
fn a_slow_cycle_between_other_cells_is_factored() {
    let wind = |x: f64, y: f64| if (x - 0.5).hypot(y - 0.5) < 0.35 { [0.5 - y, x - 0.5] } else { [1.0, 0.2] };
    let mut factored = factored(Downwind, Upwind { squares: 40, wind, reaction: 0.3, ..ROTATING }.matrix::<f64>(2));
    let reports: Vec<_> = (0..60).map(|_| recover(&mut factored, 1e-12)).collect();
    assert!((500..3200).contains(&reports[59].handed_over), "{}", reports[59]);
}

#[test]
fn rounding_along_the_wind_makes_no_cycle() {
    let along_edges = Upwind { wind: |_, _| [1.0, 0.0], jitter: 0.0, diffusion: 1e-17, ..STRAIGHT };
    let report = solve_twice(along_edges.matrix::<f64>(3));
    assert_eq!((report.cycles(), report.iterations()), (0, 1));
}

#[test]
fn periodic_transport_is_singular_without_reaction_even_for_a_compatible_load() {
    for (squares, wind) in [(2, STRAIGHT.wind), (12, STRAIGHT.wind), (12, |_, _| [1.0, 0.0])] {
        let periodic = Upwind { squares, wind, periodic: true, jitter: 0.0, ..STRAIGHT };
        solve_twice(periodic.matrix::<f64>(3));
        let matrix = Upwind { reaction: 0.0, ..periodic }.matrix::<f64>(3);
        let (load, mut x) = (matrix.apply(&vec![1.0; matrix.size()]).unwrap(), vec![0.0; matrix.size()]);
        let result = Factored::new(&AnySolver::new(Downwind), matrix).and_then(|mut lu| lu.solve(&load, &mut x));
        assert!(matches!(result, Err(SolveError::Singular { .. })), "{result:?}");
    }
}

#[test]
fn diagonal_blocks_are_pivoted_and_singular_ones_named() {
    let chain = |last: [f64; 4]| {
        let first = BTreeMap::from([(0, vec![0.0, 1e-9, 2.0, 0.0])]);
        from_blocks(2, vec![first, BTreeMap::from([(0, vec![1.0; 4]), (1, last.to_vec())])])
    };
    solve_twice(chain([1e-12, 1.0, 1.0, 1.0]));
    let result = factored(Downwind, chain([0.1, 0.3, 0.7, 2.1])).solve(&[0.0; 4], &mut [0.0; 4]);
    assert!(matches!(result, Err(SolveError::Singular { unknown: Some(2) })), "{result:?}");
}

#[test]
fn a_regular_cycle_may_have_singular_blocks() {
    solve_twice(from_blocks(1, (0..40).map(|row| BTreeMap::from([((row + 1) % 40, vec![2.0])])).collect()));
}

#[test]
fn the_stages_of_a_slab_go_downwind_together() {
    for block in [1, 3] {
        let still = Upwind { wind: |_, _| [0.0, 0.0], reaction: 20.0, ..STRAIGHT };
        let (mass, transport) = (still.matrix::<f64>(block), ROTATING.matrix(block));
        let slab = SparseMatrix::coupled(2, &[(&[1.0, 1.0, -1.0, 1.0], &mass), (&[1.0, 0.0, 0.0, 0.3], &transport)]);
        let report = recover(&mut factored(Automatic, slab), 1e-12);
        assert_eq!((report.method(), report.handed_over), (&Method::Downwind, 0));
    }
}
