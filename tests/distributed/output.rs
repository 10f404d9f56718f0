//! Pieces and their indices.

use std::fs;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use windward::prelude::*;

use crate::launch::on_ranks;
use crate::{assert_fails, distorted_square};

fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// One attribute of all elements with this tag.
fn attributes(file: &Path, tag: &str, attribute: &str) -> Vec<String> {
    let text = fs::read_to_string(file).unwrap();
    let document = roxmltree::Document::parse(&text).unwrap();
    let tagged = document.descendants().filter(|node| node.has_tag_name(tag));
    tagged.map(|node| node.attribute(attribute).unwrap().to_owned()).collect()
}

fn numbers(piece: &Path, name: &str) -> Vec<f64> {
    let text = fs::read_to_string(piece).unwrap();
    let document = roxmltree::Document::parse(&text).unwrap();
    let array = document.descendants().find(|node| node.attribute("Name") == Some(name)).unwrap();
    bytemuck::pod_collect_to_vec(&STANDARD.decode(array.text().unwrap()).unwrap()[8..])
}

#[test]
fn a_series_has_every_cell_once_in_each_step() {
    let folder = folder("pvtu");
    on_ranks(&[3], |world| {
        if world.rank() == 0 {
            let _ = fs::remove_dir_all(&folder);
        }
        let mesh = world.distribute(&distorted_square(6)?)?;
        let mut series = TimeSeries::new(folder.join("wave"));
        // The first has the mesh's own vertices as its points, and the second nodes for each cell.
        for (time, space) in [(0.0, Space::new(&mesh, Lagrange::<1>)?), (0.5, Space::new(&mesh, Discontinuous::<2>)?)] {
            let u = space.interpolate(|x: Point<2>| x.x + 2.0 * x.y)?;
            let indices = mesh.cells().map(|cell| cell.global_index() as f64);
            series.write(time, Vtu::new(&mesh).field("u", &u).cells("index", indices))?;
        }

        let steps = attributes(series.path(), "DataSet", "file");
        assert_eq!(steps, ["wave_00000.pvtu", "wave_00001.pvtu"]);
        for index in steps.iter().map(|step| folder.join(step)) {
            assert_eq!(attributes(&index, "PDataArray", "Name"), ["Points", "u", "index"]);
            let (pieces, mut cells) = (attributes(&index, "Piece", "Source"), Vec::new());
            assert_eq!(pieces.len(), 3);
            for piece in pieces.iter().map(|piece| folder.join(piece)) {
                let (points, u) = (numbers(&piece, "Points"), numbers(&piece, "u"));
                assert_eq!(points.len(), 3 * u.len());
                assert!(points.chunks(3).zip(u).all(|(x, u)| (x[0] + 2.0 * x[1] - u).abs() < 1e-13));
                cells.extend(numbers(&piece, "index"));
            }
            cells.sort_by(f64::total_cmp);
            assert!(cells.into_iter().eq((0..72).map(f64::from)));
        }
        Ok(())
    });
}

#[test]
fn a_piece_that_cannot_be_written_leaves_all_old_ones() {
    let folder = folder("blocked");
    on_ranks(&[2], |world| {
        if world.rank() == 0 {
            fs::create_dir_all(folder.join("u_1.vtu")).unwrap();
            fs::write(folder.join("u_0.vtu"), "old").unwrap();
        }
        let mesh = world.distribute(&distorted_square(4)?)?;
        assert_fails(mesh.write_vtu(folder.join("u.vtu")), "on rank 1: cannot write");
        assert_eq!(fs::read_to_string(folder.join("u_0.vtu")).unwrap(), "old");
        assert!(!folder.join("u.pvtu").exists());
        Ok(())
    });
}
