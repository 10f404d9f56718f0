//! Reading every variant of MSH, and writing.

use std::f64::consts::PI;

use windward::mesh::{Bisection, Mesh};

use crate::{Outcome, PLATES, facts, file_of, msh, plate, read};

const PLATE: &str = "16 cells, 12 outer faces, 2.00000000000; all 16, east 8; côté gauche 2, 2 4; seam 2";

#[test]
fn every_version_gives_the_same_mesh() -> Outcome {
    for variant in PLATES {
        let mesh = read::<2>(plate(variant))?;
        assert_eq!(facts(&mesh), PLATE, "{variant}");
        assert_eq!((mesh.vertex_count(), mesh.split_element_count()), (15, 4));
    }
    Ok(())
}

#[test]
fn editors_change_nothing() -> Outcome {
    for variant in ["22", "41"] {
        let text = String::from_utf8(plate(variant))?;
        let marked = format!("\u{feff}{text}");
        let edits: [Vec<u8>; 9] = [
            text.replace('\n', "\r\n").into(),
            text.replace('\n', " \t\n\n").into(),
            text.trim_end().into(),
            text.replace("$EndMeshFormat\n", "$EndMeshFormat\n$Notes\nsee $Nodes\n$EndNotes\n").into(),
            text.chars().map(|latin| latin as u8).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.into(),
        ];
        for edit in edits {
            assert_eq!(facts(&read::<2>(edit)?), PLATE);
        }
    }
    Ok(())
}

#[test]
fn binary_files_may_be_big_endian_with_sparse_tags() -> Outcome {
    let ints = |values: &[i32]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>();
    let sizes = |values: &[u64]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>();
    let node = |x: f64, y: f64| [x, y, 0.0].map(f64::to_be_bytes).concat();
    let (a, b, c) = (node(0.0, 0.0), node(3.0, 0.0), node(0.0, 2.0));
    let far = 1 << 30;
    #[rustfmt::skip]
    let files = [
        [&b"$MeshFormat\n2.2 1 8\n"[..], &ints(&[1]), b"\n$EndMeshFormat\n$Nodes\n3\n",
         &ints(&[7]), &a, &ints(&[far]), &b, &ints(&[2]), &c, b"\n$EndNodes\n$Elements\n1\n",
         &ints(&[2, 1, 0, 5, 7, far, 2]), b"\n$EndElements\n"].concat(),
        [&b"$MeshFormat\n4 1 8\n"[..], &ints(&[1]), b"\n$EndMeshFormat\n$Nodes\n", &sizes(&[1, 3]), &ints(&[1, 2, 0]), &sizes(&[3]),
         &ints(&[7]), &a, &ints(&[far]), &b, &ints(&[2]), &c, b"\n$EndNodes\n$Elements\n",
         &sizes(&[1, 1]), &ints(&[1, 2, 2]), &sizes(&[1]), &ints(&[5, 7, far, 2]), b"\n$EndElements\n"].concat(),
        [&b"$MeshFormat\n4.1 1 8\n"[..], &ints(&[1]), b"\n$EndMeshFormat\n$Nodes\n", &sizes(&[1, 3, 2, 1 << 60]), &ints(&[2, 1, 0]),
         &sizes(&[3, 7, 1 << 60, 2]), &a, &b, &c, b"\n$EndNodes\n$Elements\n",
         &sizes(&[1, 1, 5, 5]), &ints(&[2, 1, 2]), &sizes(&[1, 5, 7, 1 << 60, 2]), b"\n$EndElements\n"].concat(),
    ];
    for file in files {
        assert_eq!(read::<2>(file)?.measure(), 3.0);
    }
    Ok(())
}

#[test]
fn solids_split_conformingly() -> Outcome {
    // Four unit cubes in a row: two hexahedra, two prisms, and three pyramids. The faces between them are warped.
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..30 {
        let mut node = |i: usize| {
            let warp = if (4..12).contains(&i) { 0.9 * (rng.f64() - 0.5) } else { 0.0 };
            [(i / 4) as f64 + warp, [0.0, 1.0, 1.0, 0.0][i % 4], [0.0, 0.0, 1.0, 1.0][i % 4]]
        };
        let nodes: Vec<_> = (0..20).map(&mut node).collect();
        let elements = [
            (5, vec![1, 2, 3, 4, 5, 6, 7, 8]),
            (5, vec![9, 10, 11, 12, 5, 6, 7, 8]),
            (6, vec![9, 10, 14, 12, 11, 15]),
            (6, vec![9, 14, 13, 12, 15, 16]),
            (7, vec![13, 14, 15, 16, 19]),
            (7, vec![13, 17, 18, 14, 19]),
            (7, vec![13, 16, 20, 17, 19]),
        ];
        let mesh = read::<3>(msh(&nodes, &elements))?;
        assert_eq!((mesh.boundary_face_count(), mesh.split_element_count()), (2 * 18, 7));
        assert!((mesh.measure() - 4.0).abs() < 1e-13);
    }
    Ok(())
}

