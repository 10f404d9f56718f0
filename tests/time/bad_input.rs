//! Bad input is an error that names its cause, and loses nothing.

use windward::prelude::*;

use crate::integrators::{heat, line};
use crate::time_dg;

#[track_caller]
fn assert_says<T>(result: Result<T>, words: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(words), "`{message}` lacks `{words}`");
}

#[test]
fn times_must_increase() -> Result<()> {
    let (form, zero) = (heat(&|_, _| 1.0, &|_, _| 0.0), line()?.zero());
    let march = |times: &[f64]| Euler.march(&form, zero.clone(), times).finish();
    assert_says(march(&[0.0, 0.5, 0.25]), "0.25 follows 0.5");
    for times in [[1.0, 1.0], [0.0, f64::NAN], [f64::NAN, 1.0], [0.0, f64::INFINITY]] {
        assert_says(march(&times), "must be finite and increase");
    }
    assert_says(march(&[]), "at least one more");
    assert_says(march(&[0.0]), "at least one more");
    Ok(())
}

#[test]
fn a_steady_solve_needs_a_time_for_data_that_vary() -> Result<()> {
    let (space, data) = (line()?, |_: Point<1>, t: f64| t);
    let form = Term::new(heat(&data, &data));
    assert!(matches!(form.solve(&space), Err(Error::NeedsTime { .. })));
    assert_says(space.project(data), "takes a time");
    // −u″ / 2 = 2 with u = 2 at both ends.
    assert!(form.at_time(2.0).solve(&space)?.l2_error(|x: Point<1>| 2.0 + 2.0 * x.x * (1.0 - x.x))? < 1e-12);
    Ok(())
}

#[test]
fn a_march_needs_a_time_derivative_and_enough_points() -> Result<()> {
    assert_says(Euler.march(&mass(), line()?.zero(), [0.0, 1.0]).finish(), "time_derivative");
    let form = heat(&|_, _| 1.0, &|_, _| 0.0);
    assert_says(TimeDg::<2>.points(2).march(&form, line()?.zero(), [0.0, 1.0]).finish(), "must be 3 to 64");
    Ok(())
}

#[test]
fn a_failing_step_leaves_the_state_and_the_files() -> Result<()> {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let mut series = TimeSeries::new(folder.path().join("u.pvd"));
    let form = heat(&|_, t| if t > 0.6 { f64::NAN } else { 1.0 }, &|_, _| 0.0);
    let mut steps = Euler.march(&form, line()?.zero(), equal_steps(0.0, 1.0, 4));
    let outcome = steps.try_for_each(|step| step.and_then(|step| series.write(step.time(), step.solution())));
    assert!(matches!(outcome, Err(Error::Step { number: 3, .. })));
    assert_says(outcome, "step 3, to t = 0.75");
    assert!(steps.next().is_none());
    let good = Euler.march(&form, line()?.zero(), [0.0, 0.25, 0.5]).finish()?;
    assert_eq!(steps.solution().coefficients(), good.coefficients());

    let index = std::fs::read_to_string(series.path()).expect("the index");
    let index = roxmltree::Document::parse(&index).expect("a valid index");
    let files: Vec<_> = index.descendants().filter_map(|node| node.attribute("file")).collect();
    assert!(files.len() == 2 && files.iter().all(|file| folder.path().join(file).is_file()));
    Ok(())
}

#[test]
fn a_stepper_goes_on_after_a_singular_step() -> Result<()> {
    let form = |capacity: f64| time_derivative().coefficient(capacity) - source(1.0);
    for method in [time_dg(0, 0), time_dg(1, 0), time_dg(1, 0).coupled()] {
        let mut stepper = Stepper::new(method, line()?.zero(), 0.0);
        stepper.step(&form(1.0), 1.0)?;
        assert_says(stepper.step(&form(0.0), 2.0), "step 2, to t = 2");
        assert_eq!(stepper.time(), 1.0);
        let step = stepper.step(&form(1.0), 2.0)?;
        assert!(step.number() == 2 && step.solution().l2_error(2.0)? < 1e-12);
    }
    Ok(())
}
