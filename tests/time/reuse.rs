//! Work is reused exactly when that is right.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use windward::linalg::Method;
use windward::prelude::*;

use crate::integrators::{heat, line};
use crate::{assert_close, time_dg};

pub fn transport(wind: [f64; 2]) -> impl Form<2, Scalar = f64> {
    time_derivative() + advection(wind) + upwind_jump(wind)
}

fn factorisations<const D: usize>(steps: impl Iterator<Item = Result<Step<D>>>) -> Result<Vec<usize>> {
    steps.map(|step| Ok(step?.factorisations())).collect()
}

fn square() -> Result<Field<2>> {
    Space::new(&Mesh::unit_square(6)?, Discontinuous::<1>)?.project(|x: Point<2>| 1.0 + x.x * x.y)
}

#[test]
fn constant_matrices_are_factored_once_for_each_step_length() -> Result<()> {
    let (form, zero) = (heat(&|_, t| t, &|_, t| t.sin()), line()?.zero());
    let times = [0.1, 0.2, 0.3, 0.4, 0.6, 0.8];
    assert_eq!(factorisations(Euler.march(&form, zero.clone(), times))?, [1, 0, 0, 1, 0]);
    for q in 0..=4 {
        // One system for each real eigenvalue or conjugate pair.
        let systems = q / 2 + 1;
        assert_eq!(factorisations(time_dg(q, 0).march(&form, zero.clone(), times))?, [systems, 0, 0, systems, 0]);
        assert_eq!(factorisations(time_dg(q, 0).coupled().march(&form, zero.clone(), times))?, [1, 0, 0, 1, 0]);
    }
    let long = factorisations(Euler.march(&form, zero, equal_steps(-7.0, 100.0, 3000)))?;
    assert_eq!(long.iter().sum::<usize>(), 1);
    Ok(())
}

#[test]
fn a_march_is_lazy_and_assembles_constant_parts_once() -> Result<()> {
    let calls = AtomicUsize::new(0);
    let counted = |_: Point<1>| {
        calls.fetch_add(1, Relaxed);
        1.0
    };
    let form = time_derivative().coefficient(counted) + reaction(counted) - source(counted)
        + dirichlet(|_: Point<1>, t: f64| t);
    let mut steps = Euler.march(&form, line()?.zero(), (0..).map(f64::from));
    assert_eq!(calls.load(Relaxed), 0);
    assert_eq!(factorisations(steps.by_ref().take(1))?, [1]);
    assert!(calls.swap(0, Relaxed) > 0);
    assert_eq!(factorisations(steps.by_ref().take(2))?, [0, 0]);
    assert_eq!(calls.load(Relaxed), 0);
    assert_close("the boundary value", &[steps.solution().value_at([0.0])?], &[3.0], 1e-13);
    Ok(())
}

#[test]
fn transport_goes_downwind_under_both_integrators() -> Result<()> {
    fn check(steps: impl Iterator<Item = Result<Step<2>>>, is_constant: bool) -> Result<()> {
        for step in steps {
            let step = step?;
            assert_eq!(step.report().map(|report| report.method()), Some(&Method::Downwind));
            assert_eq!(step.factorisations() == 0, is_constant && step.number() > 1);
        }
        Ok(())
    }
    let times = equal_steps(0.0, 1.0, 4);
    let (steady, wind) = (transport([1.0, 0.3]), |_: Point<2>, t: f64| if t < 0.5 { [1.0, 0.3] } else { [-t, -0.3] });
    let turning = time_derivative() + advection(wind) + upwind_jump(wind);
    check(Euler.march(&steady, square()?, times.clone()), true)?;
    check(Euler.march(&turning, square()?, times.clone()), false)?;
    for q in 0..=2 {
        check(time_dg(q, 0).march(&steady, square()?, times.clone()), true)?;
        check(time_dg(q, 0).coupled().march(&steady, square()?, times.clone()), true)?;
        check(time_dg(q, 0).march(&turning, square()?, times.clone()), false)?;
    }
    Ok(())
}

/// A stepper that has seen other forms gives what a fresh one gives.
fn compare_with_fresh<const D: usize>(
    method: impl Integrator<f64> + Copy,
    initial: Field<D>,
    forms: &[impl Form<D>],
) -> Result<()> {
    let mut used = Stepper::new(method, initial, 0.0);
    for form in forms {
        let (mut fresh, time) = (Stepper::new(method, used.solution().clone(), used.time()), used.time() + 0.25);
        let (computed, expected) = (used.step(form, time)?, fresh.step(form, time)?);
        assert_close("a new form", computed.solution().coefficients(), expected.solution().coefficients(), 1e-12);
    }
    Ok(())
}

#[test]
fn a_new_form_meets_no_stale_factors() -> Result<()> {
    let winds = [[1.0, 0.3], [-1.0, 0.5], [0.0, -2.0]].map(transport);
    // The matrices, the load, the boundary values and the constrained unknowns all change.
    let rods = [(1.0, "left"), (2.0, "left"), (3.0, "right"), (4.0, "left")]
        .map(|(k, end)| time_derivative().coefficient(k) + diffusion(k * k) - source(k) + dirichlet(k).on(end));
    compare_with_fresh(Euler, square()?, &winds)?;
    compare_with_fresh(Euler, line()?.zero(), &rods)?;
    for method in [time_dg(2, 0), time_dg(2, 0).coupled()] {
        compare_with_fresh(method, square()?, &winds)?;
        compare_with_fresh(method, line()?.zero(), &rods)?;
    }
    Ok(())
}

#[test]
fn a_form_may_bring_couplings_that_the_last_did_not_have() -> Result<()> {
    for method in [time_dg(0, 0), time_dg(1, 0), time_dg(1, 0).coupled()] {
        let mut used = Stepper::new(method, square()?, 0.0).with_solver(Direct);
        used.step(&(time_derivative() + mass()), 0.5)?;
        let expected = Stepper::new(method, used.solution().clone(), 0.5).step(&transport([1.0, 0.3]), 1.0)?;
        assert!(used.step(&transport([1.0, 0.3]), 1.0)?.solution().l2_error(expected.solution())? < 1e-12);
    }
    Ok(())
}
