//! The README's program: `cargo run --release --example first_picture` writes `out/u.svg`.

// ANCHOR: program
use windward::prelude::*;

fn main() -> Result<()> {
    let mesh = Mesh::unit_square(32)?;
    let space = Space::new(&mesh, Discontinuous::<2>)?;

    // β·∇u + u = 0, with a step on the inflow boundary.
    let beta = |x: Point<2>| [-x.y, x.x];
    let g = |x: Point<2>| if (0.3..0.7).contains(&x.x) { 1.0 } else { 0.0 };
    let scheme = (advection(beta) + reaction(1.0)).streamline_diffusion(beta, Auto) + upwind_jump(beta).inflow(g);

    let u = scheme.solve(&space)?; // finds the downwind order by itself
    println!("‖u‖ = {:.6}", u.l2_norm()?);
    u.write_picture("out/u.svg")?;
    Ok(())
}
// ANCHOR_END: program
