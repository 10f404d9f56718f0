use windward::prelude::*;

pub fn run() -> Result<()> {
    let space = Space::new(&Mesh::unit_square(4)?, Lagrange::<1>)?;

    // ANCHOR: march
    let heat = time_derivative() + diffusion(0.1) - source(|x: Point<2>, t: f64| t * x.x) + dirichlet(0.0);
    let mut series = TimeSeries::new("heat.pvd");
    for step in TimeDg::<1>.march(&heat, space.zero(), equal_steps(0.0, 1.0, 10)) {
        let step = step?;
        series.write(step.time(), step.solution())?;
    }
    // ANCHOR_END: march

    // ANCHOR: stepper
    let mut stepper = Stepper::new(Euler, space.project(1.0)?, 0.0);
    for time in equal_steps(0.0, 1.0, 10).skip(1) {
        stepper.step(&(time_derivative() + reaction(stepper.solution())), time)?;
    }
    // ANCHOR_END: stepper
    // For u′ + u² = 0, lagging happens to be exact.
    assert!(stepper.solution().l2_error(0.5)? < 1e-12);
    Ok(())
}
