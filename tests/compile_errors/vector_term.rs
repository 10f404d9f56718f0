use windward::prelude::*;

pub fn main() -> Result<()> {
    let mesh = Mesh::unit_square(2)?;
    #[cfg(mistake)]
    // ANCHOR: mistake
    let space = Space::new(&mesh, Lagrange::<1>)?;
    // ANCHOR_END: mistake
    #[cfg(not(mistake))]
    // ANCHOR: cure
    let space = Space::new(&mesh, VectorOf(Lagrange::<1>))?;
    // ANCHOR_END: cure
    // ANCHOR: use
    let u = (grad_div(0.1) + mass() - source([1.0, 2.0])).solve(&space)?;
    // ANCHOR_END: use
    assert!(u.l2_error([1.0, 2.0])? < 1e-12);
    Ok(())
}
