use windward::prelude::*;

pub fn main() -> Result<()> {
    let space = Space::new(&Mesh::unit_square(2)?, Lagrange::<1>)?;
    #[cfg(mistake)]
    // ANCHOR: mistake
    let u = (advection([1.0, 0.0, 0.0]) + mass() - source(1.0)).solve(&space)?;
    // ANCHOR_END: mistake
    #[cfg(not(mistake))]
    // ANCHOR: cure
    let u = (advection([1.0, 0.0]) + mass() - source(1.0)).solve(&space)?;
    // ANCHOR_END: cure
    assert!(u.l2_error(1.0)? < 1e-12);
    Ok(())
}
