//! A disc with a steep rim, carried along an arc. The mesh is refined ahead of the rim and coarsened behind it.
//!
//! Each time slab has a mesh of its own. The solution moves between meshes by L² projection, which keeps its integral.

mod common;

use std::f64::consts::PI;
use std::process::ExitCode;

use common::{Options, Outcome};
use windward::prelude::*;

const END: f64 = 0.6;
const SLABS: usize = 180;
const SNAPSHOTS: usize = 3;

fn wind(x: Point<2>) -> [f64; 2] {
    [-PI * x.y, PI * x.x]
}

fn exact(x: Point<2>, t: f64) -> f64 {
    let angle = PI * (0.2 + t);
    let distance = (x - Point::<2>::new(0.6 * angle.cos(), 0.6 * angle.sin())).norm();
    0.5 - 0.5 * ((distance - 0.2) / 0.015).tanh()
}

fn follow_front(options: &Options) -> Outcome {
    let (last_slab, tolerance) = (if options.quick { 5 } else { SLABS }, 2e-3);
    let mut table = Table::new(["t", "triangles", "smallest diameter", "η", "L² error", "change of ∫u"]);
    let (mut pictures, mut counts, mut first_integral) = (Vec::new(), Vec::new(), None);
    let progress = common::progress("slabs", last_slab);

    // ANCHOR: scheme
    let scheme = time_derivative() + advection(wind) + upwind_jump(wind);
    let adaptivity = Adaptivity::new(tolerance).max_unknowns(100_000);
    let (mut mesh, mut previous) = (Mesh::rectangle([-1.0, 0.0], [1.0, 1.0], [8, 4])?, None::<Field<2>>);
    for slab in 1..=last_slab {
        let [start, end] = [slab - 1, slab].map(|k| END * k as f64 / SLABS as f64);
        // The slab is solved again on finer meshes until its estimate is small enough.
        let adapted = adaptivity.run(&mesh, |mesh| {
            let space = Space::new(mesh, Discontinuous::<2>)?;
            let initial = match &previous {
                Some(u) => u.transfer(&space)?,
                None => space.project(|x: Point<2>| exact(x, start))?,
            };
            let step = Stepper::new(TimeDg::<1>, initial, start).step(&scheme, end)?;
            Ok((step.solution().clone(), Estimator::new().time_step(&scheme, &step)?))
        })?;
        let (u, estimate) = (adapted.best().solution(), adapted.best().estimate());
        let fair_share = tolerance / (u.mesh().cell_count() as f64).sqrt();
        mesh = u.mesh().coarsen(estimate.cells_below(0.1 * fair_share)?, Bisection::Once)?;
        previous = Some(u.clone());
        // ANCHOR_END: scheme

        progress.inc(1);
        counts.push((end, u.mesh().cell_count() as f64));
        if slab == 1 || slab == 5 || slab % (SLABS / 6) == 0 {
            let integral = u.integral()?;
            table.push([
                format!("{end:.3}"),
                u.mesh().cell_count().to_string(),
                format!("{:.4}", u.mesh().min_diameter()),
                format!("{:.2e}", estimate.total()),
                format!("{:.2e}", u.l2_error(|x: Point<2>| exact(x, end))?),
                format!("{:.1e}", integral - *first_integral.get_or_insert(integral)),
            ])?;
        }
        if slab == 1 || slab % (SLABS / (SNAPSHOTS - 1)) == 0 {
            pictures.extend([Picture::field(u), Picture::mesh(u.mesh())].map(|p| p.title(format!("t = {end:.3}"))));
        }
    }
    progress.finish_and_clear();

    let most = counts.iter().map(|&(_, cells)| cells).fold(0.0, f64::max);
    options.show(
        "front",
        &format!("{last_slab} slabs with η ≤ {tolerance:e}, on at most {most} triangles."),
        &table,
    )?;
    Figure::grid(2, pictures).write(options.path("front.svg"))?;
    let plot = Plot::new().line("triangles", counts).x_label("t").y_label("triangles").y_range(0.0, 1.2 * most);
    Ok(plot.write(options.path("cells.svg"))?)
}

fn main() -> ExitCode {
    common::run(|| follow_front(&Options::parse("moving_front")?))
}
