//! The estimate vanishes on exact solutions, and has the values that can be worked out by hand.

use windward::prelude::*;

use crate::{assert_close, assert_refused};

#[test]
fn it_vanishes_with_every_kind_of_boundary_condition() -> Result<()> {
    let (wind, kappa) = ([2.0, 1.0], |x: Point<2>| 1.0 + x.x);
    let exact = |x: Point<2>| x.x * x.x + x.x * x.y;
    let f = move |x: Point<2>| -(2.0 + 4.0 * x.x + x.y) + (5.0 * x.x + 2.0 * x.y) + exact(x);
    // At the bottom, the inflow value prescribes the total flux: −κ ∂ᵧu + (u − g) = 0.
    let inflow = move |x: Point<2>| exact(x) - kappa(x) * x.x;
    let scheme = (diffusion(kappa) + advection(wind) + reaction(1.0) - source(f)).streamline_diffusion(wind, Auto)
        + interior_penalty(kappa).dirichlet_on("left", exact)
        + upwind_jump(wind).inflow(inflow)
        + neumann(|x: Point<2>| 2.0 * (2.0 + x.y)).on("right")
        + robin(3.0, move |x: Point<2>| kappa(x) * x.x + 3.0 * exact(x)).on("top");
    let mesh = Mesh::unit_square(3)?;
    for space in [Space::new(&mesh, Discontinuous::<2>)?, Space::new(&mesh, Lagrange::<2>)?] {
        assert_close(scheme.estimate(&scheme.solve(&space)?)?.total(), 0.0, 1e-10);
        assert!(scheme.estimate(&space.zero())?.total() > 1.0);
    }
    Ok(())
}

#[test]
fn it_vanishes_for_stokes_flow_and_weighs_the_divergence_by_the_viscosity() -> Result<()> {
    let space = Space::new(&Mesh::unit_square(3)?, (VectorOf(Lagrange::<2>), Lagrange::<1>))?;
    let velocity = diffusion(4.0) + dirichlet(|x: Point<2>| [x.y * (1.0 - x.y), 0.0]).on(["left", "top", "bottom"]);
    let stokes = velocity.on_field::<0>() + pressure_gradient() + divergence();
    let poiseuille = space.interpolate(|x: Point<2>| ([x.y * (1.0 - x.y), 0.0], 8.0 * (1.0 - x.x)))?;
    assert_close(stokes.estimate(&poiseuille)?.total(), 0.0, 1e-11);
    // The pressure balances the normal stress on the right, which leaves div u = 1.
    let expanding = space.interpolate(|x: Point<2>| ([x.x, 0.0], 4.0))?;
    assert_close(stokes.estimate(&expanding)?.total(), 2.0, 1e-11);
    Ok(())
}

#[test]
fn it_vanishes_for_grad_div_with_a_varying_coefficient() -> Result<()> {
    let exact = |x: Point<2>| [x.x * x.x, x.y];
    let f = |x: Point<2>| [-2.0 * (1.0 + x.y), -(2.0 * x.x + 1.0)];
    let scheme = grad_div(|x: Point<2>| 1.0 + x.y) - source(f) + dirichlet(exact);
    let space = Space::new(&Mesh::unit_square(2)?, VectorOf(Lagrange::<2>))?;
    assert_close(scheme.estimate(&space.interpolate(exact)?)?.total(), 0.0, 1e-11);
    assert!(scheme.estimate(&space.zero())?.total() > 0.1);
    Ok(())
}

#[test]
fn it_vanishes_for_a_complex_problem_in_space() -> Result<()> {
    let (kappa, rate) = (Complex64::new(1.0, 2.0), Complex64::new(0.0, 3.0));
    let exact = |x: Point<3>| Complex64::new(x.x * x.x, x.y * x.z);
    let scheme = diffusion(kappa) + reaction(rate) - source(move |x: Point<3>| rate * exact(x) - 2.0 * kappa);
    let (scheme, space) = (scheme + dirichlet(exact), Space::new(&Mesh::unit_cube(2)?, Lagrange::<2>)?);
    let u = space.interpolate(exact)?;
    assert_close(scheme.estimate(&u)?.total(), 0.0, 1e-11);
    assert!(scheme.estimate(&u.re())?.total() > 0.1);
    Ok(())
}

