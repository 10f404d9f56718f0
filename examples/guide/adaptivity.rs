use windward::prelude::*;

pub fn run() -> Result<()> {
    let mesh = Mesh::l_shape(1)?;

    // ANCHOR: loop
    let scheme = diffusion(1.0) - source(1.0) + dirichlet(0.0);
    let adapted = Adaptivity::new(0.3).run(&mesh, |mesh| {
        // A scheme that depends on the mesh is built here.
        let u = scheme.solve(&Space::new(mesh, Lagrange::<2>)?)?;
        let estimate = scheme.estimate(&u)?;
        Ok((u, estimate))
    })?;
    println!("η = {}: {}", adapted.best().estimate().total(), adapted.stop());
    // ANCHOR_END: loop
    let (u, estimate) = (adapted.best().solution(), adapted.best().estimate());
    assert!(adapted.rounds() > 1 && estimate.total() <= 0.3);

    // ANCHOR: transfer
    let (to_refine, to_coarsen) = (Marking::Bulk(0.5).select(estimate.indicators())?, estimate.cells_below(1e-2)?);
    let mesh = u.mesh().adapt(to_refine, to_coarsen, Bisection::Once)?;
    let moved = u.transfer(&Space::new(&mesh, Lagrange::<2>)?)?;
    // ANCHOR_END: transfer
    assert!((moved.integral()? - u.integral()?).abs() < 1e-12);
    Ok(())
}
