//! The error bound (4.21) and the stability bound (3.6), on the unit square with τ = h, δ = h/5 and T = 1/2.

use windward::prelude::*;

use crate::common::{Options, Outcome, progress};
use crate::scheme::{Data, scheme};
use crate::space;

const MESHES: [usize; 4] = [8, 16, 32, 64];

fn beta(x: Point<2>) -> Vector<2> {
    [1.0 + x.y / 2.0, 0.5 + x.x * x.x / 4.0].into()
}

fn sigma(x: Point<2>) -> f64 {
    1.0 + x.x * x.y
}

/// A solution u = a(t) s(x).
#[derive(Clone, Copy)]
struct Solution {
    /// a and its derivative.
    amplitude: fn(f64) -> [f64; 2],
    /// s and β·∇s.
    shape: fn(Point<2>) -> [f64; 2],
}

fn wave(x: Point<2>) -> [f64; 2] {
    let ((sin_x, cos_x), (sin_y, cos_y)) = ((2.0 * x.x + 1.0).sin_cos(), (3.0 * x.y).sin_cos());
    [sin_x * cos_y, beta(x).dot(&Vector::from([2.0 * cos_x * cos_y, -3.0 * sin_x * sin_y]))]
}

/// The paper integrates exactly. For r = 0 the default rule is the midpoint, which shows in the third digit.
fn square(n: usize, r: usize) -> Result<Space<2>> {
    space(&Mesh::unit_square(n)?, r)?.with_quadrature(Quadrature::all(2 * r + 4))
}

/// Marches U, and gives the theorems' norm E(z) and max ‖z‖ for z = u − U.
///
/// Jumps are weighted with |β·n| point by point. The paper takes its mean over the edge, which differs by O(h).
fn norms(n: usize, initial: Field<2>, f: Data, Solution { amplitude, shape }: Solution) -> Result<[f64; 2]> {
    let (tau, delta, space) = (1.0 / n as f64, 0.2 / n as f64, initial.space().clone());
    let u = |x: Point<2>, t: f64| amplitude(t)[0] * shape(x)[0];
    let (mut largest, mut sum) = (initial.l2_error(|x: Point<2>| u(x, 0.0))?.powi(2), 0.0);
    let (form, bar) = (scheme(beta, sigma, f, &u, delta), progress(format!("r = {}, n = {n}", space.degree()), n / 2));
    for step in bar.wrap_iter(Euler.march(&form, initial, equal_steps(0.0, 0.5, n / 2))) {
        let step = step?;
        let (t, now, rate) = (step.time(), step.solution(), step.rate());
        let [a, before] = [t, t - tau].map(|t| amplitude(t)[0]);
        let (squared, in_cells) = space.integrate(|p| {
            let ([s, slope], jet) = (shape(p.x()), now.jet(p));
            let (z, along) = (a * s - jet.value(), a * slope - jet.along(beta(p.x())));
            (z * z, tau * ((a - before) / tau * s - rate.value(p)).powi(2) + delta * along * along)
        })?;
        let flow = |p: FacePoint<2>| beta(p.x()).dot(&p.normal()).abs();
        let jumps = space.integrate_faces(|p| flow(p) * now.traces(p).jump().value().powi(2))?;
        let boundary = space.integrate_boundary(|p| flow(p) * (u(p.x(), t) - now.value(p.inside())).powi(2))?;
        largest = largest.max(squared);
        sum += tau * (in_cells + jumps + boundary);
    }
    Ok([f64::sqrt(largest + sum), largest.sqrt()])
}

fn errors(n: usize, r: usize, solution: Solution) -> Result<[f64; 2]> {
    let Solution { amplitude, shape } = solution;
    let f = |x: Point<2>, t: f64| {
        let ([a, rate], [s, slope]) = (amplitude(t), shape(x));
        rate * s + a * (slope + sigma(x) * s)
    };
    norms(n, square(n, r)?.project(|x: Point<2>| amplitude(0.0)[0] * shape(x)[0])?, &f, solution)
}

pub fn orders_in_space(options: &Options) -> Outcome {
    let linear_in_time = Solution { amplitude: |t| [1.0 + t, 1.0], shape: wave };
    let [mut energy, mut l2] = [(); 2].map(|()| ConvergenceTable::new("h", (0..4).map(|r| format!("r = {r}"))));
    for &n in options.sizes(&MESHES) {
        let row = (0..4).map(|r| errors(n, r, linear_in_time)).collect::<Result<Vec<_>>>()?;
        energy.push(1.0 / n as f64, row.iter().map(|errors| errors[0]))?;
        l2.push(1.0 / n as f64, row.iter().map(|errors| errors[1]))?;
    }
    options.show(
        "orders",
        "E(u − U) for u = (1 + t) sin(2x + 1) cos 3y. Theorem 4.1 gives the order r + ½.",
        &energy,
    )?;
    options.show("orders_l2", "The largest ‖u − U‖ over the steps.", &l2)
}

pub fn order_in_time(options: &Options) -> Outcome {
    let solution = Solution { amplitude: |t| [(4.0 * t).cos(), -4.0 * (4.0 * t).sin()], shape: wave };
    let mut table = ConvergenceTable::new("τ = h", ["E(u − U)", "max ‖u − U‖"]);
    for &n in options.sizes(&MESHES) {
        table.push(1.0 / n as f64, errors(n, 1, solution)?)?;
    }
    options.show("order_in_time", "With cos 4t in place of 1 + t, and r = 1. Theorem 4.1 gives the order 1.", &table)
}

pub fn stability(options: &Options) -> Outcome {
    // ‖f‖² + ‖u₀‖².
    const DATA: f64 = 1.0 + 0.25;
    let block = |x: Point<2>| f64::from(x.x < 0.5 && x.y < 0.5);
    let zero = Solution { amplitude: |_| [0.0; 2], shape: |_| [0.0; 2] };
    let mut table = Table::new(["h", "r = 0", "r = 1", "r = 2", "r = 3"]);
    for &n in options.sizes(&MESHES) {
        let mut row = vec![format!("1/{n}")];
        for r in 0..4 {
            let [energy, _] = norms(n, square(n, r)?.project(block)?, &|_, _| 1.0, zero)?;
            row.push(format!("{:.3}", energy * energy / DATA));
        }
        table.push(row)?;
    }
    let caption = "E(U)² / (‖f‖² + ‖u₀‖²) for f = 1, g = 0 and a block as u₀. By Theorem 3.1 it is bounded.";
    options.show("stability", caption, &table)
}
