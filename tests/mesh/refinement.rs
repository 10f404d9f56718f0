//! Bisection and coarsening under random marking.

use fastrand::Rng;
use windward::mesh::{Bisection, Mesh, MeshError};
use windward::{Point, Vector};

/// A unit box with its inner vertices shaken, so that the longest edges fall in no pattern.
fn shaken<const D: usize>(mesh: Mesh<D>) -> Mesh<D> {
    let shake = |x: Point<D>| {
        let mut rng = Rng::with_seed(x.iter().fold(1, |seed, t| seed * 31 + (t * 12.0).round() as u64 % 12));
        x + Vector::<D>::from_fn(|k, _| if x[k] == 0.0 || x[k] == 1.0 { 0.0 } else { 0.16 * (rng.f64() - 0.5) })
    };
    mesh.with_region("west", |x| x[0] < 0.34).unwrap().mapped(shake).unwrap()
}

fn west_measure<const D: usize>(mesh: &Mesh<D>) -> f64 {
    mesh.cells().filter(|cell| cell.regions().eq(["west"])).map(|cell| cell.measure()).sum()
}

fn worst_quality<const D: usize>(mesh: &Mesh<D>) -> f64 {
    mesh.cells().map(|cell| cell.quality()).fold(1.0, f64::min)
}

fn refine_and_return<const D: usize>(root: Mesh<D>, how: Bisection) -> Result<(), MeshError> {
    let mut rng = Rng::with_seed(D as u64);
    let mut mesh = root.clone();
    for round in 0..30 {
        let count = mesh.cell_count();
        let corner = mesh.cell_containing([0.0; D])?.index();
        let coarsen: Vec<_> = (0..count).filter(|_| round % 2 == 1 && rng.f64() < 0.9).collect();
        mesh = mesh.adapt([corner, rng.usize(..count)], coarsen, how)?;
        // A hanging vertex would leave faces without a neighbour that are in no named side.
        assert_eq!(mesh.boundaries().iter().map(|side| side.size()).sum::<usize>(), mesh.boundary_face_count());
        assert!((mesh.measure() - 1.0).abs() < 1e-13);
        assert!((west_measure(&mesh) - west_measure(&root)).abs() < 1e-13);
        assert!(worst_quality(&mesh) > 0.3 * worst_quality(&root));
    }
    assert!(mesh.min_diameter() < root.max_diameter() / 500.0);
    while mesh.cell_count() > root.cell_count() {
        let coarser = mesh.coarsen(0..mesh.cell_count(), how)?;
        assert!(coarser.cell_count() < mesh.cell_count());
        mesh = coarser;
    }
    assert!(mesh.vertices().eq(root.vertices()));
    assert!(mesh.cells().zip(root.cells()).all(|(a, b)| a.vertices().eq(b.vertices())));
    assert_eq!((mesh.boundaries(), mesh.interfaces()), (root.boundaries(), root.interfaces()));
    Ok(())
}

#[test]
fn random_rounds_keep_the_mesh_sound_and_can_be_undone() -> Result<(), MeshError> {
    for how in [Bisection::Once, Bisection::AllEdges] {
        refine_and_return(shaken(Mesh::unit_interval(3)?), how)?;
        refine_and_return(shaken(Mesh::unit_square(3)?), how)?;
        refine_and_return(shaken(Mesh::unit_cube(3)?), how)?;
    }
    Ok(())
}

#[test]
fn periodic_sides_are_refined_together() -> Result<(), MeshError> {
    for how in [Bisection::Once, Bisection::AllEdges] {
        refine_and_return(shaken(Mesh::unit_interval(3)?).periodic("left", "right")?, how)?;
        for n in [1, 3] {
            let square = Mesh::unit_square(n)?.with_region("west", |x| x.x < 0.34)?;
            refine_and_return(square.periodic("left", "right")?.periodic("top", "bottom")?, how)?;
            let cube = shaken(Mesh::unit_cube(n)?).periodic("left", "right")?.periodic("front", "back")?;
            refine_and_return(cube.periodic("bottom", "top")?, how)?;
        }
    }
    Ok(())
}

#[test]
fn uniform_refinement_halves_every_edge() -> Result<(), MeshError> {
    let root = shaken(Mesh::unit_cube(3)?).with_interface("some", |x| x.y < 0.2)?;
    let once = root.refine_uniformly()?;
    let twice = once.refine_uniformly()?;
    assert_eq!((twice.cell_count(), twice.vertex_count()), (64 * root.cell_count(), 13 * 13 * 13));
    assert_eq!(twice.interfaces()[0].size(), 16 * root.interfaces()[0].size());
    assert_eq!(twice.coarsen(0..twice.cell_count(), Bisection::AllEdges)?.cell_count(), once.cell_count());
    Ok(())
}

#[test]
fn cells_of_different_regions_do_not_merge() -> Result<(), MeshError> {
    let mesh = Mesh::unit_interval(2)?.refine_uniformly()?.with_region("end", |x| x.x < 0.25)?;
    let coarser = mesh.coarsen(0..4, Bisection::Once)?;
    assert_eq!((coarser.cell_count(), coarser.regions()), (3, mesh.regions()));
    Ok(())
}

#[test]
fn refinement_ends_with_an_error_at_the_resolution_of_floats() -> Result<(), MeshError> {
    let start = Mesh::unit_square(1)?;
    assert!(matches!(start.refine([2], Bisection::Once), Err(MeshError::NoSuchCell { index: 2, .. })));
    let end =
        (0..200).try_fold(start, |mesh, _| mesh.refine([mesh.cell_containing([0.3, 0.4])?.index()], Bisection::Once));
    assert!(matches!(end, Err(MeshError::TooFine { .. })));
    Ok(())
}

#[test]
fn tetrahedra_that_force_each_other_still_coarsen() -> crate::Outcome {
    let root = Mesh::<3>::read_periodic("tests/mesh/files/cube.msh")?;
    for root in [Mesh::<3>::read("tests/mesh/files/cube.msh")?, root] {
        let refine = |mesh: Mesh<3>, round| mesh.refine((round..mesh.cell_count()).step_by(7), Bisection::Once);
        let mut mesh = (0..3).try_fold(root.clone(), refine)?;
        assert_eq!(mesh.boundaries().iter().map(|side| side.size()).sum::<usize>(), mesh.boundary_face_count());
        while mesh.cell_count() > root.cell_count() {
            let coarser = mesh.coarsen(0..mesh.cell_count(), Bisection::Once)?;
            assert!(coarser.cell_count() < mesh.cell_count());
            mesh = coarser;
        }
    }
    Ok(())
}
