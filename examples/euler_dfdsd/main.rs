//! Zhang's Euler discontinuous streamline diffusion method for uₜ + β·∇u + σu = f.
//!
//! Zhang Yang, *The discontinuous finite difference streamline diffusion method for time dependent first-order
//! hyperbolic problem and its error estimates*.

#[path = "../common/mod.rs"]
mod common;
mod layer;
mod theorems;

use std::process::ExitCode;

use windward::prelude::*;

/// A function of position and time.
type Data<'a> = &'a (dyn Fn(Point<2>, f64) -> f64 + Sync);

/// The paper's (2.7). A wind and a reaction that do not depend on time are factored once for all steps.
// ANCHOR: scheme
fn scheme(
    beta: fn(Point<2>) -> Vector<2>,
    sigma: fn(Point<2>) -> f64,
    f: Data,
    g: Data,
    delta: f64,
) -> impl Form<2, Scalar = f64> {
    (time_derivative() + advection(beta) + reaction(sigma) - source(f)).streamline_diffusion(beta, delta)
        + upwind_jump(beta).face_averaged().weight(move |x: Point<2>| 1.0 + delta * sigma(x)).inflow(g)
}
// ANCHOR_END: scheme

fn space(mesh: &Mesh<2>, degree: usize) -> Result<Space<2>> {
    with_degree!(degree, R in [0, 1, 2, 3] => Space::new(mesh, Discontinuous::<R>))
}

fn main() -> ExitCode {
    common::run(|| {
        let options = common::Options::parse("euler_dfdsd")?;
        theorems::orders(&options)?;
        theorems::stability(&options)?;
        layer::oscillations(&options)?;
        layer::table_1(&options)
    })
}
