//! How well assembly scales over MPI ranks, against as many independent runs on the same cores.
//!
//! ```sh
//! export RAYON_NUM_THREADS=1
//! cargo bench --features petsc --bench ranks --config 'target."cfg(unix)".runner = "mpirun -n 2"'
//! ```

use std::time::Instant;

use windward::prelude::*;

const ROUNDS: usize = 15;

fn median(mut numbers: Vec<f64>) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[numbers.len() / 2]
}

fn measure(world: &World) -> Result<()> {
    let coarse = Mesh::unit_cube(if std::env::args().any(|argument| argument == "--bench") { 10 } else { 1 })?;
    let twice = |mesh: &Mesh<3>| mesh.refine_uniformly()?.refine_uniformly();
    let (whole, part) = (twice(&coarse)?, twice(&world.distribute(&coarse)?)?);
    let (whole, part) = (Space::new(&whole, Discontinuous::<1>)?, Space::new(&part, Discontinuous::<1>)?);
    let wind = [1.0, 0.6, 0.3];
    let scheme = diffusion(0.01) + advection(wind) - source(1.0)
        + interior_penalty(0.01).dirichlet(0.0)
        + upwind_jump(wind).inflow(0.0);

    // Counting the unknowns makes all ranks wait for the last.
    let seconds = |space: &Space<3>| -> Result<f64> {
        part.global_size()?;
        let clock = Instant::now();
        let _system = (scheme.matrix(space)?, scheme.load(space)?);
        part.global_size()?;
        Ok(clock.elapsed().as_secs_f64())
    };
    // In turns, so that both see the same load on the machine.
    let rounds = (0..ROUNDS).map(|_| Ok([seconds(&whole)?, seconds(&part)?])).collect::<Result<Vec<_>>>()?;
    let over_rounds = |number: &dyn Fn(&[f64; 2]) -> f64| median(rounds.iter().map(number).collect());
    if world.rank() == 0 {
        let ranks = world.rank_count();
        println!("SIPG + upwind of degree 1 on {} tetrahedra, medians of {ROUNDS} rounds", whole.mesh().cell_count());
        println!("{ranks} independent runs: {:.3} s", over_rounds(&|seconds| seconds[0]));
        println!("{ranks} ranks: {:.3} s", over_rounds(&|seconds| seconds[1]));
        let share = over_rounds(&|[whole, part]| whole / (ranks as f64 * part));
        println!("share of the independent runs' speed-up: {:.0}%", 100.0 * share);
    }
    Ok(())
}

fn main() -> Result<()> {
    distributed::run(measure)
}
