//! Zhang's scheme.

use windward::prelude::*;

/// A function of position and time.
pub type Data<'a> = &'a (dyn Fn(Point<2>, f64) -> f64 + Sync);

/// The paper's (2.7). A wind and a reaction that do not depend on time are factored once for all steps.
// ANCHOR: scheme
pub fn scheme(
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
