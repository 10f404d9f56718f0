//! Three schemes for −εΔu + b·∇u = 1 with u = 0 on the boundary, on a mesh far too coarse for the outflow layers.
//!
//! `cargo run --release --example boundary_layer -- [--out DIR]`

mod common;

use std::process::ExitCode;

use common::{Options, Outcome};
use windward::prelude::*;

fn boundary_layer() -> Outcome {
    let options = Options::parse("boundary_layer")?;
    let mesh = Mesh::unit_square(24)?;
    let (continuous, discontinuous) = (Space::new(&mesh, Lagrange::<1>)?, Space::new(&mesh, Discontinuous::<1>)?);

    // ANCHOR: scheme
    let (epsilon, b) = (1e-3, [1.0, 0.5]);
    let equation = diffusion(epsilon) + advection(b) - source(1.0);

    let galerkin = (equation + dirichlet(0.0)).solve(&continuous)?;
    let supg = (equation.streamline_diffusion(b, Auto) + dirichlet(0.0)).solve(&continuous)?;
    let dg = (equation + interior_penalty(epsilon) + upwind_jump(b)).solve(&discontinuous)?;
    // ANCHOR_END: scheme

    // Away from the layers and from the kink, u is close to the solution for ε = 0.
    let reduced = |x: Point<2>| x.x.min(2.0 * x.y);
    let is_calm = |x: Point<2>| x.x.max(x.y) < 0.75 && (x.x - 2.0 * x.y).abs() > 0.3;
    let solutions = [("Galerkin", &galerkin), ("SUPG", &supg), ("SIPG + upwind", &dg)];
    let mut table = Table::new(["scheme", "unknowns", "L2 distance"]);
    for (name, u) in solutions {
        let squared = u.space().integrate(|p| f64::from(is_calm(p.x())) * (u.value(p) - reduced(p.x())).powi(2))?;
        table.push([name.to_owned(), u.space().size().to_string(), format!("{:.1e}", squared.sqrt())])?;
    }
    options.show("distances", "Distance from the solution for ε = 0, away from the layers", &table)?;

    let pictures = solutions.map(|(name, u)| Picture::field(u).title(name).range(0.0, 1.2));
    Ok(Figure::row(pictures).write(options.path("schemes.svg"))?)
}

fn main() -> ExitCode {
    common::run(boundary_layer)
}
