use windward::prelude::*;

pub fn run() -> Result<()> {
    let space = Space::new(&Mesh::unit_square(3)?, Discontinuous::<1>)?;
    let b = [1.0, 0.0];

    // ANCHOR: nearest
    let a = diffusion(1.0) + interior_penalty(1.0) + advection(b) + upwind_jump(b);
    let problem = eigen(&a, &mass(), &space);
    for mode in problem.nearest(0.0, 3)? {
        println!("{:.8}, residual {:.0e}", mode.value(), mode.residual());
    }
    // ANCHOR_END: nearest

    // ANCHOR: pseudospectrum
    let grid = problem.pseudospectrum(0.0..=100.0, -30.0..=30.0, [6, 4])?;
    Plot::new().pseudospectra(grid.re(), grid.im(), grid.resolvent_norms()).write("pseudospectra.svg")?;
    // ANCHOR_END: pseudospectrum

    // ANCHOR: salvage
    let modes = problem.nearest(0.0, 6).or_else(|error| problem.salvage(error))?;
    // ANCHOR_END: salvage
    assert!(modes.values().len() >= 6);
    Ok(())
}
