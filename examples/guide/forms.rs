use windward::prelude::*;

pub fn run() -> Result<()> {
    // ANCHOR: closure
    let gradient_jump = face_term(|p: FacePoint<2>| {
        let (weight, n) = (0.01 * p.diameter().powi(2), p.normal());
        bilinear(move |u: &Traces<2>, v| weight * u.jump().along(n) * v.jump().along(n))
    });
    // ANCHOR_END: closure

    // The slope jumps by 2 along two faces of diameter 1/2.
    let kink = Space::new(&Mesh::unit_square(2)?, Lagrange::<1>)?.interpolate(|x: Point<2>| (x.x - 0.5).abs())?;
    assert!((gradient_jump.evaluate(&kink, &kink)? - 0.01).abs() < 1e-14);

    // ANCHOR: strong_form
    let along_x = cell_term(|_: CellPoint<2>| {
        let strong = || bilinear(|u: &Jet<2>, v| -u.second_partial(0, 0) * v.value()).only::<2, 0>();
        bilinear(|u: &Jet<2>, v| u.partial(0) * v.partial(0)).with_strong_form(strong)
    });
    // ANCHOR_END: strong_form

    // With a wrong strong form, the stabilised scheme would not be exact.
    let (wind, exact) = ([1.0, 0.0], |x: Point<2>| x.x * x.x);
    let equation = along_x + advection(wind) - source(|x: Point<2>| 2.0 * x.x - 2.0);
    let scheme = equation.streamline_diffusion(wind, |x: Point<2>| 0.1 * x.x) + dirichlet(exact);
    let u = scheme.solve(&Space::new(kink.mesh(), Lagrange::<2>)?)?;
    assert!(u.l2_error(exact)? < 1e-12);
    Ok(())
}
