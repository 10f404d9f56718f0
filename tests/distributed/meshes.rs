//! What a rank has of a mesh.

use std::collections::HashSet;

use windward::prelude::*;

use crate::launch::on_ranks;
use crate::{BALL, PERIODIC_CUBE, assert_fails, distorted_square};

fn assert_part_of<const D: usize>(part: &Mesh<D>, whole: &Mesh<D>) -> Result<()> {
    for cell in part.cells() {
        let original = whole.cell(cell.global_index())?;
        assert!(cell.points().eq(original.points()) && cell.regions().eq(original.regions()));
        assert_eq!((cell.measure(), cell.is_curved()), (original.measure(), original.is_curved()));
        let index = |cell: Option<windward::mesh::Cell<D>>| cell.map(|cell| cell.global_index());
        assert!(!cell.is_owned() || cell.neighbours().map(index).eq(original.neighbours().map(index)));
    }
    let facts = |mesh: &Mesh<D>| {
        let counts = [mesh.global_cell_count(), mesh.boundary_face_count(), mesh.interior_face_count()];
        let groups = [mesh.regions(), mesh.boundaries(), mesh.interfaces()];
        (counts, groups, mesh.min_diameter(), mesh.max_diameter(), mesh.is_curved(), mesh.is_periodic())
    };
    assert_eq!(facts(part), facts(whole));
    assert!((part.measure() - whole.measure()).abs() < 1e-13);
    Ok(())
}

fn assert_refines_alike<const D: usize>(world: &World, mut whole: Mesh<D>, rounds: usize) -> Result<()> {
    let mut part = world.distribute(&whole)?;
    for _ in 0..rounds {
        assert_part_of(&part, &whole)?;
        (part, whole) = (part.refine_uniformly()?, whole.refine_uniformly()?);
    }
    assert_part_of(&part, &whole)
}

#[test]
fn parts_are_those_of_the_whole_mesh_at_every_refinement() {
    on_ranks(&[1, 3], |world| {
        assert_refines_alike(world, Mesh::<3>::read(BALL)?.with_region("cap", |x| x.z > 0.6)?, 1)?;
        assert_refines_alike(world, Mesh::<3>::read_periodic(PERIODIC_CUBE)?, 1)?;
        assert_refines_alike(world, Mesh::unit_cube(1)?.periodic("left", "right")?.refine_uniformly()?, 2)?;
        let wall = Mesh::slit(2)?.with_interface("wall", |x| (x.x + 0.5).abs() < 1e-9)?;
        assert_refines_alike(world, wall, 2)?;
        assert_refines_alike(world, Mesh::unit_interval(3)?.periodic("left", "right")?, 2)
    });
}

#[test]
fn a_locally_refined_mesh_stays_conforming() {
    on_ranks(&[3], |world| {
        let graded = Mesh::unit_cube(2)?.refine([0, 7], Bisection::Once)?.refine([1, 20], Bisection::Once)?;
        let fine = world.distribute(&graded)?.refine_uniformly()?.refine_uniformly()?;
        assert_eq!(fine.global_cell_count(), 64 * graded.cell_count());
        assert_eq!(fine.boundary_face_count(), 16 * graded.boundary_face_count());
        Ok(())
    });
}

#[test]
fn a_rank_has_its_share_and_one_layer_around_it() {
    on_ranks(&[4], |world| {
        let mesh = world.distribute(&distorted_square(16)?)?.refine_uniformly()?.refine_uniformly()?;
        let own: Vec<_> = mesh.cells().filter(|cell| cell.is_owned()).collect();
        assert!(own.len() as f64 <= 1.02 * mesh.global_cell_count() as f64 / 4.0);
        let vertices: HashSet<_> = own.iter().flat_map(|cell| cell.vertices()).collect();
        assert!(mesh.cells().all(|cell| cell.vertices().any(|vertex| vertices.contains(&vertex))));
        // A quadrant has a layer of 129 cells, and a strip one of 256.
        assert!(mesh.cell_count() - own.len() < 230, "{}", mesh.cell_count() - own.len());
        Ok(())
    });
}

#[test]
fn unsuitable_meshes_are_refused() {
    on_ranks(&[3], |world| {
        assert_fails(world.distribute(&Mesh::unit_square(1)?), "2 cells cannot be spread over 3 ranks");
        assert_fails(world.distribute(&Mesh::unit_square(4 + world.rank() / 2)?), "differs between ranks 0 and 2");
        assert_fails(world.distribute(&world.distribute(&Mesh::unit_square(4)?)?), "distributing is not available");
        Ok(())
    });
}
