//! The cost per cell of each stage of an adaptive round, at 100 000 and at a million triangles.
//!
//! `cargo bench --bench adaptive_round`. Under `cargo test` the meshes are a hundred times smaller.

use std::time::Instant;

use windward::prelude::*;

const STAGES: [&str; 5] = ["solve", "estimate", "mark", "refine", "transfer"];
const REPEATS: usize = 3;

/// The seconds that each stage takes, for Kang and Yu's scheme of degree 1 on an interior layer.
fn round(mesh: &Mesh<2>) -> Result<[f64; 5]> {
    let (wind, delta) = ([1.0, 0.6], mesh.min_diameter().powi(2));
    let scheme = (advection(wind) + reaction(1.0)).streamline_diffusion(wind, delta)
        + upwind_jump(wind).weight(1.0 + delta).inflow(|x: Point<2>| (100.0 * (x.y - 0.25)).tanh());
    let mut clock = Instant::now();
    let mut lap = || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();

    let u = scheme.solve(&Space::new(mesh, Discontinuous::<1>)?)?;
    let solve = lap();
    let eta = scheme.estimate(&u)?;
    let estimate = lap();
    let marked = Marking::Bulk(0.9).select(eta.indicators())?;
    let mark = lap();
    let finer = mesh.refine(&marked, Bisection::AllEdges)?;
    let refine = lap();
    std::hint::black_box(u.transfer(&Space::new(&finer, Discontinuous::<1>)?)?);
    Ok([solve, estimate, mark, refine, lap()])
}

fn main() -> Result<()> {
    let is_quick = !std::env::args().any(|argument| argument == "--bench");
    let mut table = Table::new(["triangles"].into_iter().chain(STAGES).chain(["round"]));
    for squares in if is_quick { [3, 9] } else { [28, 89] } {
        // Bisected six times, as a mesh in the middle of a run is.
        let mesh = (0..3).try_fold(Mesh::unit_square(squares)?, |mesh, _| mesh.refine_uniformly())?;
        let mut best = [f64::INFINITY; 5];
        for _ in 0..REPEATS {
            best.iter_mut().zip(round(&mesh)?).for_each(|(best, seconds)| *best = best.min(seconds));
        }
        let per_cell = |seconds: f64| format!("{:.0}", 1e9 * seconds / mesh.cell_count() as f64);
        let costs = best.into_iter().chain([best.iter().sum()]).map(per_cell);
        table.push([mesh.cell_count().to_string()].into_iter().chain(costs))?;
    }
    println!("Nanoseconds per triangle, the best of {REPEATS}. Threads: {}.\n\n{table}", rayon::current_num_threads());
    Ok(())
}
