use windward::prelude::*;

pub fn run() -> Result<()> {
    // ANCHOR: groups
    let mesh = Mesh::unit_square(4)?
        .with_region("solid", |x| x.y < 0.25)?
        .with_interface("wall", |x| (x.y - 0.25).abs() < 1e-9)?
        .with_boundary("inlet", |x| x.x < 1e-9 && x.y > 0.25)?;
    // ANCHOR_END: groups

    // ANCHOR: periodic
    let torus = Mesh::unit_square(4)?.periodic("left", "right")?.periodic("bottom", "top")?;
    assert_eq!(torus.boundary_face_count(), 0);
    // ANCHOR_END: periodic

    // ANCHOR: refinement
    let fine = mesh.refine_uniformly()?;
    let finer = fine.refine([0, 1], Bisection::AllEdges)?; // or Bisection::Once
    let (to_refine, to_coarsen) = ([0], 1..finer.cell_count());
    let moved = finer.adapt(to_refine, to_coarsen, Bisection::Once)?;
    // ANCHOR_END: refinement
    assert!(moved.cell_count() < finer.cell_count());
    Ok(())
}
