//! The orders that Theorems 2.1, 2.2 and 3.1 claim.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::common::{Options, Outcome};
use crate::scheme::{AS_PRINTED, Coefficients, SIPG, SIPG_UPWIND, order, penalty, space};

const B: [f64; 2] = [3.0, -2.0];
const C: f64 = 1.0;
/// The first eigenvalue on the unit square.
const LAMBDA: f64 = (B[0] * B[0] + B[1] * B[1]) / 4.0 + C + 2.0 * PI * PI;

/// Its eigenfunction, which is exp(b·x/2) sin πx sin πy with norm one, and the gradient.
fn eigenfunction(x: Point<2>) -> (f64, Vector<2>) {
    let [(f, df), (g, dg)] = [0, 1].map(|axis| {
        let (b, (sin, cos)) = (B[axis], (PI * x[axis]).sin_cos());
        let squared_norm = b.exp_m1() * 2.0 * PI * PI / (b * (b * b + 4.0 * PI * PI));
        let envelope = (b * x[axis] / 2.0).exp() / squared_norm.sqrt();
        (envelope * sin, envelope * (b / 2.0 * sin + PI * cos))
    });
    (f * g, Vector::from([df * g, f * dg]))
}

/// The unit disc in curved cells, each mesh with half the edge length of the last.
fn discs(count: usize) -> Result<Vec<Mesh<2>>> {
    // The file's own mesh is left out, since the first bisection changes the cells' shapes.
    let mut mesh = Mesh::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/meshes/disc.msh"))?;
    // Refinement keeps the coarse boundary, so its new nodes are moved onto the circle.
    let onto_circle = |x: Point<2>| if x.coords.norm() > 0.9999 { x / x.coords.norm() } else { x };
    let mut meshes = Vec::new();
    for _ in 0..count {
        mesh = mesh.refine_uniformly()?.mapped(onto_circle)?;
        meshes.push(mesh.clone());
    }
    Ok(meshes)
}

pub fn of_eigenvalues(options: &Options) -> Outcome {
    let squares =
        options.sizes(&[4, 8, 16, 32]).iter().map(|&n| Mesh::unit_square(n)).collect::<Result<Vec<_>, _>>()?;
    let caption = "|λₕ − λ₁| for b = (3, −2) and c = 1 on the unit square. From degree 2 on, only SIPG + upwind \
                   reaches the order 2p of (3.1).";
    let (table, square) = compare(&squares, Coefficients::constant(B, C), LAMBDA.into(), &[1, 2, 3])?;
    options.show("square_orders", caption, &table)?;

    const BESSEL_ZERO: f64 = 3.831_705_970_207_512;
    let (exact, wind) = (Complex64::new(BESSEL_ZERO * BESSEL_ZERO, 5.0), Coefficients::rotating(5.0, [0.0; 2]));
    let caption =
        "The same for λ = j²₁,₁ + 5i and b = 5 (−y, x) on the unit disc, whose quadratic cells allow order 4.";
    let (table, disc) = compare(&discs(if options.quick { 2 } else { 3 })?, wind, exact, &[1, 2])?;
    options.show("disc_orders", caption, &table)?;

    let figure = Figure::row([square.title("square, constant wind"), disc.title("disc, rotating wind")]);
    Ok(figure.title("The error of the eigenvalue with degree 2").write(options.path("orders.svg"))?)
}

/// The table for all degrees, and the plot for degree 2.
fn compare(meshes: &[Mesh<2>], wind: Coefficients, exact: Complex64, degrees: &[usize]) -> Result<(Table, Plot)> {
    let methods = [AS_PRINTED, SIPG, SIPG_UPWIND];
    let columns = methods.iter().flat_map(|method| [method.name, "order"]);
    let mut table = Table::new(["p", "cells"].into_iter().chain(columns));
    let mut curves = ConvergenceTable::new("h", methods.map(|method| method.name));
    for &degree in degrees {
        let mut coarser = [None; 3];
        for mesh in meshes {
            let (space, mut row) = (space(mesh, degree)?, vec![degree.to_string(), mesh.cell_count().to_string()]);
            for (method, coarser) in methods.iter().zip(&mut coarser) {
                let error = (method.problem(wind, &space).nearest(exact, 1)?[0].value() - exact).norm();
                row.extend([format!("{error:.2e}"), order(coarser.replace(error), error)]);
            }
            table.push(row)?;
            if degree == 2 {
                curves.push(mesh.max_diameter(), coarser.iter().flatten())?;
            }
        }
    }
    Ok((table, curves.plot().slope(4.0)))
}

pub fn of_functions(options: &Options) -> Outcome {
    for (name, method) in [("functions_as_printed", AS_PRINTED), ("functions_sipg_upwind", SIPG_UPWIND)] {
        let errors = ["source, DG", "source, L2", "mode, DG", "mode, L2"];
        let mut table = Table::new(["p", "h"].into_iter().chain(errors.into_iter().flat_map(|name| [name, "order"])));
        for degree in 1..=3 {
            let mut coarser = [None; 4];
            for &n in options.sizes(&[8, 16, 32]) {
                let (space, wind) = (space(&Mesh::unit_square(n)?, degree)?, Coefficients::constant(B, C));
                let load = source(|x: Point<2>| LAMBDA * eigenfunction(x).0);
                let solution = (method.form(wind, degree) - load).solve(&space)?;
                let mode = method.problem(wind, &space).nearest(0.0, 1)?[0].function().re();
                let mode = Field::combination(&[(mode.integral()?.signum(), &mode)])?;
                let mut row = vec![degree.to_string(), format!("1/{n}")];
                for (error, coarser) in [norms(&solution)?, norms(&mode)?].concat().into_iter().zip(&mut coarser) {
                    row.extend([format!("{error:.2e}"), order(coarser.replace(error), error)]);
                }
                table.push(row)?;
            }
        }
        let caption = format!(
            "The errors of the source problem with f = λ₁u₁ and of the first eigenfunction on the square, {}. The \
             theorems give order p in the DG norm and p + 1 in L².",
            method.name
        );
        options.show(name, &caption, &table)?;
    }
    Ok(())
}

/// The error in the DG norm, (‖∇e‖² + Σ σ/h ‖[e]‖²)^½, and in L².
fn norms(u: &Field<2>) -> Result<[f64; 2]> {
    let space = u.space();
    let jump = |p: FacePoint<2>| penalty(space.degree()) / p.diameter() * u.traces(p).jump().value().powi(2);
    let jumps = space.integrate_faces(jump)? + space.integrate_boundary(jump)?;
    let slopes = u.h1_seminorm_error(|x: Point<2>| eigenfunction(x).1)?;
    Ok([slopes.hypot(jumps.sqrt()), u.l2_error(|x: Point<2>| eigenfunction(x).0)?])
}
