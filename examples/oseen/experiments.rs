//! What the theorems say, what each stabilising term does, and the same form on another pair of elements.

use windward::prelude::*;

use crate::common::{Options, Outcome, progress};
use crate::vortex::{Errors, force, initial, wind};
use crate::{Data, Delta, Flow, Parameters, crouzeix_raviart, scheme};

const VISCOSITIES: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];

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

/// The last state, and E, max ‖u − U‖ and max ‖p − P‖, for a = cos t and Δt = 1/n.
fn measure(n: usize, parameters: Parameters) -> Result<(Field<2, Flow>, [f64; 3])> {
    let f = |x: Point<2>, t: f64| force(x, parameters.epsilon, t.cos(), -t.sin());
    let (last, errors) = history(n, n, parameters, &f, f64::cos)?;
    let total = energy(&errors, parameters.epsilon, [1.75, 0.75, 1.75]);
    Ok((last, [total, largest(&errors, |e| e.velocity), largest(&errors[1..], |e| e.pressure)].map(f64::sqrt)))
}

pub fn convergence(options: &Options) -> Outcome {
    let names = VISCOSITIES.map(|epsilon| format!("ε = {epsilon:e}"));
    let mut tables = [(); 3].map(|()| ConvergenceTable::new("h", &names));
    let mut without = ConvergenceTable::new("h", ["δ = 0", "σ = 0", "δ = σ = 0"]);
    let mut pictures = Vec::new();
    for &n in options.sizes(&[8, 16, 32, 64]) {
        let h = 1.0 / n as f64;
        let runs = |variants: &[Parameters]| variants.iter().map(|&p| measure(n, p)).collect::<Result<Vec<_>>>();
        let full = runs(&VISCOSITIES.map(|epsilon| Parameters::new(epsilon, h)))?;
        for (k, table) in tables.iter_mut().enumerate() {
            table.push(h, full.iter().map(|(_, errors)| errors[k]))?;
        }
        let paper = Parameters::new(1e-6, h);
        let no_delta = Parameters { delta: Delta::Constant(0.0), ..paper };
        let reduced = runs(&[no_delta, Parameters { sigma: 0.0, ..paper }, Parameters { sigma: 0.0, ..no_delta }])?;
        without.push(h, reduced.iter().map(|(_, errors)| errors[0]))?;
        if n == 16 {
            pictures.push(Picture::field(&full[2].0).title("|U| with the jump penalty"));
            pictures.push(Picture::field(&reduced[1].0).title("|U| without it"));
        }
    }
    options.show("convergence", "The error E of Theorem 4.1 with Δt = h: first order, uniformly in ε.", &tables[0])?;
    options.show("velocity", "The largest ‖u − U‖ over the steps.", &tables[1])?;
    options.show("pressure", "The largest ‖p − P‖ over the steps.", &tables[2])?;
    options.show(
        "penalty",
        "E at ε = 1e-6 without streamline diffusion (δ), the jump penalty (σ) or both.",
        &without,
    )?;
    let plots = [tables[0].plot().title("The paper's scheme"), without.plot().title("With terms left out, ε = 1e-6")];
    Figure::row(plots.map(|plot| plot.y_label("E"))).write(options.path("convergence.svg"))?;
    Ok(Figure::row(pictures).title("ε = 1e-6, h = 1/16, t = 1").write(options.path("penalty.svg"))?)
}

pub fn stability(options: &Options) -> Outcome {
    // ‖u₀‖².
    const INITIAL: f64 = 0.375;
    let mut table = Table::new(["n", "1/Δt", "ε", "ratio", "ratio for f = 0"]);
    for &(n, steps) in options.sizes(&[(8, 8), (8, 256), (32, 4), (32, 32)]) {
        for epsilon in VISCOSITIES {
            let (parameters, space) = (Parameters::new(epsilon, 1.0 / steps as f64), crouzeix_raviart(n)?);
            let ratio = |f: Data| -> Result<String> {
                let mut data = 0.0;
                for t in equal_steps(0.0, 1.0, steps) {
                    data = space.integrate(|p| f(p.x(), t).norm_squared())?.max(data);
                }
                let (_, norms) = history(n, steps, parameters, f, |_| 0.0)?;
                Ok(format!("{:.4}", energy(&norms, epsilon, [2.0, 0.5, 2.0]) / (data + INITIAL)))
            };
            let (forced, free) =
                (ratio(&|x, t| force(x, epsilon, t.cos(), -t.sin()))?, ratio(&|_, _| Vector::zeros())?);
            table.push([n.to_string(), steps.to_string(), format!("{epsilon:e}"), forced, free])?;
        }
    }
    options.show("stability", "The left side of (16) over max ‖f‖² + ‖u₀‖². By Theorem 3.1 it is bounded.", &table)
}

pub fn layers(options: &Options) -> Outcome {
    const EPSILON: f64 = 1e-6;
    let (space, paper) = (crouzeix_raviart(32)?, Parameters::new(EPSILON, 1.0 / 32.0));
    let g = |x: Point<2>| [x.y, x.x].map(|s| ((s - 1.0) / EPSILON).exp()).into();
    let (mut table, mut pictures) = (Table::new(["δ", "‖U‖ on (0, ¾)²"]), Vec::new());
    for (name, delta) in [("0", Delta::Constant(0.0)), ("Δt²/8", paper.delta), ("h/4", Delta::TimesDiameter(0.25))] {
        let form = scheme(Parameters { delta, ..paper }, |_| [1.0, 1.0].into(), &|_, _| Vector::zeros(), g);
        let u = Euler.march(&form, space.zero(), equal_steps(0.0, 4.0, 128)).finish()?.field::<0>();
        let upstream = space.integrate(|p| f64::from(p.x().coords.max() < 0.75) * u.value(p).norm_squared())?;
        table.push([name, &format!("{:.4}", upstream.sqrt())])?;
        pictures.push(Picture::field(&u).component(0).title(format!("U₁ for δ = {name}")).range(-1.0, 1.0));
    }
    let caption = "Outflow layers at ε = 1e-6 and t = 4, where u = 0 upstream. The paper's δ leaves the oscillations.";
    options.show("layers", caption, &table)?;
    Ok(Figure::row(pictures).write(options.path("layers.svg"))?)
}

/// With a = 1 + t there is no error in time.
pub fn taylor_hood(options: &Options) -> Outcome {
    for (name, epsilon) in [("taylor_hood_viscous", 1.0), ("taylor_hood", 1e-6)] {
        let mut table = ConvergenceTable::new("h", ["‖u − U‖", "‖∇(u − U)‖", "‖p − P‖"]);
        for &n in options.sizes(&[8, 16, 32]) {
            let space = Space::new(&Mesh::unit_square(n)?, (VectorOf(Lagrange::<2>), Lagrange::<1>))?;
            let parameters = Parameters::new(epsilon, 1.0 / n as f64);
            let f = |x: Point<2>, t: f64| force(x, epsilon, 1.0 + t, 1.0);
            let form = scheme(parameters, wind, &f, |_| Vector::zeros());
            let last = Euler.march(&form, initial(&space)?, equal_steps(0.0, 0.25, n / 4)).finish()?;
            let Errors { velocity, gradient, pressure, .. } = Errors::new(&last, 1.25, parameters)?;
            table.push(1.0 / n as f64, [velocity, gradient, pressure].map(f64::sqrt))?;
        }
        options.show(
            name,
            &format!("The same form on Taylor–Hood elements, for ε = {epsilon:e}, at t = ¼."),
            &table,
        )?;
    }
    Ok(())
}
