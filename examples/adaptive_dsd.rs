//! Kang and Yu's adaptive discontinuous streamline diffusion for β·∇u + u = f (2002).
//!
//! Kang Tong and Yu De-hao, *A posteriori error estimate of the DSD method for first-order hyperbolic equations*.
//!
//! Their example comes first, then a smooth solution, an interior layer against uniform meshes, and an inflow value
//! that jumps. There the estimate falls far below the error: it is an estimate, and no guarantee.

mod common;

use std::f64::consts::TAU;
use std::process::ExitCode;

use common::{Options, Outcome};
use windward::prelude::*;

/// The paper's constant in ‖u − U‖ ≤ C (A₁ + A₂).
const C: f64 = 0.5;

/// The inflow value is that of the exact solution.
struct Problem {
    wind: [f64; 2],
    f: fn(Point<2>) -> f64,
    exact: fn(Point<2>) -> f64,
}

fn solve(problem: &Problem, mesh: &Mesh<2>) -> Result<(Field<2>, Estimate)> {
    let &Problem { wind, f, exact: g } = problem;
    let space = Space::new(mesh, Discontinuous::<1>)?.with_quadrature(Quadrature::all(14).cells(2))?;
    // ANCHOR: scheme
    let delta = mesh.min_diameter().powi(2);
    let scheme = (advection(wind) + reaction(1.0) - source(f)).streamline_diffusion(wind, delta)
        + upwind_jump(wind).weight(1.0 + delta).inflow(g);
    let u = scheme.solve(&space)?;
    let estimate = Estimator::new().interpolated_data().steady(&scheme, &u)?;
    // ANCHOR_END: scheme
    Ok((u, estimate))
}

// ANCHOR: algorithm
fn algorithm(tol: f64) -> Adaptivity {
    let tolerance = tol / (2.0 * C);
    Adaptivity::new(tolerance)
        .marking(Marking::Equidistribution { tolerance, theta: 1.0 })
        .bisection(Bisection::AllEdges)
}
// ANCHOR_END: algorithm

fn rho(x: Point<2>) -> f64 {
    (x.x - 0.5).powi(2) + (x.y - 0.5).powi(2)
}

fn bowl(x: Point<2>) -> f64 {
    0.2 * (TAU * x.x).sin() * (TAU * x.y).cos() - 0.8 * (10.0 * rho(x)).exp() * (1.5 * rho(x)).cos()
}

fn bowl_source(x: Point<2>) -> f64 {
    let by_rho = -0.8 * (10.0 * rho(x)).exp() * (10.0 * (1.5 * rho(x)).cos() - 1.5 * (1.5 * rho(x)).sin());
    0.2 * TAU * (TAU * (x.x + x.y)).cos() + 2.0 * (x.x + x.y - 1.0) * by_rho + bowl(x)
}

/// Four significant digits.
fn digits(number: f64) -> String {
    format!("{number:.*}", (3.0 - number.log10().floor()).clamp(0.0, 12.0) as usize)
}

fn papers_example(options: &Options) -> Outcome {
    let problem = Problem { wind: [1.0, 1.0], f: bowl_source, exact: bowl };
    let mut table = Table::new(["triangles", "η", "η_res", "η_jump", "A₂", "‖u − U‖", "η / error", "marked"]);
    let mut pictures = Vec::new();
    let adapted = algorithm(4.0).run_watched(
        &Mesh::unit_square(4)?,
        |mesh| solve(&problem, mesh),
        |round| {
            let (cells, eta, error) = (round.mesh().cell_count(), round.estimate(), round.solution().l2_error(bowl)?);
            pictures.push(Picture::mesh(round.mesh()).title(format!("{cells} triangles")));
            let [residual, jump] = [Part::Cells, Part::Jumps].map(|part| eta.total_of(part));
            let numbers = [eta.total(), residual, jump, eta.oscillation(), error, eta.total() / error].map(digits);
            table.push([cells.to_string()].into_iter().chain(numbers).chain([round.marked().len().to_string()]))
        },
    )?;
    options.show("example", &format!("The paper's example, with TOL = 4: {}.", adapted.stop()), &table)?;
    pictures.push(Picture::field(adapted.best().solution()).contours(20).title("U on the last mesh"));
    Ok(Figure::grid(2, pictures).write(options.path("example.svg"))?)
}

