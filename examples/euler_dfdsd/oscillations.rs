//! The paper's closing claim, that the scheme oscillates less than plain DG, which is δ = 0.

use windward::prelude::*;

use crate::common::{Options, Outcome};
use crate::scheme::scheme;
use crate::{layer, space};

/// δ as a multiple of h. With τ = h the theory needs δ < h/4.
const DELTAS: [(&str, f64); 3] = [("0", 0.0), ("h/5", 0.2), ("h", 1.0)];
const COLUMNS: [&str; 5] = ["r", "δ", "min U", "max U", "‖u − U‖"];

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

fn row(delta: &str, u: &Field<2>, error: f64) -> Result<[String; 5]> {
    let [low, high] = range(u)?;
    Ok([u.space().degree().to_string(), delta.into(), format!("{low:.3}"), format!("{high:.3}"), format!("{error:.3}")])
}

/// On the triangle x, y > 0, x + y < 1, which has the paper's layer as its outflow boundary.
pub fn at_layer(options: &Options) -> Outcome {
    const N: usize = 20;
    let mesh = Mesh::triangle([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], N)?;
    let (mut table, mut pictures) = (Table::new(COLUMNS), Vec::new());
    for r in if options.quick { 1..=1 } else { 1..=2 } {
        // The load has a spike of width ε, which takes 30 × 30 points in a cell.
        let space = space(&mesh, r)?.with_quadrature(Quadrature::new().loads(59).faces(59).errors(59))?;
        for &(name, factor) in options.sizes(&DELTAS) {
            let series = (r == 2 && name == "h/5").then(|| TimeSeries::new(options.path("layer/layer.pvd")));
            let u = layer::solve(&space, N, factor / N as f64, series)?;
            table.push(row(name, &u, u.l2_error(|x: Point<2>| layer::exact(x, layer::END))?)?)?;
            let close_up = Picture::field(&u).x_range(0.35, 0.6).y_range(0.35, 0.6).mesh_lines();
            pictures.push(close_up.title(format!("r = {r}, δ = {name}")).range(0.0, 2.0));
        }
    }
    options.show("layer", "The outflow layer at t = 1.05, with τ = h = 0.05. u lies in [0, 1].", &table)?;
    Ok(Figure::grid(3, pictures).write(options.path("layer.svg"))?)
}

pub fn at_front(options: &Options) -> Outcome {
    const N: usize = 32;
    let exact = |x: Point<2>, t: f64| f64::from(x.x + 0.4 * x.y < 0.2 + 1.2 * t);
    let (mesh, mut table) = (Mesh::unit_square(N)?, Table::new(COLUMNS));
    for r in if options.quick { 1..=1 } else { 1..=2 } {
        let space = space(&mesh, r)?.with_quadrature(Quadrature::new().faces(19).projection(19).errors(19))?;
        for &(name, factor) in options.sizes(&DELTAS) {
            let form = scheme(|_| [1.0, 0.5].into(), |_| 0.0, &|_, _| 0.0, &exact, factor / N as f64);
            // ANCHOR: march
            let initial = space.project(|x: Point<2>| exact(x, 0.0))?;
            let u = Euler.march(&form, initial, equal_steps(0.0, 0.5, N / 2)).finish()?;
            // ANCHOR_END: march
            table.push(row(name, &u, u.l2_error(|x: Point<2>| exact(x, 0.5))?)?)?;
        }
    }
    options.show("front", "A step from 1 to 0 in the wind (1, ½), at t = ½ with τ = h = 1/32.", &table)
}