#[test]
fn a_concave_quadrilateral_is_cut_inside() -> Outcome {
    let dart = [[0.0, 0.0, 0.0], [9.0, 1.0, 0.0], [5.0, 0.0, 0.0], [9.0, -1.0, 0.0]];
    assert!((read::<2>(msh(&dart, &[(3, vec![1, 2, 3, 4])]))?.measure() - 5.0).abs() < 1e-14);
    Ok(())
}

#[test]
fn a_curved_cell_has_the_area_of_its_parabola() -> Outcome {
    let nodes = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.5, -0.3], [0.5, 0.5], [0.0, 0.5]].map(|[x, y]| [x, y, 0.0]);
    let mesh = read::<2>(msh(&nodes, &[(9, (1..=6).collect())]))?;
    for mesh in [mesh.refine_uniformly()?.refine([0], Bisection::Once)?, mesh] {
        assert!((mesh.measure() - 0.7).abs() < 1e-15);
        assert!(mesh.cell_containing([0.5, -0.3]).is_ok() && mesh.cell_containing([0.5, -0.3001]).is_err());
    }
    Ok(())
}

#[test]
fn disc_and_ball_are_round() -> Outcome {
    let (disc, ball) = (Mesh::<2>::read("examples/meshes/disc.msh")?, Mesh::<3>::read("examples/meshes/ball.msh")?);
    assert_eq!(disc.cells().filter(|cell| cell.is_curved()).count(), disc.boundary_face_count());
    assert!((disc.measure() - PI).abs() < 1e-4 && (ball.measure() - 4.0 * PI / 3.0).abs() < 0.02);
    assert!((ball.refine_uniformly()?.measure() - ball.measure()).abs() < 1e-13);
    for angle in (0..200).map(f64::from) {
        let at = |radius: f64| disc.cell_containing([radius * angle.cos(), radius * angle.sin()]);
        assert!(at(0.9999).is_ok() && at(1.0001).is_err());
    }
    Ok(())
}

#[test]
fn what_is_written_reads_back() -> Outcome {
    fn round_trip<const D: usize>(mesh: Mesh<D>) -> Outcome {
        let (mesh, file) = (mesh.refine([0, 1], Bisection::AllEdges)?, file_of("old"));
        mesh.write_msh(&file)?;
        let again = if mesh.is_periodic() { Mesh::<D>::read_periodic(&file) } else { Mesh::read(&file) }?;
        assert_eq!(facts(&again), facts(&mesh));
        assert!(again.vertices().zip(mesh.vertices()).all(|(a, b)| (a - b).norm() < 1e-15));
        Ok(())
    }
    round_trip(Mesh::unit_interval(3)?.with_region("a<b & \"c\"", |x| x.x < 0.5)?.periodic("left", "right")?)?;
    round_trip(Mesh::slit(2)?)?;
    round_trip(read::<2>(plate("41"))?.with_boundary("new", |x| x.y == 0.0)?)?;
    round_trip(Mesh::unit_cube(2)?.periodic("left", "right")?.periodic("top", "bottom")?)?;
    round_trip(Mesh::<2>::read("examples/meshes/disc.msh")?)?;
    round_trip(Mesh::<3>::read("examples/meshes/ball.msh")?)
}

#[test]
fn second_order_solids_keep_their_curved_sides() -> Outcome {
    let mesh = Mesh::<3>::read("tests/mesh/files/solids.msh")?;
    // The area between a chord and a parabola is two thirds of chord times height.
    let (chord, height) = (2.0 * (PI / 8.0).sin(), 1.0 - (PI / 8.0).cos());
    let sector = (PI / 4.0).sin() / 2.0 + 2.0 / 3.0 * chord * height;
    assert!((mesh.measure() - 2.0 * sector).abs() < 1e-8, "{}", mesh.measure());
    assert_eq!(crate::sizes(mesh.boundaries()), "mantle 4");
    Ok(())
}
