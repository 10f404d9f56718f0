use windward::prelude::*;

pub fn main() -> Result<()> {
    let mesh = Mesh::unit_square(2)?;
    #[cfg(mistake)]
    // ANCHOR: mistake
    let space = Space::new(&mesh, Lagrange::<0>)?;
    // ANCHOR_END: mistake
    #[cfg(not(mistake))]
    // ANCHOR: cure
    let space = Space::new(&mesh, Discontinuous::<0>)?;
    // ANCHOR_END: cure
    assert!(space.interpolate(1.0)?.l2_error(1.0)? < 1e-12);
    Ok(())
}
