use windward::prelude::*;

pub fn main() -> Result<()> {
    let space = Space::new(&Mesh::unit_square(2)?, Lagrange::<1>)?;
    // ANCHOR: term
    let along_x = cell_term(|_: CellPoint<2>| bilinear(|u: &Jet<2>, v| u.partial(0) * v.partial(0)));
    let rest = advection([1.0, 0.0]) + mass() - source(1.0);
    // ANCHOR_END: term
    #[cfg(mistake)]
    // ANCHOR: mistake
    let scheme = (rest + along_x).streamline_diffusion([1.0, 0.0], Auto);
    // ANCHOR_END: mistake
    #[cfg(not(mistake))]
    // ANCHOR: cure
    let scheme = rest.streamline_diffusion([1.0, 0.0], Auto) + along_x;
    // ANCHOR_END: cure
    assert!(scheme.solve(&space)?.l2_error(1.0)? < 1e-12);
    Ok(())
}
