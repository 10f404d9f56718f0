//! Each mistake gets an error that names its cause.

use std::fmt::Debug;

use windward::prelude::*;

use crate::diffusion::{continuous, supg};
use crate::transport::{discontinuous, solve};

#[track_caller]
fn says(result: Result<impl Debug>, words: &[&str]) {
    let message = result.expect_err("this must fail").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "`{message}` lacks one of {words:?}");
}

#[test]
fn names_and_places() -> Result<()> {
    let mesh = Mesh::unit_square(4)?.with_interface("seam", |x| (x.x - 0.5).abs() < 1e-9)?;
    let (space, fixed) = (continuous(&mesh, 1)?, |name| mass() + dirichlet(0.0).on(name));
    says(fixed(vec!["inlet".to_owned()]).solve(&space), &["inlet", "left", "top"]);
    says(fixed(vec!["seam".to_owned()]).solve(&space), &["seam", "interior"]);
    assert!(fixed(vec![]).solve(&space).is_err());
    says(fixed(vec!["left".to_owned()]).solve(&discontinuous(&mesh, 1)?), &["discontinuous", "interior_penalty"]);
    says(space.zero().value_at([1.5, 0.5]), &["1.5", "outside"]);
    says(space.project(per_cell([1.0, 2.0])), &["2 values", "32 cells"]);
    says(space.with_quadrature(Quadrature::new().loads(500)), &["500", "127"]);
    says(discontinuous(&mesh, 11), &["11", "0, 1, 2"]);
    Ok(())
}

#[test]
fn a_coefficient_that_is_not_finite_is_located() -> Result<()> {
    let mesh = Mesh::unit_square(10)?;
    let (space, wind) = (discontinuous(&mesh, 1)?, |_| Vector::from([1.0, 0.5]));
    let hole = |x: Point<2>| if x.x > 0.9 && x.y > 0.9 { f64::NAN } else { 1.0 };
    says(solve(&space, &wind, [&hole, &|_| 0.0], 0.0), &["the load", "[0.9", ", 0.9"]);
    says(solve(&space, &|x| wind(x) * hole(x), [&|_| 0.0, &|_| 0.0], 0.0), &["the operator", "[0.9", ", 0.9"]);
    says(supg(&continuous(&mesh, 1)?, [&|_| 1.0, &|_| 0.0, &hole]), &["a boundary value", "[1.0, 1.0]"]);
    says(space.integrate(|p| hole(p.x())), &["the integrand", "[0.9"]);
    Ok(())
}

#[test]
fn reading_what_a_piece_has_ruled_out_is_an_error() -> Result<()> {
    let space = continuous(&Mesh::unit_square(2)?, 1)?;
    let term =
        cell_term(|_: CellPoint<2>| bilinear(|u: &Jet<2>, v| (u.partial(0) + u.value()) * v.value()).only::<1, 0>());
    says(term.matrix(&space), &["the operator"]);
    Ok(())
}

#[test]
fn singular_problems_are_noticed_even_with_a_compatible_load() -> Result<()> {
    let mesh = Mesh::unit_square(12)?;
    says((diffusion(1.0) - source(|x: Point<2>| x.x - 0.5)).solve(&continuous(&mesh, 2)?), &["singular", "Dirichlet"]);
    says((advection([1.0, 0.5]) - source(1.0)).solve(&discontinuous(&mesh, 1)?), &["singular"]);
    let stokes = (diffusion(1.0) - source([0.0, 1.0]) + dirichlet([0.0, 0.0])).on_field::<0>()
        + pressure_gradient()
        + divergence();
    says(stokes.solve(&Space::new(&mesh, (VectorOf(CrouzeixRaviart), Discontinuous::<0>))?), &["singular", "pressure"]);
    Ok(())
}

#[test]
fn a_stalled_iteration_reports_its_residual() -> Result<()> {
    let (space, scheme) = (continuous(&Mesh::unit_square(32)?, 1)?, diffusion(1.0) - source(1.0) + dirichlet(0.0));
    says(scheme.solve_with(&space, Gmres::new().max_iterations(2)), &["stalled", "residual"]);
    Ok(())
}

#[test]
fn what_a_term_does_not_declare_is_an_error() -> Result<()> {
    let space = continuous(&Mesh::unit_square(2)?, 2)?;
    let foreign = continuous(&Mesh::unit_square(2)?, 2)?.zero();
    says(reaction(&foreign).matrix(&space), &["another mesh"]);
    says(space.integrate(|p| foreign.value(p)), &["another mesh"]);

    let varying = mass() - source(|_: Point<2>, t: f64| t);
    says(varying.solve(&space), &["the load", "time"]);
    assert!(varying.at_time(2.0).solve(&space)?.l2_error(2.0)? < 1e-12);
    says(reaction(|p: CellPoint<2>| f64::from(p.time() > 1.0)).matrix(&space), &["varying_in_time"]);
    says(
        cell_term(|_: CellPoint<2>| bilinear(|u: &Jet<2>, v| u.laplacian() * v.value())).matrix(&space),
        &["derivative"],
    );
    Ok(())
}

#[test]
fn a_cause_has_one_variant_wherever_it_arose() -> Result<()> {
    assert!(matches!(Mesh::<2>::read("no/such.msh").map_err(Error::from), Err(Error::File(_))));
    assert!(matches!(continuous(&Mesh::unit_square(1)?, 1)?.unknowns_of(2), Err(Error::Mesh(_))));
    Ok(())
}

#[test]
fn a_coefficient_that_no_term_has_bound_is_an_error() -> Result<()> {
    let space = continuous(&Mesh::unit_square(2)?.with_region("all", |_| true)?, 1)?;
    let (regions, cells) = (per_region([("all", 1.0)]), per_cell([1.0, 2.0]));
    let readers: [&(dyn Fn(CellPoint<2>) -> f64 + Sync); 2] = [&|p| regions.at(p), &|p| cells.at(p)];
    for hidden in readers {
        says(reaction(hidden).matrix(&space), &["Setup::coefficient"]);
        says(space.integrate(hidden), &["Setup::coefficient"]);
    }
    Ok(())
}
