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
    Ok(())
}
