//! Arrays, generators, groups and point location.

use windward::Point;
use windward::mesh::{Mesh, MeshError};

use crate::sizes;

#[test]
fn generators_have_their_sizes_and_sides() -> Result<(), MeshError> {
    fn check<const D: usize>(mesh: Mesh<D>, cells: usize, vertices: usize, measure: f64, sides: &str) {
        assert_eq!((mesh.cell_count(), mesh.vertex_count()), (cells, vertices));
        assert!((mesh.measure() - measure).abs() < 1e-14);
        assert_eq!(sizes(mesh.boundaries()), sides);
        assert_eq!(2 * mesh.interior_face_count() + mesh.boundary_face_count(), (D + 1) * cells);
    }
    check(Mesh::interval([0.0, 0.1, 2.0])?, 2, 3, 2.0, "left 1, right 1");
    check(Mesh::unit_interval(5)?, 5, 6, 1.0, "left 1, right 1");
    check(Mesh::rectangle([-1.0, 0.0], [2.0, 0.5], [3, 2])?, 12, 12, 1.5, "left 2, right 2, bottom 3, top 3");
    check(Mesh::triangle([[0.0, 0.0], [1.0, 1.0], [0.0, 1.0]], 4)?, 16, 15, 0.5, "ab 4, bc 4, ca 4");
    check(Mesh::l_shape(2)?, 24, 21, 3.0, "left 4, right 2, bottom 2, top 4, notch 4");
    check(Mesh::slit(2)?, 32, 27, 4.0, "left 4, right 4, bottom 4, top 4, slit 4");
    let cuboid = Mesh::cuboid([0.0; 3], [1.0, 2.0, 3.0], [1, 2, 3])?;
    check(cuboid, 36, 24, 6.0, "left 12, right 12, front 6, back 6, bottom 4, top 4");
    Ok(())
}

#[test]
fn indices_are_the_callers() -> Result<(), MeshError> {
    let vertices = [[1.0, 1.0], [9.0, 9.0], [0.0, 0.0], [1.0, 0.0], [0.0, 1.0]];
    let cells = [[4, 0, 2], [3, 0, 2]];
    let mesh = Mesh::new(vertices, cells)?;
    assert!(mesh.vertices().eq(vertices.map(Point::from)));
    assert!(mesh.cells().zip(cells).all(|(cell, given)| cell.vertices().eq(given)));
    assert!(mesh.cell(0)?.neighbours().map(|cell| cell.map(|cell| cell.index())).eq([Some(1), None, None]));
    assert!(mesh.cell(2).is_err() && mesh.vertex(5).is_err());
    Ok(())
}

#[test]
fn bad_arrays_name_their_fault() {
    let points = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, -1.0], [0.5, 0.5], [0.1, 0.1]];
    let message = |cells: &[[usize; 3]]| Mesh::new(points, cells).unwrap_err().to_string();
    assert!(message(&[]).contains("at least one cell"));
    assert!(message(&[[0, 1, 6]]).contains("cell 0 refers to vertex 6"));
    assert!(message(&[[0, 1, 3], [1, 2, 4]]).contains("cell 1 at (0.5, 0.5) is degenerate"));
    assert!(message(&[[0, 1, 1]]).contains("degenerate"));
    assert!(message(&[[0, 1, 2], [0, 1, 5]]).contains("overlap"));
    assert!(message(&[[0, 1, 2], [2, 1, 0]]).contains("overlap"));
    assert!(message(&[[0, 1, 2], [0, 1, 3], [0, 1, 4]]).contains("shared by three"));
    assert!(matches!(Mesh::new([[0.0], [f64::NAN]], [[0, 1]]), Err(MeshError::NotFinite { vertex: 1, .. })));
    assert!(matches!(Mesh::unit_cube(usize::MAX), Err(MeshError::TooLarge { .. })));
    assert!(matches!(Mesh::unit_square(0), Err(MeshError::InvalidShape { .. })));
    assert!(matches!(Mesh::interval([0.0, 1.0, 0.5]), Err(MeshError::InvalidShape { .. })));
}

#[test]
fn groups_by_predicate_may_overlap() -> Result<(), MeshError> {
    let plain = Mesh::unit_square(4)?;
    let mesh = (plain.clone().with_region("low", |x| x.y < 0.5)?.with_region("west", |x| x.x < 0.25)?)
        .with_boundary("inlet", |x| x.x == 0.0 && x.y > 0.5)?
        .with_interface("middle", |x| x.y == 0.5)?;
    assert_eq!(sizes(mesh.regions()), "low 16, west 8");
    assert_eq!(sizes(mesh.boundaries()), "left 4, right 4, bottom 4, top 4, inlet 2");
    assert_eq!(sizes(mesh.interfaces()), "middle 4");
    assert!(mesh.cell_containing([0.1, 0.2])?.regions().eq(["low", "west"]));
    assert!(plain.regions().is_empty());
    assert!(matches!(plain.with_boundary("far", |x| x.x > 2.0), Err(MeshError::EmptyGroup { .. })));
    Ok(())
}

#[test]
fn points_are_found_in_strongly_graded_meshes() -> Result<(), MeshError> {
    let mesh = Mesh::unit_cube(8)?.mapped(|x| x.map(|t| t.powi(12)))?;
    for cell in mesh.cells() {
        assert_eq!(mesh.cell_containing(cell.centroid())?.index(), cell.index());
    }
    assert!(matches!(mesh.cell_containing([0.5, 1.0 + 1e-9, 0.5]), Err(MeshError::Outside { .. })));
    assert!(mesh.cell_containing([0.5, f64::NAN, 0.5]).is_err());
    Ok(())
}

#[test]
fn the_lowest_index_wins_at_a_shared_point() -> Result<(), MeshError> {
    let mesh = Mesh::rectangle([1e3, 0.1], [1e3 + 0.7, 0.4], [7, 9])?;
    for (vertex, point) in mesh.vertices().enumerate() {
        let first = mesh.cells().position(|cell| cell.vertices().any(|v| v == vertex));
        assert_eq!(Some(mesh.cell_containing(point)?.index()), first);
    }
    Ok(())
}
