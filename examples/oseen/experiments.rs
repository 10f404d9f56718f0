//! What the theorems say, what each stabilising term does, and the same form on another pair of elements.

use windward::prelude::*;

use crate::common::{Options, Outcome, progress};
use crate::vortex::{Errors, force, initial, wind};
use crate::{Data, Delta, Flow, Parameters, crouzeix_raviart, scheme};

/// Marches the vortex to t = 1, and gives the last state and the errors at each time against the amplitude `a`.
fn history(
    n: usize,
    steps: usize,
    parameters: Parameters,
    f: Data,
    a: fn(f64) -> f64,
) -> Result<(Field<2, Flow>, Vec<Errors>)> {
    let start = initial(&crouzeix_raviart(n)?)?;
    let mut errors = vec![Errors::new(&start, a(0.0), parameters)?];
    let mut march = Euler.march(&scheme(parameters, wind, f, |_| Vector::zeros()), start, equal_steps(0.0, 1.0, steps));
    for step in progress(format!("ε = {:e}, n = {n}", parameters.epsilon), steps).wrap_iter(&mut march) {
        let step = step?;
        errors.push(Errors::new(step.solution(), a(step.time()), parameters)?);
    }
    Ok((march.solution().clone(), errors))
}

fn largest(errors: &[Errors], part: fn(&Errors) -> f64) -> f64 {
    errors.iter().map(part).fold(0.0, f64::max)
}

/// max ‖z‖² + Δt Σ (w₀ ε |z|₁² + w₁ δ‖b·∇z‖² + w₂ σ‖\[z\]‖²), which both theorems bound.
fn energy(errors: &[Errors], epsilon: f64, w: [f64; 3]) -> f64 {
    let sum: f64 = errors[1..].iter().map(|e| w[0] * epsilon * e.gradient + w[1] * e.streamline + w[2] * e.jumps).sum();
    largest(errors, |e| e.velocity) + sum / (errors.len() - 1) as f64
}

/// The last state, and E, max ‖u − U‖ and max ‖p − P‖, for a = cos t.
fn measure(n: usize, steps: usize, parameters: Parameters) -> Result<(Field<2, Flow>, [f64; 3])> {
    let f = |x: Point<2>, t: f64| force(x, parameters.epsilon, t.cos(), -t.sin());
    let (last, errors) = history(n, steps, parameters, &f, f64::cos)?;
    let total = energy(&errors, parameters.epsilon, [1.75, 0.75, 1.75]);
    Ok((last, [total, largest(&errors, |e| e.velocity), largest(&errors[1..], |e| e.pressure)].map(f64::sqrt)))
}

pub fn convergence(options: &Options) -> Outcome {
    const VISCOSITIES: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];
    let mut total = ConvergenceTable::new("h", ["ε = 1", "ε = 1e-3", "ε = 1e-6", "ε = 1e-9"]);
    let mut parts = ConvergenceTable::new("h", ["u, ε = 1", "p, ε = 1", "u, ε = 1e-6", "p, ε = 1e-6"]);
    let mut without = ConvergenceTable::new("h", ["the scheme", "δ = 0", "σ = 0", "δ = σ = 0"]);
    let mut pictures = Vec::new();
    for &n in options.sizes(&[8, 16, 32, 64]) {
        let h = 1.0 / n as f64;
        let runs = |variants: &[Parameters]| variants.iter().map(|&p| measure(n, n, p)).collect::<Result<Vec<_>>>();
        let full = runs(&VISCOSITIES.map(|epsilon| Parameters::new(epsilon, h)))?;
        total.push(h, full.iter().map(|(_, errors)| errors[0]))?;
        parts.push(h, [&full[0], &full[2]].into_iter().flat_map(|(_, errors)| &errors[1..]))?;
        let paper = Parameters::new(1e-6, h);
        let no_delta = Parameters { delta: Delta::Constant(0.0), ..paper };
        let reduced = runs(&[no_delta, Parameters { sigma: 0.0, ..paper }, Parameters { sigma: 0.0, ..no_delta }])?;
        without.push(h, [&full[2]].into_iter().chain(&reduced).map(|(_, errors)| errors[0]))?;
        if n == 16 {
            pictures.push(Picture::field(&full[2].0).title("|U| with the jump penalty"));
            pictures.push(Picture::field(&reduced[1].0).title("|U| without it"));
        }
    }
    options.show("convergence", "The error E of Theorem 4.1 with Δt = h: first order, uniformly in ε.", &total)?;
    options.show("velocity_and_pressure", "The largest ‖u − U‖ and ‖p − P‖ over the steps.", &parts)?;
    options.show(
        "penalty",
        "E at ε = 1e-6 without streamline diffusion (δ), the jump penalty (σ) or both.",
        &without,
    )?;
    Ok(Figure::row(pictures).title("ε = 1e-6, h = 1/16, t = 1").write(options.path("penalty.svg"))?)
}

