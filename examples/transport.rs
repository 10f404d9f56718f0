//! Kang and Yu's discontinuous streamline diffusion scheme (2), for a band that a rotation carries through a mesh.
//!
//! `cargo run --release --example transport -- [--mesh FILE] [--degree R] [--out DIR]`

mod common;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use common::{Options, Outcome};
use windward::prelude::*;

fn transport() -> Outcome {
    let mut arguments = pico_args::Arguments::from_env();
    let wedge = PathBuf::from(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/meshes/wedge.msh"));
    let file = arguments.opt_value_from_str("--mesh")?.unwrap_or(wedge);
    let degree: usize = arguments.opt_value_from_str("--degree")?.unwrap_or(2);
    let options = Options::parse_rest("transport", "[--mesh FILE] [--degree R] ", arguments)?;

    let clock = Instant::now();
    let mesh = Mesh::<2>::read(&file)?;
    println!("mesh: {} triangles, read in {:.1?}", mesh.cell_count(), clock.elapsed());

    // The problem is scaled to the mesh: the rotation is about the lower left corner of its bounding box.
    let corner = mesh.vertices().fold(Point::from([f64::MAX; 2]), |corner, vertex| corner.inf(&vertex));
    let size = mesh.vertices().map(|vertex| (vertex - corner).norm()).fold(0.0, f64::max);

    let clock = Instant::now();
    // ANCHOR: scheme
    let beta = |x: Point<2>| [corner.y - x.y, x.x - corner.x];
    let exact = |x: Point<2>| {
        let r = (x - corner) / size;
        if (0.35..0.7).contains(&r.norm()) { (-r.y.atan2(r.x)).exp() } else { 0.0 }
    };
    let delta = (mesh.min_diameter() / size).powi(2);

    let space = with_degree!(degree, R in [0, 1, 2, 3, 4, 5, 6, 7, 8] => Space::new(&mesh, Discontinuous::<R>))?;
    let scheme = (advection(beta) + reaction(1.0)).streamline_diffusion(beta, delta)
        + upwind_jump(beta).weight(1.0 + delta).inflow(exact);
    let (u, report) = scheme.solve_with(&space, Automatic)?;
    // ANCHOR_END: scheme
    println!("space: degree {degree}, {} unknowns, assembled and solved in {:.1?}", space.size(), clock.elapsed());
    println!("solver: {report}");
    println!("L2 error: {:.3e}", u.l2_error(exact)?);

    u.write_vtu(options.path("u.vtu"))?;
    Picture::field(&u)
        .title(format!("Transport, degree {degree}"))
        .label("u")
        .range(0.0, 1.0)
        .write(options.path("u.svg"))?;
    println!("wrote u.vtu and u.svg to {}", options.out.display());
    Ok(())
}

fn main() -> ExitCode {
    common::run(transport)
}
