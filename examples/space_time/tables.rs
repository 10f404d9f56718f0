//! The paper's experiment (18): u = e⁻ᵗ sin πx on (0, 1), with all of u, φ and time of degree 1.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::common::{Options, Outcome, progress};
use crate::{Pair, scheme, squared_errors};

/// Nx, Nt, and the errors of u and φ as printed.
type Row = (usize, usize, &'static str, &'static str);

const TABLE_1: [Row; 6] = [
    (20, 5, "8.0165e-4", "0.0052"),
    (40, 10, "2.0709e-4", "0.0015"),
    (80, 20, "5.4876e-5", "3.9290e-4"),
    (160, 40, "1.4270e-5", "1.0163e-4"),
    (320, 80, "3.6472e-6", "2.5852e-5"),
    (640, 160, "9.2350e-7", "6.6921e-6"),
];
const TABLE_2: [Row; 6] = [
    (18, 6, "0.0011", "0.0021"),
    (36, 12, "2.8206e-4", "6.2986e-4"),
    (72, 24, "7.1729e-5", "1.7348e-4"),
    (144, 48, "1.8159e-5", "4.5505e-5"),
    (288, 96, "4.5733e-6", "1.1652e-5"),
    (576, 192, "1.1496e-6", "3.1144e-6"),
];

fn exact(x: Point<1>, t: f64) -> Pair<1> {
    ([PI * (-t).exp() * (PI * x.x).cos()].into(), (-t).exp() * (PI * x.x).sin())
}

fn march(nx: usize, nt: usize) -> Result<impl Iterator<Item = Result<Step<1, Pair<1>>>>> {
    // ANCHOR: march
    let space = Space::new(&Mesh::unit_interval(nx)?, (VectorOf(Lagrange::<1>), Lagrange::<1>))?;
    let projection = mass() - source(|x: Point<1>| exact(x, 0.0)) + dirichlet(0.0).on_field::<1>();
    let initial = projection.solve(&space.with_quadrature(Quadrature::all(7))?)?;
    let form = scheme([0.0], 1.0, &|x, t| PI * PI * exact(x, t).1);
    // Five Gauss points in time, since the scheme has the exact integral of f.
    Ok(TimeDg::<1>.points(5).march(&form, initial, equal_steps(0.0, 1.0, nt)))
    // ANCHOR_END: march
}

/// ‖Iₕu − uₕ‖², where Iₕ interpolates at the nodes.
fn nodal_u(pair: &Field<1, Pair<1>>, t: f64) -> Result<f64> {
    let u = pair.field::<1>();
    Ok(u.l2_error(&u.space().interpolate(|x: Point<1>| exact(x, t).1)?)?.powi(2))
}

/// Δx Σ (φ − φₕ)² over the nodes.
fn nodal_phi(pair: &Field<1, Pair<1>>, t: f64) -> Result<f64> {
    let squares = pair.mesh().vertices().map(|x| Ok((exact(x, t).0 - pair.value_at(x)?.0).norm_squared()));
    Ok(squares.sum::<Result<f64>>()? / pair.mesh().cell_count() as f64)
}

/// The nodal sums Eu and Eφ, which take u from the left and φ from the right of each time, and the true errors.
fn errors(nx: usize, nt: usize) -> Result<[f64; 4]> {
    let (mut of_u, mut of_phi, mut integrals) = (0.0, 0.0, Vector::<2>::zeros());
    for step in progress(format!("Nx = {nx}"), nt).wrap_iter(march(nx, nt)?) {
        let step = step?;
        of_u += nodal_u(step.previous(), step.start_time())?;
        of_phi += nodal_phi(&step.at(step.start_time())?, step.start_time())?;
        if step.number() == nt {
            of_u += nodal_u(step.solution(), step.time())?;
            of_phi += nodal_phi(step.solution(), step.time())?;
        }
        integrals += squared_errors(&step, &exact)?;
    }
    Ok([of_u / nt as f64, of_phi / nt as f64, integrals[0], integrals[1]].map(f64::sqrt))
}

pub fn both(options: &Options) -> Outcome {
    for (number, rows) in [(1, TABLE_1), (2, TABLE_2)] {
        let mut table = Table::new(["Nx", "Nt", "u, printed", "Eu", "φ, printed", "Eφ", "u in L²(L²)", "φ in L²(L²)"]);
        for &(nx, nt, printed_u, printed_phi) in options.sizes(&rows) {
            let [of_u, of_phi, true_u, true_phi] = errors(nx, nt)?.map(|error| format!("{error:.4e}"));
            table.push([
                &nx.to_string(),
                &nt.to_string(),
                printed_u,
                &of_u,
                printed_phi,
                &of_phi,
                &true_u,
                &true_phi,
            ])?;
        }
        let caption =
            format!("Table {number}. The paper labels its errors L²(L²), but they are the nodal sums Eu and Eφ.");
        options.show(&format!("table_{number}"), &caption, &table)?;
    }
    Ok(())
}

/// The paper's Figures 1 and 2.
pub fn profiles(options: &Options) -> Outcome {
    let [mut of_u, mut of_phi] =
        ["u", "φ"].map(|name| Plot::new().title(format!("{name}, with Nx = 80 and Nt = 20")).x_label("x"));
    let mut exact_values = Vec::new();
    for step in march(80, 20)? {
        let step = step?;
        if step.number().is_multiple_of(5) {
            let (t, pair) = (step.time(), step.solution());
            let nodes = equal_steps(0.0, 1.0, 80).map(|x| Ok((x, pair.value_at([x])?))).collect::<Result<Vec<_>>>()?;
            of_u = of_u.line(format!("t = {t}"), nodes.iter().map(|&(x, (_, u))| (x, u)));
            of_phi = of_phi.line(format!("t = {t}"), nodes.iter().map(|&(x, (phi, _))| (x, phi.x)));
            exact_values.extend(equal_steps(0.0, 1.0, 10).map(|x| (x, exact([x].into(), t))));
        }
    }
    of_u = of_u.points("exact", exact_values.iter().map(|&(x, (_, u))| (x, u)));
    of_phi = of_phi.points("exact", exact_values.iter().map(|&(x, (phi, _))| (x, phi.x)));
    Ok(Figure::row([of_u, of_phi]).write(options.path("profiles.svg"))?)
}
