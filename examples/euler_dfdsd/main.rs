//! Zhang's Euler discontinuous streamline diffusion method for uₜ + β·∇u + σu = f.
//!
//! Zhang Yang, *The discontinuous finite difference streamline diffusion method for time dependent first-order
//! hyperbolic problem and its error estimates*.

#[path = "../common/mod.rs"]
mod common;
mod layer;
mod oscillations;
mod scheme;
mod theorems;

use std::process::ExitCode;

use windward::prelude::*;

fn space(mesh: &Mesh<2>, degree: usize) -> Result<Space<2>> {
    with_degree!(degree, R in [0, 1, 2, 3] => Space::new(mesh, Discontinuous::<R>))
}

fn main() -> ExitCode {
    common::run(|| {
        let options = common::Options::parse("euler_dfdsd")?;
        layer::table_1(&options)?;
        theorems::orders_in_space(&options)?;
        theorems::order_in_time(&options)?;
        theorems::stability(&options)?;
        oscillations::at_layer(&options)?;
        oscillations::at_front(&options)
    })
}
