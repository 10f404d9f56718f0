//! Time and peak memory of one large solve.
//!
//! `cargo bench --bench large -- N` solves 3D convection-diffusion by SIPG and upwinding on N × N × N cubes.

use std::time::Instant;

use windward::prelude::*;

fn main() -> Result<()> {
    let side = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(2);
    let mesh = Mesh::unit_cube(side)?;
    let clock = Instant::now();
    let space = Space::new(&mesh, Discontinuous::<1>)?;
    let (epsilon, wind) = (1e-3, |x: Point<3>| [1.0 + x.y, 2.0 - x.x + x.z, 1.0 + 0.5 * (x.x - x.y)]);
    let scheme = diffusion(epsilon) + interior_penalty(epsilon) + advection(wind) + upwind_jump(wind) - source(1.0);
    let (_, report) = scheme.solve_with(&space, Automatic)?;
    println!("{} unknowns in {:.1?}: {report}", space.size(), clock.elapsed());
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
        println!("peak memory: {}", peak.trim());
    }
    Ok(())
}
