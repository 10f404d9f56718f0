//! A VTU file from each rank, and their PVTU index.

use std::io::{self, Write};
use std::path::Path;

use super::array::BYTE_ORDER;
use super::grid::{self, Array, open_point_data};
use crate::io::file::replace;
use crate::io::xml::Escaped;
use crate::space::{AnyMesh, on_mesh};
use crate::{Error, Result};

pub(super) fn write(path: &Path, mesh: &AnyMesh, arrays: &[Array]) -> Result<()> {
    let name = path.file_name().and_then(|name| name.to_str()).filter(|name| !name.contains(char::is_control));
    let Some(name) = name else {
        return Err(Error::argument("the path", format!("{path:?} needs a file name in printable UTF-8")));
    };
    let stem = name.strip_suffix(".vtu").or(name.strip_suffix(".pvtu")).unwrap_or(name);
    let (ranks, piece) = (mesh.ranks(), |rank: usize| format!("{stem}_{rank}.vtu"));

    // No piece replaces an older one before all are written, so a failure never leaves a mixture.
    let mut verdict = Ok(());
    let written = replace(&path.with_file_name(piece(ranks.rank())), |out| {
        on_mesh!(mesh, mesh => grid::write(out, mesh, arrays))?;
        out.flush()?;
        verdict = ranks.agree::<(), Error>(Ok(()));
        verdict.as_ref().map(drop).map_err(|_| io::ErrorKind::Other.into())
    });
    verdict?;
    ranks.agree(written.map_err(Error::from))?;
    if ranks.rank() == 0 {
        replace(&path.with_file_name(format!("{stem}.pvtu")), |out| index(out, arrays, (0..ranks.count()).map(piece)))?;
    }
    Ok(())
}

fn index(out: &mut dyn Write, arrays: &[Array], pieces: impl Iterator<Item = String>) -> io::Result<()> {
    let declare = |out: &mut dyn Write, name: &str, components: usize| {
        writeln!(out, r#"<PDataArray type="Float64" Name="{}" NumberOfComponents="{components}"/>"#, Escaped(name))
    };
    let declare_all = |out: &mut dyn Write, on_points: bool| {
        let mut chosen = arrays.iter().filter(|array| array.is_on_points() == on_points);
        chosen.try_for_each(|array| declare(out, &array.name, array.components()))
    };
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<VTKFile type="PUnstructuredGrid" version="1.0" byte_order="{BYTE_ORDER}" header_type="UInt64">"#
    )?;
    writeln!(out, "<PUnstructuredGrid GhostLevel=\"0\">\n<PPoints>")?;
    declare(out, "Points", 3)?;
    writeln!(out, "</PPoints>")?;
    open_point_data(out, "PPointData", arrays)?;
    declare_all(out, true)?;
    writeln!(out, "</PPointData>\n<PCellData>")?;
    declare_all(out, false)?;
    writeln!(out, "</PCellData>")?;
    for piece in pieces {
        writeln!(out, r#"<Piece Source="{}"/>"#, Escaped(&piece))?;
    }
    writeln!(out, "</PUnstructuredGrid>\n</VTKFile>")
}
