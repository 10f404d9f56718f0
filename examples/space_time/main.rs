//! Liu, Li and He's mixed space-time method for uₜ − div φ + b·φ + cu = f with φ = ∇u.
//!
//! Yang Liu, Hong Li and Siriguleng He, *Mixed time discontinuous space-time finite element method for convection
//! diffusion equations*, 2008.

#[path = "../common/mod.rs"]
mod common;
mod orders;
mod stability;
mod tables;

use std::process::ExitCode;

use windward::prelude::*;

/// The unknown (φ, u).
type Pair<const D: usize> = (Vector<D>, f64);
/// A function of position and time.
type Data<'a, const D: usize, T = f64> = &'a (dyn Fn(Point<D>, f64) -> T + Sync);

/// The integrands of the paper's (4). `TimeDg` integrates them over each slab and adds the jump.
// ANCHOR: scheme
fn scheme<const D: usize>(b: [f64; D], c: f64, f: Data<D>) -> impl Form<D, Pair<D>, Scalar = f64> {
    // (φ, v) + (u, div v)
    let flux = mass().on_field::<0>() - pressure_gradient();
    // (uₜ, w) + (cu, w) − (f, w) − (div φ, w) + (b·φ, w)
    let balance = (time_derivative() + reaction(c) - source(f)).on_field::<1>() - divergence() + flux_advection(b);
    flux + balance + dirichlet(0.0).on_field::<1>()
}
// ANCHOR_END: scheme

/// The squared errors of u and φ in L²(L²) over one slab, by the four-point Gauss rule.
fn squared_errors<const D: usize>(step: &Step<D, Pair<D>>, exact: Data<D, Pair<D>>) -> Result<Vector<2>> {
    let (half, mut total) = (0.5 * (step.time() - step.start_time()), Vector::zeros());
    for side in [-1.0, 1.0] {
        let node = f64::sqrt((3.0 + 2.0 * side * f64::sqrt(1.2)) / 7.0);
        let weight = half * (18.0 - side * f64::sqrt(30.0)) / 36.0;
        for t in [1.0 - node, 1.0 + node].map(|s| step.start_time() + s * half) {
            let pair = step.at(t)?;
            total += pair.space().integrate(|p| {
                let ((phi, u), (phi_h, u_h)) = (exact(p.x(), t), pair.value(p));
                weight * Vector::from([(u - u_h).powi(2), (phi - phi_h).norm_squared()])
            })?;
        }
    }
    Ok(total)
}

fn main() -> ExitCode {
    common::run(|| {
        let options = common::Options::parse("space_time")?;
        tables::both(&options)?;
        tables::profiles(&options)?;
        stability::first_slab(&options)?;
        orders::in_space(&options)?;
        orders::in_time(&options)
    })
}
