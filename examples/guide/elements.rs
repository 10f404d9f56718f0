use windward::prelude::*;

pub fn run() -> Result<()> {
    let (mesh, degree) = (Mesh::unit_square(2)?, 1);

    // ANCHOR: degree
    let space = with_degree!(degree, R in [0, 1, 2] => Space::new(&mesh, Discontinuous::<R>))?;
    // ANCHOR_END: degree

    // ANCHOR: integral
    let u = space.project(|x: Point<2>| (x.x * x.y).exp())?;
    let jumps = space.integrate_faces(|p| u.traces(p).jump().value().powi(2) / p.diameter())?;
    // ANCHOR_END: integral
    assert!(0.0 < jumps && jumps < 0.1);
    Ok(())
}