#[test]
fn it_vanishes_for_a_time_step() -> Result<()> {
    let space = Space::new(&Mesh::unit_interval(4)?, Lagrange::<2>)?;
    let heat = time_derivative() + diffusion(1.0) - source(|x: Point<1>, t: f64| x.x * x.x - 2.0 * t)
        + neumann(|x: Point<1>, t: f64| 2.0 * t * x.x);
    let step = Stepper::new(Euler, space.interpolate(|x: Point<1>| x.x * x.x)?, 1.0).step(&heat, 1.5)?;
    assert_close(Estimator::new().time_step(&heat, &step)?.total(), 0.0, 1e-11);
    assert_refused(heat.estimate(step.solution()), "depends on time");
    // Without ∂ₜu = x², what remains is h ‖x²‖.
    assert_close(heat.at_time(1.5).estimate(step.solution())?.total(), 0.25 * 0.2f64.sqrt(), 1e-11);
    Ok(())
}

#[test]
fn the_energy_weights_have_their_stated_values() -> Result<()> {
    // The hat function, on cells that are given from right to left.
    let mesh = Mesh::new([[0.0], [0.25], [1.0]], [[1, 2], [0, 1]])?;
    let u = Space::new(&mesh, Lagrange::<1>)?.interpolate(|x: Point<1>| (3.0 * x.x).min(1.0 - x.x))?;
    let scheme = |epsilon: f64, c: f64, factor: f64| factor * (diffusion(epsilon) + reaction(c) + dirichlet(0.0));
    for (epsilon, c) in [(2.0, 1.0), (1e-4, 9.0), (1.0, -50.0)] {
        let alpha = |h: f64| (h / f64::sqrt(epsilon)).min(1.0 / f64::max(c, 0.0).sqrt());
        let estimate = scheme(epsilon, c, 1.0).estimate(&u)?;
        let flux = (0.5 * alpha(0.25) / epsilon.sqrt()).sqrt() * 4.0 * epsilon;
        for (cell, h) in [0.75, 0.25].into_iter().enumerate() {
            let residual = alpha(h) * c.abs() * 0.75 * (h / 3.0).sqrt();
            assert_close(estimate.indicators_of(Part::Cells)[cell], residual, 1e-12);
            assert_close(estimate.indicators_of(Part::Fluxes)[cell], flux, 1e-12);
            assert_close(estimate.indicators()[cell], residual.hypot(flux), 1e-12);
        }
        assert_close(scheme(epsilon, c, -4.0).estimate(&u)?.total(), 2.0 * estimate.total(), 1e-12);
        assert_close(estimate.clone().combined(&estimate)?.total(), 2f64.sqrt() * estimate.total(), 1e-12);
    }
    let with = |weights, scheme| Estimator::new().weights(weights).steady(&scheme, &u);
    assert_close(with(Weights::Transport, scheme(2.0, 0.0, 3.0))?.total(), 0.5 * 24.0, 1e-12);
    assert_refused(with(Weights::Energy, scheme(0.0, 1.0, 1.0)), "need diffusion");
    assert_refused(with(Weights::Transport, scheme(1.0, f64::NAN, 1.0)), "the residual is not finite");
    assert_refused(with(Weights::Automatic, scheme(f64::NAN, 1.0, 1.0)), "not finite");
    Ok(())
}

#[test]
fn a_users_term_takes_part_through_its_strong_form() -> Result<()> {
    let own = cell_term(|_: CellPoint<2>| {
        bilinear(|u: &Jet<2>, v| 3.0 * u.gradient().dot(&v.gradient()))
            .with_strong_form(|| bilinear(|u: &Jet<2>, v| -3.0 * u.laplacian() * v.value()).derivatives::<2, 0>())
    });
    let u = Space::new(&Mesh::unit_square(3)?, Lagrange::<2>)?.interpolate(|x: Point<2>| (x.x * x.y).exp())?;
    let (own, built_in) = (own.estimate(&u)?, diffusion(3.0).estimate(&u)?);
    for part in [Part::Cells, Part::Fluxes] {
        assert!(own.total_of(part) > 0.1);
        assert_close(own.total_of(part), built_in.total_of(part), 1e-12);
    }
    Ok(())
}

#[test]
fn a_source_on_an_interface_enters_the_balance_of_fluxes() -> Result<()> {
    let mesh = Mesh::unit_interval(4)?.with_region("low", |x| x.x < 0.5)?.with_interface("mid", |x| x.x == 0.5)?;
    let point_source = face_term(|_: FacePoint<1>| linear(|v: &Traces<1>| -2.0 * v.mean().value()));
    let scheme = diffusion(1.0) + point_source.on_interface("mid", "low") + dirichlet(0.0);
    let tent = Space::new(&mesh, Lagrange::<1>)?.interpolate(|x: Point<1>| x.x.min(1.0 - x.x))?;
    assert_close(scheme.estimate(&tent)?.total(), 0.0, 1e-12);
    Ok(())
}
