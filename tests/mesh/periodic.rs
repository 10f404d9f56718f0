//! Joining sides.

use windward::mesh::Mesh;

use crate::{Outcome, file_of, plate, sizes};

#[test]
fn joined_faces_are_interior() -> Outcome {
    let mesh = Mesh::unit_square(3)?.periodic("left", "right")?;
    assert_eq!(sizes(mesh.boundaries()), "bottom 3, top 3");
    assert_eq!(sizes(mesh.interfaces()), "left 3, right 3");
    let across = mesh.cell_containing([0.99, 0.5])?.index();
    assert!(mesh.cell_containing([0.01, 0.5])?.neighbours().flatten().any(|cell| cell.index() == across));
    Ok(())
}

#[test]
fn files_are_periodic_on_request() -> Outcome {
    for variant in ["40", "41", "41-binary"] {
        let file = file_of(plate(variant));
        assert_eq!(Mesh::<2>::read_periodic(&file)?.boundary_face_count(), 4, "{variant}");
        assert!(!Mesh::<2>::read(&file)?.is_periodic());
    }
    let one_pair = [&plate("22")[..], b"$Periodic\n1\n1 3 1\n3\n4 1\n9 7\n5 2\n$EndPeriodic\n"].concat();
    assert_eq!(Mesh::<2>::read_periodic(file_of(one_pair))?.boundary_face_count(), 8);
    Ok(())
}

#[test]
fn binary_version_4_0_is_periodic_with_or_without_a_matrix() -> Outcome {
    let ints = |values: &[i32]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    let longs = |values: &[i64]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    let floats = |values: &[f64]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    let node = |tag, x, y| [ints(&[tag]), floats(&[x, y, 0.0])].concat();
    #[rustfmt::skip]
    let file = |matrix: &[u8]| file_of([
        &b"$MeshFormat\n4 1 8\n"[..], &ints(&[1]), b"\n$EndMeshFormat\n$Nodes\n", &longs(&[1, 4]), &ints(&[1, 2, 0]), &longs(&[4]),
        &node(1, 0.0, 0.0), &node(2, 1.0, 0.0), &node(3, 1.0, 1.0), &node(4, 0.0, 1.0), b"\n$EndNodes\n$Elements\n",
        &longs(&[1, 2]), &ints(&[1, 2, 2]), &longs(&[2]), &ints(&[1, 1, 2, 3, 2, 1, 3, 4]), b"\n$EndElements\n$Periodic\n",
        &ints(&[1, 1, 2, 4]), matrix, &longs(&[2]), &ints(&[2, 1, 3, 4]), b"\n$EndPeriodic\n",
    ].concat());
    let matrix =
        |x: f64| [longs(&[-1]), floats(&[x, 0., 0., 1., 0., 1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1.])].concat();
    for matrix in [Vec::new(), matrix(1.0)] {
        assert_eq!(Mesh::<2>::read_periodic(file(&matrix))?.boundary_face_count(), 2);
    }
    assert!(Mesh::<2>::read_periodic(file(&matrix(-1.0))).unwrap_err().to_string().contains("only translations"));
    Ok(())
}

#[test]
fn sides_that_do_not_match_are_refused() -> Outcome {
    let square = Mesh::unit_square(3)?;
    let message = |mesh: &Mesh<2>, from: &str, to: &str| mesh.periodic(from, to).unwrap_err().to_string();
    assert!(message(&square, "left", "top").contains("rotations are not supported"));
    assert!(message(&square, "left", "left").contains("opposite sides"));
    assert!(message(&square, "left", "east").contains("it has \"left\", \"right\", \"bottom\", \"top\""));
    assert!(message(&Mesh::l_shape(2)?, "left", "right").contains("\"left\" has 4 faces and \"right\" has 2"));
    assert!(message(&square.mapped(|x| [x.x, x.y.powf(1.0 + x.x)])?, "left", "right").contains("has no image"));
    assert!(message(&square.periodic("left", "right")?, "left", "right").contains("is not a boundary"));
    assert!(square.periodic("left", "right")?.mapped(|x| [x.x, x.y * (1.0 + x.x)]).is_err());

    let turned = String::from_utf8(plate("41"))?.replace("16 1 0 0 0 0 1 0", "16 0 -1 0 0 1 0 0");
    assert!(Mesh::<2>::read_periodic(file_of(turned)).unwrap_err().to_string().contains("only translations"));
    assert!(Mesh::<2>::read_periodic("examples/meshes/disc.msh").unwrap_err().to_string().contains("no $Periodic"));
    Ok(())
}
