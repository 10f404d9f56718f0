//! Time series.

use std::fs;

use windward::prelude::*;

use crate::common::*;

/// The time of each step in the index, and the number of cells in its file.
fn steps(series: &TimeSeries) -> Vec<(f64, usize)> {
    let text = fs::read_to_string(series.path()).unwrap();
    let document = roxmltree::Document::parse(&text).unwrap();
    let step = |node: roxmltree::Node| {
        let file = read_vtu(&series.path().with_file_name(node.attribute("file").unwrap()));
        (node.attribute("timestep").unwrap().parse().unwrap(), file["Cells/types"].len())
    };
    document.descendants().filter(|node| node.has_tag_name("DataSet")).map(step).collect()
}

#[test]
fn the_index_is_valid_after_every_step_while_the_mesh_changes() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let name = if cfg!(windows) { "a & b" } else { AWKWARD };
    let (mut series, mut expected) = (TimeSeries::new(folder.path().join("run").join(name)), Vec::new());
    assert_eq!(series.path().extension().unwrap(), "pvd");
    for n in 1..5 {
        let (time, u) = (0.1 * n as f64, Space::new(&Mesh::unit_square(n)?, Discontinuous::<1>)?.zero());
        if n < 3 {
            series.write(time, &u)?
        } else {
            series.write(time, Vtu::new(u.mesh()).field("v", &u))?
        }
        expected.push((time, 2 * n * n));
        assert_eq!(steps(&series), expected);
    }
    Ok(())
}

#[test]
fn a_failed_step_does_not_count() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (mut series, mesh) = (TimeSeries::new(folder.path().join("u.pvd")), Mesh::unit_interval(3)?);
    series.write(1.0, &mesh)?;
    assert_fails(series.write(1.0, &mesh), "does not come after");
    assert_fails(series.write(f64::NAN, &mesh), "of step 1 is NaN");
    assert_fails(series.write(2.0, Vtu::new(&mesh).cells("eta", [0.0])), "the mesh has 3");
    series.write(1.5, &mesh)?;
    assert_eq!(steps(&series), [(1.0, 3), (1.5, 3)]);
    Ok(())
}
