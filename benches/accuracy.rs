//! Draws the error against the time to solution for each degree, on a smooth problem and on a layer.
//!
//! `cargo bench --bench accuracy -- FILE.svg`. Under `cargo test` it takes the two coarsest meshes.

use std::time::Instant;

use windward::prelude::*;

const EPSILON: f64 = 1e-6;
const WIND: [f64; 2] = [1.0, 0.5];

/// The value, the gradient and the Laplacian of an exact solution.
type Exact = fn(Point<2>) -> (f64, [f64; 2], f64);

fn wave(x: Point<2>) -> (f64, [f64; 2], f64) {
    let ((sin_x, cos_x), (sin_y, cos_y)) = ((7.0 * x.x).sin_cos(), (9.0 * x.y).sin_cos());
    (sin_x * cos_y, [7.0 * cos_x * cos_y, -9.0 * sin_x * sin_y], -130.0 * sin_x * cos_y)
}

/// A front along the wind.
fn layer(x: Point<2>) -> (f64, [f64; 2], f64) {
    const WIDTH: f64 = 1e-3;
    let u = ((x.y - 0.5 * x.x - 0.23) / WIDTH).tanh();
    let slope = (1.0 - u * u) / WIDTH;
    (u, [-0.5 * slope, slope], -2.5 * u * slope / WIDTH)
}

/// Seconds and L² errors of SIPG with upwinding on ever finer meshes, until a solve takes `limit` seconds.
fn curve(exact: Exact, degree: usize, limit: f64) -> Result<Vec<(f64, f64)>> {
    let density = move |x: Point<2>| {
        let (_, gradient, laplacian) = exact(x);
        WIND[0] * gradient[0] + WIND[1] * gradient[1] - EPSILON * laplacian
    };
    let value = move |x: Point<2>| exact(x).0;
    let scheme = diffusion(EPSILON)
        + interior_penalty(EPSILON).dirichlet(value)
        + advection(WIND)
        + upwind_jump(WIND).inflow(value)
        - source(density);
    let mut points: Vec<(f64, f64)> = Vec::new();
    while points.len() < 2 || points.last().is_some_and(|&(seconds, error)| seconds < limit && error > 1e-8) {
        let mesh = Mesh::unit_square((4.0 * 1.5_f64.powi(points.len() as i32)) as usize)?;
        let solve = || {
            let clock = Instant::now();
            let space = with_degree!(degree, R in [1, 2, 3, 4, 5, 6] => Space::new(&mesh, Discontinuous::<R>))?;
            scheme.solve(&space).map(|u| (clock.elapsed().as_secs_f64(), u))
        };
        let (seconds, u) = solve()?;
        points.push((seconds.min(solve()?.0).min(solve()?.0), u.l2_error(value)?));
    }
    Ok(points)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let limit = if std::env::args().any(|argument| argument == "--bench") { 0.7 } else { 0.0 };
    let path = std::env::args().find(|argument| argument.ends_with(".svg"));
    let path = path.unwrap_or(concat!(env!("CARGO_TARGET_TMPDIR"), "/error_against_time.svg").to_owned());
    let mut plots = Vec::new();
    for (title, exact) in [("A smooth wave", wave as Exact), ("A layer of width 0.001", layer)] {
        let mut plot = Plot::new().title(title).x_label("seconds").y_label("L² error").log_x().log_y();
        for degree in 1..=6 {
            plot = plot.marked_line(format!("R = {degree}"), curve(exact, degree, limit)?);
        }
        plots.push(plot);
    }
    Figure::row(plots).write(&path)?;
    println!("wrote {path}");
    Ok(())
}
