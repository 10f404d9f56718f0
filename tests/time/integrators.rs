//! What the integrators promise for any form.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::{Data, assert_close, errors, orders, time_dg, uneven_steps};

/// Constant matrices, with a load and boundary values that depend on time.
pub fn heat(f: Data<1>, g: Data<1>) -> impl Form<1, Scalar = f64> {
    time_derivative() + diffusion(0.5) - source(f) + dirichlet(g)
}

pub fn line() -> Result<Space<1>> {
    Space::new(&Mesh::unit_interval(4)?, Lagrange::<2>)
}

/// i ψₜ = −½ ψₓₓ + V ψ.
fn schroedinger(potential: f64) -> impl Form<1, Scalar = Complex64> {
    time_derivative().coefficient(-Complex64::I) + diffusion(0.5) + reaction(potential)
}

/// On one constant, the equation is ψ′ = −10 i ψ.
#[test]
fn orders_on_a_problem_that_is_not_stiff() -> Result<()> {
    let one = Space::new(&Mesh::unit_interval(1)?, Discontinuous::<0>)?.project(1.0)?;
    for (q, n) in [256, 128, 32, 16, 12].into_iter().enumerate() {
        let measured = orders(n, |n| {
            let steps = time_dg(q, 0).march(&schroedinger(10.0), one.clone(), equal_steps(0.0, 1.0, n));
            errors(steps, |psi, t| psi.l2_error(Complex64::cis(-10.0 * t)))
        })?;
        assert_close(&format!("Q = {q}"), &measured, &[q as f64 + 1.0, 2.0 * q as f64 + 1.0], 0.15);
    }
    Ok(())
}

#[test]
fn a_wave_packet_moves_and_spreads() -> Result<()> {
    let packet = |x: Point<1>, t: f64| {
        let (width, k) = (Complex64::new(1.0, t), 2.0);
        (-(x.x - k * t).powi(2) / (2.0 * width)).exp() * Complex64::cis(k * x.x - 0.5 * k * k * t) / width.sqrt()
    };
    let mesh = Mesh::interval(equal_steps(-10.0, 14.0, 192))?;
    let initial = Space::new(&mesh, Lagrange::<4>)?.project(|x: Point<1>| packet(x, 0.0))?;
    let run =
        |method| Integrator::march(method, &schroedinger(0.0), initial.clone(), equal_steps(0.0, 1.0, 20)).finish();
    let psi = run(time_dg(3, 0))?;
    let error = psi.l2_error(|x: Point<1>| packet(x, 1.0))?;
    assert!(error < 1e-6, "the error is {error}");
    assert!(run(time_dg(3, 0).coupled())?.l2_error(&psi)? < 1e-11);
    Ok(())
}

#[test]
fn decoupled_and_coupled_solves_agree() -> Result<()> {
    let form = heat(&|x, t| (x.x + 5.0 * t).sin(), &|x, t| (x.x - 3.0 * t).cos());
    let initial = line()?.project(|x: Point<1>| x.x.exp())?;
    for q in 0..=4 {
        let [apart, together] = [time_dg(q, 1), time_dg(q, 1).coupled()]
            .map(|method| method.march(&form, initial.clone(), uneven_steps(4)));
        for (apart, together) in apart.zip(together) {
            let (apart, together) = (apart?, together?);
            for time in equal_steps(apart.start_time(), apart.time(), 4) {
                assert_close(
                    &format!("Q = {q}"),
                    apart.at(time)?.coefficients(),
                    together.at(time)?.coefficients(),
                    1e-11,
                );
            }
        }
    }
    Ok(())
}

#[test]
fn polynomials_in_time_are_exact_throughout_a_step() -> Result<()> {
    for q in 1..=4 {
        let u = |x: Point<1>, t: f64| (1.0 + t).powi(q) * x.x * x.x;
        let rate = |x: Point<1>, t: f64| f64::from(q) * u(x, t) / (1.0 + t);
        let f = |x: Point<1>, t: f64| rate(x, t) - (1.0 + t).powi(q);
        let initial = line()?.interpolate(|x: Point<1>| u(x, 0.0))?;
        for step in time_dg(q as usize, 0).march(&heat(&f, &u), initial, [0.0, 0.3, 1.0]) {
            let step = step?;
            for t in equal_steps(step.start_time(), step.time(), 3) {
                assert!(step.at(t)?.l2_error(|x: Point<1>| u(x, t))? < 1e-11, "Q = {q} at t = {t}");
            }
            assert!(step.rate().l2_error(|x: Point<1>| rate(x, step.time()))? < 1e-9);
        }
    }
    Ok(())
}

