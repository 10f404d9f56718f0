//! Convection-diffusion in 3D by SIPG with upwinding, on any number of MPI ranks.
//!
//! `cargo build --release --features petsc --example distributed`
//!
//! `mpirun -n 4 target/release/examples/distributed [--mesh FILE] [--refine N] [--out DIR]`

mod common;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use common::{Options, Outcome};
use windward::prelude::*;

fn solve(world: &World, file: Option<PathBuf>, refinements: usize, options: &Options) -> Result<()> {
    let say = |line: String| {
        if world.rank() == 0 {
            println!("{line}");
        }
    };

    let clock = Instant::now();
    // ANCHOR: mesh
    let coarse = match &file {
        Some(file) => Mesh::<3>::read(file)?,
        None => Mesh::unit_cube(8)?,
    };
    let mut mesh = world.distribute(&coarse)?;
    for _ in 0..refinements {
        mesh = mesh.refine_uniformly()?;
    }
    // ANCHOR_END: mesh
    let (cells, ranks) = (mesh.global_cell_count(), world.rank_count());
    say(format!("mesh: {cells} tetrahedra, ranks: {ranks}, made in {:.1?}", clock.elapsed()));

    let clock = Instant::now();
    // ANCHOR: scheme
    // A source that the wind carries out of the domain. The Péclet number is about 100 at any scale.
    let size = mesh.measure().cbrt();
    let (wind, epsilon) = ([1.0, 0.6, 0.3], 0.01 * size);
    let scheme = diffusion(epsilon) + advection(wind) - source(1.0 / size)
        + interior_penalty(epsilon).dirichlet(0.0)
        + upwind_jump(wind).inflow(0.0);
    let space = Space::new(&mesh, Discontinuous::<1>)?;
    let (u, report) = scheme.solve_with(&space, Automatic)?;
    // ANCHOR_END: scheme
    say(format!("space: {} unknowns, assembled and solved in {:.1?}", space.global_size()?, clock.elapsed()));
    say(format!("solver: {report}"));

    let rank = vec![world.rank() as f64; mesh.cell_count()];
    Vtu::new(&mesh).field("u", &u).cells("rank", rank).write(options.path("u.pvtu"))?;
    say(format!("wrote u.pvtu and its pieces to {}", options.out.display()));
    say(format!("L2 norm: {:.12e}", u.l2_norm()?));
    Ok(())
}

fn run() -> Outcome {
    let mut arguments = pico_args::Arguments::from_env();
    let file = arguments.opt_value_from_str("--mesh")?;
    let refinements = arguments.opt_value_from_str("--refine")?.unwrap_or(0);
    let options = Options::parse_rest("distributed", "[--mesh FILE] [--refine N] ", arguments)?;
    Ok(distributed::run(|world| solve(world, file, refinements, &options))?)
}

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    // In one piece, or the lines of the ranks would run into each other.
    let line = format!("error: {error}\n");
    eprint!("{line}");
    ExitCode::FAILURE
}
