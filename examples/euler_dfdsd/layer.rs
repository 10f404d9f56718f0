//! The experiment of the paper's §5: a layer of width ε along x + y = 1.
//!
//! Half of the paper's triangle lies beyond that line, where the data overflow. The triangle x, y > 0, x + y < 1 holds
//! the points of its Table 1, and has the layer as its outflow boundary.

use windward::prelude::*;

use crate::common::{Options, Outcome, progress};
use crate::scheme::scheme;
use crate::space;

const EPSILON: f64 = 1e-3;
const END: f64 = 1.05;

/// The paper divides this by 1 − exp(−1/ε), which is 1 to over 400 digits.
fn exact(x: Point<2>, t: f64) -> f64 {
    1.0 - (-(1.0 - x.x - x.y) * t / EPSILON).exp()
}

fn load(x: Point<2>, t: f64) -> f64 {
    let u = exact(x, t);
    (1.0 - x.x - x.y - 2.0 * t) / EPSILON * (1.0 - u) + u
}

fn triangle(n: usize) -> Result<Mesh<2>> {
    Ok(Mesh::triangle([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], n)?)
}

/// U at the end, with τ = h = 1/n.
fn solve(space: &Space<2>, n: usize, delta: f64, mut series: Option<TimeSeries>) -> Result<Field<2>> {
    let (form, steps) =
        (scheme(|_| [1.0, 1.0].into(), |_| 1.0, &load, &exact, delta), (END * n as f64).round() as usize);
    let mut march = Euler.march(&form, space.zero(), equal_steps(0.0, END, steps));
    for step in progress(format!("layer, n = {n}"), steps).wrap_iter(&mut march) {
        let step = step?;
        if let Some(series) = &mut series {
            series.write(step.time(), step.solution())?;
        }
    }
    Ok(march.solution().clone())
}

/// The extremes on a lattice in each cell, drawn in a little so that each point belongs to that cell alone.
fn range(u: &Field<2>) -> Result<[f64; 2]> {
    const PARTS: usize = 12;
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    for cell in u.mesh().cells() {
        let corners: Vec<_> = cell.points().map(|corner| corner.lerp(&cell.centroid(), 1e-6)).collect();
        let edges = [1, 2].map(|k| (corners[k] - corners[0]) / PARTS as f64);
        for (i, j) in (0..=PARTS).flat_map(|i| (0..=PARTS - i).map(move |j| (i as f64, j as f64))) {
            let value = u.value_at(corners[0] + i * edges[0] + j * edges[1])?;
            (low, high) = (low.min(value), high.max(value));
        }
    }
    Ok([low, high])
}

pub fn oscillations(options: &Options) -> Outcome {
    const N: usize = 20;
    let (mesh, h) = (triangle(N)?, 1.0 / N as f64);
    let (mut table, mut pictures) = (Table::new(["r", "δ", "min U", "max U", "‖u − U‖"]), Vec::new());
    for r in [1, 2] {
        // The load has a spike of width ε, which takes 30 × 30 points in a cell.
        let space = space(&mesh, r)?.with_quadrature(Quadrature::new().loads(59).faces(59).errors(59))?;
        for (name, delta) in [("0", 0.0), ("h/5", h / 5.0), ("h", h)] {
            let series = (r == 2 && name == "h/5").then(|| TimeSeries::new(options.path("layer/layer.pvd")));
            let u = solve(&space, N, delta, series)?;
            let ([low, high], error) = (range(&u)?, u.l2_error(|x: Point<2>| exact(x, END))?);
            table.push([
                r.to_string(),
                name.into(),
                format!("{low:.3}"),
                format!("{high:.3}"),
                format!("{error:.3}"),
            ])?;
            let close_up = Picture::field(&u).x_range(0.35, 0.6).y_range(0.35, 0.6).mesh_lines();
            pictures.push(close_up.title(format!("r = {r}, δ = {name}")).range(0.0, 2.0));
        }
    }
    let caption = "The outflow layer at t = 1.05, with τ = h = 0.05. u lies in [0, 1]; the theory needs δ < h/4.";
    options.show("layer", caption, &table)?;
    Ok(Figure::grid(3, pictures).write(options.path("layer.svg"))?)
}

pub fn table_1(options: &Options) -> Outcome {
    const HEIGHTS: [f64; 5] = [0.10, 0.15, 0.20, 0.25, 0.30];
    const PRINTED: [(usize, [f64; 5]); 2] =
        [(20, [1.0335, 0.9673, 0.9558, 0.9572, 0.9559]), (200, [0.9956, 0.9950, 0.9950, 0.9950, 0.9950])];
    let mut table = Table::new(["h = τ", "y", "U, printed", "U, computed", "u − U, computed"]);
    for &(n, printed) in &PRINTED[..if options.quick { 1 } else { 2 }] {
        let u = solve(&space(&triangle(n)?, 1)?, n, 0.01, None)?;
        for (y, printed) in HEIGHTS.into_iter().zip(printed) {
            let (h, value) = (1.0 / n as f64, u.value_at([0.05, y])?);
            let error = exact([0.05, y].into(), END) - value;
            table.push([
                h.to_string(),
                format!("{y:.2}"),
                format!("{printed:.4}"),
                format!("{value:.4}"),
                format!("{error:.1e}"),
            ])?;
        }
    }
    let caption = "Table 1, at x = 0.05 and t = 1.05, with r = 1 and δ = 0.01. It does not reproduce: upstream of these \
                   points u = 1, and the scheme is exact for constants.";
    options.show("table_1", caption, &table)
}
