//! The first eigenvalue of −Δu + b·∇u = λu on the L-shape and the slit square, on adaptive meshes.
//!
//! The corner holds uniform meshes to an error like N^(−2/3) or N^(−1/2) for N unknowns, whatever the degree p.
//! Adaptive ones give N^(−p). With convection, the mesh must serve the adjoint eigenfunction too.

mod common;

use std::process::ExitCode;

use common::{Options, Outcome};
use windward::prelude::*;

/// The tables show the first round with this many unknowns, and the last.
const COARSE: usize = 1000;

struct Domain {
    name: &'static str,
    file: &'static str,
    mesh: Mesh<2>,
    /// λ₁ without convection, from graded meshes of degree 12 and 14. A constant b adds |b|² / 4.
    lambda: f64,
}

type Pair = (f64, Field<2, Complex64>);

// ANCHOR: scheme
fn first_mode(space: &Space<2>, b: Vector<2>) -> Result<(Pair, Estimate)> {
    let a = diffusion(1.0) + advection(b) + dirichlet(0.0);
    let modes = eigen(&a, &mass(), space).nearest(0.0, 1)?;
    let (lambda, u) = (modes[0].value(), modes[0].function());
    Ok(((lambda.re, u.clone()), Estimator::new().eigenpair(&a, &mass(), lambda, u)?))
}

fn solve(space: &Space<2>, b: Vector<2>) -> Result<(Pair, Estimate)> {
    let (pair, estimate) = first_mode(space, b)?;
    if b.norm() == 0.0 {
        return Ok((pair, estimate));
    }
    // The adjoint problem has the opposite wind.
    Ok((pair, estimate.combined(&first_mode(space, -b)?.1)?))
}
// ANCHOR_END: scheme

/// Minus the least-squares slope of log(error) against log(unknowns), over the last factor of ten in the unknowns.
fn rate(errors: &[(f64, f64)]) -> f64 {
    let most = errors[errors.len() - 1].0;
    let logs: Vec<_> = errors.iter().filter(|(n, _)| 10.0 * n >= most).map(|(n, error)| (n.ln(), error.ln())).collect();
    let mean = logs.iter().map(|(x, _)| x).sum::<f64>() / logs.len() as f64;
    -logs.iter().map(|(x, y)| (x - mean) * y).sum::<f64>() / logs.iter().map(|(x, _)| (x - mean).powi(2)).sum::<f64>()
}

fn study(options: &Options, domain: &Domain, b: Vector<2>, table: &mut Table) -> Outcome {
    let exact = domain.lambda + b.norm_squared() / 4.0;
    let (mut plot, mut pictures) = (Plot::new().log_x().log_y().x_label("unknowns").y_label("|λₕ − λ₁|"), Vec::new());
    // With convection each round solves two problems, and neither is symmetric.
    let most_unknowns = if b.norm() == 0.0 { 30_000 } else { 10_000 };
    // Unlike bulk marking, this takes mirrored cells together, so the meshes do not depend on rounding.
    let adaptivity = Adaptivity::new(0.0).marking(Marking::Maximum(0.5));
    let adaptivity = adaptivity.max_unknowns(if options.quick { 2 * COARSE } else { most_unknowns });
    for degree in 1..=3 {
        let (mut errors, mut rounds) = (Vec::new(), Vec::new());
        let adapted = adaptivity.run_watched(
            &domain.mesh,
            |mesh| solve(&with_degree!(degree, R in [1, 2, 3] => Space::new(mesh, Lagrange::<R>))?, b),
            |round| {
                let (unknowns, lambda) = (round.estimate().unknowns(), round.solution().0);
                errors.push((unknowns as f64, (lambda - exact).abs()));
                rounds.push((round.index(), unknowns, lambda, round.estimate().total()));
                Ok(())
            },
        )?;
        let coarse = rounds.iter().find(|round| round.1 >= COARSE).map(|round| (round, String::new()));
        let last = rounds.last().filter(|_| !options.quick).map(|round| (round, format!("{:.2}", rate(&errors))));
        for (&(index, unknowns, lambda, eta), rate) in coarse.into_iter().chain(last) {
            table.push([
                domain.name.to_owned(),
                degree.to_string(),
                index.to_string(),
                unknowns.to_string(),
                format!("{lambda:.10}"),
                format!("{:.1e}", (lambda - exact).abs()),
                format!("{:.1e}", eta * eta),
                rate,
            ])?;
        }
        let u = &adapted.best().solution().1;
        plot = plot.marked_line(format!("p = {degree}"), errors).slope(-f64::from(degree));
        pictures =
            vec![Picture::field(u).contours(10).title("u₁"), Picture::mesh(u.mesh()).title("The last mesh, p = 3")];
    }
    let file = format!("{}{}.svg", domain.file, if b.norm() == 0.0 { "" } else { "_convection" });
    let title = format!("The {}, b = ({}, {})", domain.name, b.x, b.y);
    Ok(Figure::row(pictures).with(plot).title(title).write(options.path(&file))?)
}

fn main() -> ExitCode {
    common::run(|| {
        let options = Options::parse("adaptive_eigen")?;
        let domains = [
            Domain { name: "L-shape", file: "l_shape", mesh: Mesh::l_shape(4)?, lambda: 9.639_723_844_0 },
            Domain { name: "slit", file: "slit", mesh: Mesh::slit(4)?, lambda: 8.371_329_711_2 },
        ];
        for (name, b) in [("laplace", Vector::<2>::zeros()), ("convection", Vector::<2>::new(3.0, 0.0))] {
            let mut table = Table::new(["domain", "p", "round", "unknowns", "λₕ", "error", "η²", "rate"]);
            domains.iter().try_for_each(|domain| study(&options, domain, b, &mut table))?;
            let caption = format!("λ₁ with b = ({}, {}). The error falls like unknowns^(−rate).", b.x, b.y);
            options.show(name, &caption, &table)?;
        }
        Ok(())
    })
}
