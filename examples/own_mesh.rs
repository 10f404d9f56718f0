//! A hot pipe in a cold stream, on a mesh from Gmsh. It writes `out/channel.vtu` and `out/channel.svg`.
//!
//! `cargo run --release --example own_mesh -- examples/meshes/channel.msh`

// ANCHOR: program
use windward::prelude::*;

fn main() -> Result<()> {
    let file = std::env::args().nth(1).unwrap_or("channel.msh".into());
    let mesh = Mesh::<2>::read(file)?;
    let space = Space::new(&mesh, Lagrange::<2>)?;

    // Potential flow past the pipe, whose radius is 1/4.
    let beta = |x: Point<2>| {
        let w = 1.0 - (0.25 / Complex64::new(x.x, x.y)).powi(2);
        [w.re, -w.im]
    };
    let equation = diffusion(0.005) + advection(beta);
    let conditions = dirichlet(0.0).on("inlet") + dirichlet(1.0).on("pipe");

    let u = (equation.streamline_diffusion(beta, Auto) + conditions).solve(&space)?;
    Vtu::new(&mesh).field("temperature", &u).write("out/channel.vtu")?;
    Picture::field(&u).label("temperature").mesh_lines().write("out/channel.svg")?;
    Ok(())
}
// ANCHOR_END: program