pub fn fixed_mesh(options: &Options) -> Outcome {
    let mut table = Table::new(["Δt", "E"]);
    for &steps in options.sizes(&[16, 64, 256, 1024]) {
        let (_, [total, ..]) = measure(8, steps, Parameters::new(1.0, 1.0 / steps as f64))?;
        table.push([format!("1/{steps}"), format!("{total:.3}")])?;
    }
    options.show(
        "fixed_mesh",
        "E for ε = 1 and h = 1/8. The simplified bound (ii) as printed would vanish with Δt.",
        &table,
    )
}

pub fn stability(options: &Options) -> Outcome {
    // ‖u₀‖².
    const INITIAL: f64 = 0.375;
    let mut table = Table::new(["h", "Δt", "ε = 1", "ε = 1, f = 0", "ε = 1e-9", "ε = 1e-9, f = 0"]);
    for &(n, steps) in options.sizes(&[(8, 8), (32, 4), (32, 32), (8, 256)]) {
        let mut row = vec![format!("1/{n}"), format!("1/{steps}")];
        for epsilon in [1.0, 1e-9] {
            let (parameters, space) = (Parameters::new(epsilon, 1.0 / steps as f64), crouzeix_raviart(n)?);
            let ratio = |f: Data| -> Result<String> {
                let mut data = 0.0;
                for t in equal_steps(0.0, 1.0, steps) {
                    data = space.integrate(|p| f(p.x(), t).norm_squared())?.max(data);
                }
                let (_, norms) = history(n, steps, parameters, f, |_| 0.0)?;
                Ok(format!("{:.4}", energy(&norms, epsilon, [2.0, 0.5, 2.0]) / (data + INITIAL)))
            };
            row.extend([ratio(&|x, t| force(x, epsilon, t.cos(), -t.sin()))?, ratio(&|_, _| Vector::zeros())?]);
        }
        table.push(row)?;
    }
    options.show("stability", "The left side of (16) over max ‖f‖² + ‖u₀‖². By Theorem 3.1 it is bounded.", &table)
}

pub fn layers(options: &Options) -> Outcome {
    const EPSILON: f64 = 1e-6;
    let (space, paper) = (crouzeix_raviart(32)?, Parameters::new(EPSILON, 1.0 / 32.0));
    let g = |x: Point<2>| [x.y, x.x].map(|s| ((s - 1.0) / EPSILON).exp()).into();
    let (mut table, mut pictures) = (Table::new(["δ", "‖U‖ on (0, ¾)²"]), Vec::new());
    let deltas = [("0", Delta::Constant(0.0)), ("Δt²/8", paper.delta), ("h/4", Delta::TimesDiameter(0.25))];
    for &(name, delta) in &deltas[if options.quick { 2 } else { 0 }..] {
        let form = scheme(Parameters { delta, ..paper }, |_| [1.0, 1.0].into(), &|_, _| Vector::zeros(), g);
        let u = Euler.march(&form, space.zero(), equal_steps(0.0, 4.0, 128)).finish()?.field::<0>();
        let upstream = space.integrate(|p| f64::from(p.x().coords.max() < 0.75) * u.value(p).norm_squared())?;
        table.push([name, &format!("{:.4}", upstream.sqrt())])?;
        pictures.push(
            Picture::field(&u)
                .component(0)
                .colours(ColourMap::Diverging)
                .title(format!("U₁ for δ = {name}"))
                .range(-1.0, 1.0),
        );
    }
    let caption = "Outflow layers at ε = 1e-6 and t = 4, where u = 0 upstream. The paper's δ leaves the oscillations.";
    options.show("layers", caption, &table)?;
    Ok(Figure::row(pictures).write(options.path("layers.svg"))?)
}

/// With a = 1 + t there is no error in time.
pub fn taylor_hood(options: &Options) -> Outcome {
    let mut table = ConvergenceTable::new("h", ["u, ε = 1", "p, ε = 1", "u, ε = 1e-6", "p, ε = 1e-6"]);
    for &n in options.sizes(&[8, 16, 32]) {
        let space = Space::new(&Mesh::unit_square(n)?, (VectorOf(Lagrange::<2>), Lagrange::<1>))?;
        let mut row = Vec::new();
        for epsilon in [1.0, 1e-6] {
            let parameters = Parameters::new(epsilon, 1.0 / n as f64);
            let f = |x: Point<2>, t: f64| force(x, epsilon, 1.0 + t, 1.0);
            let form = scheme(parameters, wind, &f, |_| Vector::zeros());
            let last = Euler.march(&form, initial(&space)?, equal_steps(0.0, 0.25, n / 4)).finish()?;
            let Errors { velocity, pressure, .. } = Errors::new(&last, 1.25, parameters)?;
            row.extend([velocity, pressure].map(f64::sqrt));
        }
        table.push(1.0 / n as f64, row)?;
    }
    options.show("taylor_hood", "‖u − U‖ and ‖p − P‖ at t = ¼, for the same form on Taylor–Hood elements.", &table)
}