/// The theorem's A₁ + A₂.
fn bound(estimate: &Estimate) -> f64 {
    estimate.total_of(Part::Cells) + estimate.total_of(Part::Jumps) + estimate.oscillation()
}

fn smooth_solution(options: &Options) -> Outcome {
    let problem = Problem {
        wind: [1.0, 0.5],
        f: |x| {
            let ((sin_x, cos_x), (sin_y, cos_y)) = ((2.0 * x.x + 1.0).sin_cos(), (3.0 * x.y).sin_cos());
            2.0 * cos_x * cos_y - 1.5 * sin_x * sin_y + sin_x * cos_y
        },
        exact: |x| (2.0 * x.x + 1.0).sin() * (3.0 * x.y).cos(),
    };
    let mut table = ConvergenceTable::new("h", ["‖u − U‖", "η", "A₁ + A₂"]);
    for &n in options.sizes(&[8, 16, 32, 64]) {
        let (u, estimate) = solve(&problem, &Mesh::unit_square(n)?)?;
        table.push(1.0 / n as f64, [u.l2_error(problem.exact)?, estimate.total(), bound(&estimate)])?;
    }
    options.show("smooth", "u = sin(2x + 1) cos 3y on uniform meshes.", &table)
}

/// Uniform and adaptive meshes side by side.
fn compare(options: &Options, name: &str, caption: &str, problem: &Problem, tol: f64) -> Outcome {
    let mut table = Table::new(["mesh", "unknowns", "η", "‖u − U‖", "η / error", "(A₁ + A₂) / error"]);
    let mut record = |label: String, u: &Field<2>, estimate: &Estimate| -> Result<[f64; 3]> {
        let (size, eta, error) = (u.space().size(), estimate.total(), u.l2_error(problem.exact)?);
        let ratios = [eta, bound(estimate)].map(|number| format!("{:.2}", number / error));
        table
            .push([label, size.to_string(), format!("{eta:.2e}"), format!("{error:.2e}")].into_iter().chain(ratios))?;
        Ok([size as f64, error, eta])
    };
    let (mut uniform, mut adaptive) = (Vec::new(), Vec::new());
    for &n in options.sizes(&[8, 16, 32, 64, 128, 256]) {
        let (u, estimate) = solve(problem, &Mesh::unit_square(n)?)?;
        uniform.push(record(format!("h = 1/{n}"), &u, &estimate)?);
    }
    let adapted = algorithm(tol).max_unknowns(if options.quick { 5000 } else { 1_000_000 }).run_watched(
        &Mesh::unit_square(8)?,
        |mesh| solve(problem, mesh),
        |round| {
            adaptive.push(record(format!("round {}", round.index()), round.solution(), round.estimate())?);
            Ok(())
        },
    )?;
    options.show(name, &format!("{caption}, with TOL = {tol:e}: {}.", adapted.stop()), &table)?;

    let plot = Plot::new()
        .marked_line("error, uniform", uniform.iter().map(|row| (row[0], row[1])))
        .marked_line("error, adaptive", adaptive.iter().map(|row| (row[0], row[1])))
        .dashed_line("η, adaptive", adaptive.iter().map(|row| (row[0], row[2])));
    let last = adapted.best();
    let figure =
        Figure::row([Picture::field(last.solution()).title("U"), Picture::mesh(last.mesh()).title("The last mesh")]);
    Ok(figure
        .with(plot.log_x().log_y().x_label("unknowns"))
        .title(caption)
        .write(options.path(&format!("{name}.svg")))?)
}

/// The height above the streamline that starts at (0, 1/4).
fn height(x: Point<2>) -> f64 {
    x.y - 0.25 - 0.6 * x.x
}

fn main() -> ExitCode {
    common::run(|| {
        let options = Options::parse("adaptive_dsd")?;
        papers_example(&options)?;
        smooth_solution(&options)?;
        let layer = Problem {
            wind: [1.0, 0.6],
            f: |_| 0.0,
            exact: |x| (-x.x).exp() * (1.0 + (100.0 * height(x)).tanh()) / 2.0,
        };
        compare(&options, "layer", "An interior layer", &layer, 5e-4)?;
        let jump = Problem { exact: |x| if height(x) > 0.0 { (-x.x).exp() } else { 0.0 }, ..layer };
        compare(&options, "jump", "A jump in the inflow value, where η is no bound", &jump, 2e-3)
    })
}