#[test]
fn boundary_values_match_at_the_end_and_in_their_moments() -> Result<()> {
    let form = heat(&|_, _| 0.0, &|_, t| t.powi(5));
    // Simpson's rule, on so many intervals that its error is below 1e-10.
    let weight = |k: usize| [2.0, 4.0][k % 2] / if k.is_multiple_of(1000) { 6000.0 } else { 3000.0 };
    for q in 0..=4 {
        let step = Stepper::new(time_dg(q, 2), line()?.zero(), 0.0).step(&form, 1.0)?;
        assert!((step.solution().value_at([0.0])? - 1.0).abs() < 1e-12);
        let samples = equal_steps(0.0, 1.0, 1000).map(|t| Ok((t, step.at(t)?.value_at([0.0])?)));
        let samples = samples.collect::<Result<Vec<_>>>()?;
        for power in 0..q as i32 {
            let moment: f64 = samples.iter().enumerate().map(|(k, (t, u))| weight(k) * u * t.powi(power)).sum();
            assert_close(&format!("Q = {q}, moment {power}"), &[moment], &[1.0 / f64::from(power + 6)], 1e-10);
        }
    }
    Ok(())
}

#[test]
fn a_step_has_both_limits_at_its_start() -> Result<()> {
    // One step of degree 1 for u′ + u = 0 from 1 is the line from 10/11 to 4/11.
    let one = Space::new(&Mesh::unit_interval(1)?, Discontinuous::<0>)?.project(1.0)?;
    let step = Stepper::new(TimeDg::<1>, one, 0.0).step(&(time_derivative() + mass()), 1.0)?;
    let computed = [step.previous().integral()?, step.at(0.0)?.integral()?, step.solution().integral()?];
    assert_close("the limits", &computed, &[1.0, 10.0 / 11.0, 4.0 / 11.0], 1e-13);
    assert!(step.at(1.5).unwrap_err().to_string().contains("outside the step"));
    Ok(())
}

#[test]
fn an_integrator_from_outside_the_crate() -> Result<()> {
    struct Midpoint;

    impl<S: Scalar> Integrator<S> for Midpoint {
        fn advance(&mut self, problem: &mut Evolution<S>, u: &[S], start: f64, end: f64) -> Result<Slab<S>> {
            let middle = problem.solve_implicit(0.5 * (start + end), 0.5 * (end - start), u)?;
            Ok(Slab::ending_in(middle.iter().zip(u).map(|(&middle, &u)| middle * 2.0 - u).collect()))
        }
    }

    let u = |x: Point<1>, t: f64| t.exp() * x.x * (1.0 - x.x);
    let f = |x: Point<1>, t: f64| u(x, t) + t.exp();
    let (form, initial) = (heat(&f, &u), line()?.interpolate(|x: Point<1>| u(x, 0.0))?);
    let order = orders(16, |n| {
        let last = Midpoint.march(&form, initial.clone(), equal_steps(0.0, 1.0, n)).finish()?;
        Ok([last.l2_error(|x: Point<1>| u(x, 1.0))?])
    })?;
    assert_close("the midpoint rule", &order, &[2.0], 0.1);
    Ok(())
}

#[test]
fn a_bump_returns_around_a_periodic_square() -> Result<()> {
    let bump = |x: Point<2>| ((PI * x.x).sin() * (PI * x.y).sin()).powi(4);
    let [order] = orders(12, |n| {
        let mesh = Mesh::unit_square(n)?.periodic("left", "right")?.periodic("bottom", "top")?;
        let initial = Space::new(&mesh, Discontinuous::<2>)?.project(bump)?;
        let form = crate::reuse::transport([1.0, -1.0]);
        let u = time_dg(2, 0).march(&form, initial.clone(), equal_steps(0.0, 1.0, 2 * n)).finish()?;
        assert_close("the integral", &[u.integral()?], &[initial.integral()?], 1e-13);
        Ok([u.l2_error(bump)?])
    })?;
    assert!(order > 2.8, "the order is {order}");
    Ok(())
}
