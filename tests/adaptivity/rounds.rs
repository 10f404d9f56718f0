//! Every way for the loop to end.

use windward::prelude::*;

use crate::assert_refused;

/// The estimate of zero as a solution of u = f, which is h ‖f‖ on each cell.
fn estimate(mesh: &Mesh<1>, f: &(dyn Fn(CellPoint<1>) -> f64 + Sync)) -> Result<(usize, Estimate)> {
    let zero = Space::new(mesh, Discontinuous::<1>)?.zero();
    Ok((mesh.cell_count(), (mass() - source(f)).estimate(&zero)?))
}

fn smooth(mesh: &Mesh<1>) -> Result<(usize, Estimate)> {
    estimate(mesh, &|_| 1.0)
}

#[test]
fn a_tolerance_out_of_reach_ends_at_a_cap() -> Result<()> {
    let (mesh, all) = (Mesh::unit_interval(2)?, Adaptivity::new(1e-30).marking(Marking::Bulk(1.0)));
    let lax = Marking::Equidistribution { tolerance: 0.2, theta: 1.0 };
    for (adaptivity, stop, cells) in [
        (all.clone().max_rounds(3), Stop::Rounds, 8),
        (all.clone().max_unknowns(127), Stop::Unknowns, 32),
        (all.clone().max_unknowns(0), Stop::Unknowns, 2),
        (all.clone().marking(lax), Stop::NothingMarked, 8),
        (Adaptivity::new(0.6), Stop::Tolerance, 2),
    ] {
        let adapted = adaptivity.run(&mesh, smooth)?;
        assert_eq!((adapted.stop(), adapted.into_best().into_solution()), (stop, cells));
    }
    Ok(())
}

#[test]
fn refining_for_ever_ends_with_the_best_round() -> Result<()> {
    // The smaller the cell, the larger its indicator.
    let growing = |mesh: &Mesh<1>| estimate(mesh, &|p| p.diameter().powi(-2));
    let adapted = Adaptivity::new(0.0).marking(Marking::Bulk(0.01)).run(&Mesh::interval([1.0, 2.0])?, growing)?;
    assert_eq!((adapted.stop(), adapted.best().index()), (Stop::Resolution, 0));
    assert!(adapted.rounds() > 30);
    Ok(())
}

#[test]
fn bad_input_is_an_error() -> Result<()> {
    let (mesh, adaptivity) = (Mesh::unit_interval(2)?, Adaptivity::new(1e-3));
    assert_refused(Adaptivity::new(-1.0).run(&mesh, smooth), "the tolerance");
    assert_refused(Adaptivity::new(f64::NAN).run(&mesh, smooth), "the tolerance");
    assert_refused(adaptivity.clone().max_rounds(0).run(&mesh, smooth), "cap on rounds");
    assert_refused(Adaptivity::new(9.0).marking(Marking::Bulk(2.0)).run(&mesh, smooth), "θ");
    assert_refused(adaptivity.run(&mesh, |_| smooth(&mesh)), "is for 2 cells");
    assert_refused(adaptivity.run_watched(&mesh, smooth, |_| Ok(Mesh::unit_interval(0).map(drop)?)), "mesh");
    let (two, three) = (smooth(&mesh)?.1, smooth(&Mesh::unit_interval(3)?)?.1);
    assert_eq!((two.cells_below(0.3)?, three.cells_below(0.3)?), (vec![], vec![0, 1, 2]));
    assert_refused(two.cells_below(f64::NAN), "threshold");
    assert_refused(two.combined(&three), "is for 3 cells");
    Ok(())
}
