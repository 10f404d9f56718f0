//! What a strong wind does to the eigenvalues' meaning.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::common::{Options, Outcome};
use crate::scheme::{Coefficients, SIPG_UPWIND, space};

/// That of λ₁ for the wind (b, 0), from the eigenfunctions exp(±bx/2) sin πx sin πy.
fn exact_condition(b: f64) -> f64 {
    if b == 0.0 { 1.0 } else { 8.0 * PI * PI * (b / 2.0).sinh() / (b * (b * b + 4.0 * PI * PI)) }
}

pub fn growth(options: &Options) -> Outcome {
    // On thinner cells the paper's σ/h, with the edge's length for h, is too weak a penalty.
    let space = space(&Mesh::rectangle([0.0; 2], [1.0; 2], [40, 10])?, 3)?;
    let mut table =
        Table::new(["b", "λ₁", "error", "residual", "condition", "exact condition", "error bound", "verdict"]);
    let (mut computed, mut pictures) = (Vec::new(), Vec::new());
    for &b in options.sizes(&[0.0, 20.0, 40.0, 50.0, 60.0, 70.0, 80.0]) {
        let problem = SIPG_UPWIND.problem(Coefficients::constant([b, 0.0], 0.0), &space);
        let modes = problem.check_conditioning(false).nearest(0.0, 1)?;
        let (mode, left) = (&modes[0], &modes.left()?[0]);
        table.push([
            b.to_string(),
            if mode.value().im == 0.0 { format!("{:.5}", mode.value().re) } else { format!("{:.1}", mode.value()) },
            format!("{:.1e}", (mode.value() - (b * b / 4.0 + 2.0 * PI * PI)).norm()),
            format!("{:.0e}", mode.residual()),
            format!("{:.3e}", left.condition()),
            format!("{:.3e}", exact_condition(b)),
            format!("{:.0e}", left.error_bound()),
            if left.is_reliable() { "reliable" } else { "too ill-conditioned" }.to_string(),
        ])?;
        computed.push((b, left.condition()));
        if b == 20.0 {
            pictures.push(Picture::field(mode.function()).title("right eigenfunction, b = 20"));
            pictures.push(Picture::field(left.function()).title("left eigenfunction, b = 20"));
        }
    }
    let caption = "λ₁ for the wind (b, 0) on the unit square, by SIPG + upwind of degree 3. The residual stays small \
                   while the value loses its meaning. The bound covers the iteration and rounding, not the mesh.";
    options.show("conditioning", caption, &table)?;

    let exact = (0..=80).map(f64::from).map(|b| (b, exact_condition(b)));
    let plot = Plot::new().points("computed", computed).dashed_line("exact", exact).log_y().x_label("b");
    Ok(Figure::row(pictures).with(plot.title("condition number of λ₁")).write(options.path("conditioning.svg"))?)
}

pub fn pseudospectra(options: &Options) -> Outcome {
    let space = space(&Mesh::rectangle([0.0; 2], [1.0; 2], [12, 4])?, 2)?;
    let points = if options.quick { [7, 5] } else { [35, 23] };
    let mut plots = Vec::new();
    for b in [0.0, 25.0] {
        let problem = SIPG_UPWIND.problem(Coefficients::constant([b, 0.0], 0.0), &space);
        let grid = problem.pseudospectrum(-20.0..=400.0, -160.0..=160.0, points)?;
        let plot = Plot::new().pseudospectra(grid.re(), grid.im(), grid.resolvent_norms());
        let shown = problem.all()?.into_iter().filter(|value| value.re < 400.0 && value.im.abs() < 160.0);
        plots.push(plot.eigenvalues("eigenvalues", shown).title(format!("b = ({b}, 0)")));
    }
    Ok(Figure::row(plots).title("Pseudospectra on the unit square").write(options.path("pseudospectra.svg"))?)
}
