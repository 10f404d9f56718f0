use windward::prelude::*;

pub fn main() -> Result<()> {
    let space = Space::new(&Mesh::unit_square(2)?, Lagrange::<1>)?;
    #[cfg(mistake)]
    // ANCHOR: mistake
    let u = (mass() - source(|x| x.y)).solve(&space)?;
    // ANCHOR_END: mistake
    #[cfg(not(mistake))]
    // ANCHOR: cure
    let u = (mass() - source(|x: Point<2>| x.y)).solve(&space)?;
    // ANCHOR_END: cure
    assert!(u.l2_error(|x: Point<2>| x.y)? < 1e-12);
    Ok(())
}
