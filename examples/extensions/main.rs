//! Five schemes that the library does not have, each written with its public API alone, and their convergence.

mod bdf2;
#[path = "../common/mod.rs"]
mod common;
mod gradient_jump;
mod least_squares;
mod local_dg;
mod mini;
mod problem;
#[path = "../euler_dfdsd/scheme.rs"]
mod zhang;

use std::process::ExitCode;

fn main() -> ExitCode {
    common::run(|| {
        let options = common::Options::parse("extensions")?;
        let sizes = options.sizes(&[8, 16, 32, 64]);
        options.show("gradient_jump", "Continuous interior penalty of degree 2", &gradient_jump::errors(sizes)?)?;
        options.show("least_squares", "Galerkin least squares of degree 2", &least_squares::errors(sizes)?)?;
        options.show("local_dg", "Local DG of degree 2", &local_dg::errors(sizes)?)?;
        options.show("bdf2", "BDF2 with unequal steps, on Zhang's scheme", &bdf2::errors(sizes)?)?;
        options.show("mini", "The MINI element for the Stokes equations", &mini::errors(sizes)?)
    })
}
