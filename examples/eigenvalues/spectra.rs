//! Eigenvalues with a wind.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::common::{Options, Outcome};
use crate::scheme::{Coefficients, SIPG_UPWIND, space};

fn solve(coefficients: Coefficients, mesh: &Mesh<2>, count: usize) -> Result<Modes<2>> {
    SIPG_UPWIND.problem(coefficients, &space(mesh, 3)?).nearest(0.0, count)
}

/// One row for each real eigenvalue and for each conjugate pair.
fn compare(modes: &Modes<2>, exact: &[Complex64]) -> Result<Table> {
    let mut table = Table::new(["Re λ", "± Im λ", "error", "residual", "condition"]);
    for (mode, left) in modes.iter().zip(modes.left()?).filter(|(mode, _)| mode.value().im >= 0.0) {
        let value = mode.value();
        let error = exact.iter().map(|exact| (exact - value).norm()).fold(f64::INFINITY, f64::min);
        table.push([
            format!("{:.8}", value.re),
            format!("{:.8}", value.im.abs()),
            format!("{error:.1e}"),
            format!("{:.0e}", mode.residual()),
            format!("{:.3}", left.condition()),
        ])?;
    }
    Ok(table)
}

pub fn constant_wind(options: &Options) -> Outcome {
    let (coefficients, square) = (Coefficients::constant([3.0, -2.0], 1.0), Mesh::unit_square(16)?);
    let waves = || (-3..=3).flat_map(|j| (-3..=3).map(move |k| PI * Vector::from([j, k].map(f64::from))));
    let b = Vector::from(coefficients.drift);

    let standing =
        waves().filter(|k| k.min() > 0.0).map(|k| k.norm_squared() + b.norm_squared() / 4.0 + coefficients.c);
    let exact: Vec<_> = standing.map(Complex64::from).collect();
    let caption = "b = (3, −2) and c = 1 on the unit square, by SIPG + upwind of degree 3. Between walls, a constant \
                   wind leaves the eigenvalues real: π²|k|² + |b|²/4 + c.";
    options.show("constant_wind", caption, &compare(&solve(coefficients, &square, 6)?, &exact)?)?;

    let torus = square.periodic("left", "right")?.periodic("bottom", "top")?;
    let travelling = |k: Vector<2>| Complex64::new(4.0 * k.norm_squared() + coefficients.c, 2.0 * b.dot(&k));
    let exact: Vec<_> = waves().map(travelling).collect();
    let caption = "The same with periodic sides, where they are complex: 4π²|k|² + 2πi b·k + c.";
    options.show("periodic_wind", caption, &compare(&solve(coefficients, &torus, 9)?, &exact)?)
}

pub fn rotating_wind(options: &Options) -> Outcome {
    // From conforming elements of degrees 12 and 14.
    let exact = [
        Complex64::new(19.866_320_811_3, 0.0),
        Complex64::new(50.028_267_049_2, 19.612_283_699_5),
        Complex64::new(89.665_097_677_4, 38.217_995_131_1),
        Complex64::new(101.580_775_742_5, 0.0),
        Complex64::new(137.967_159_581_1, 55.461_877_998_4),
    ];
    let (coefficients, mesh) = (Coefficients::rotating(20.0, [0.5, 0.5]), Mesh::unit_square(16)?);
    let modes = solve(coefficients, &mesh, 8)?;
    let caption = "b = 20 (−(y − ½), x − ½) on the unit square, by SIPG + upwind of degree 3.";
    options.show("rotating_wind", caption, &compare(&modes, &exact)?)?;

    let (value, u) = (modes[3].value(), modes[3].function());
    u.write_vtu(options.path("rotating_mode.vtu"))?;
    Figure::row([
        Picture::field(u).real_part().colours(ColourMap::Diverging).title("real part"),
        Picture::field(u).imaginary_part().colours(ColourMap::Diverging).title("imaginary part"),
        Picture::field(u).modulus().title("modulus"),
    ])
    .title(format!("The eigenfunction of λ = {value:.3} in a rotating wind"))
    .write(options.path("rotating_mode.svg"))?;

    let plot = Plot::new().eigenvalues("degree 3", solve(coefficients, &mesh, 40)?.values());
    Ok(plot.title("The spectrum in a rotating wind").write(options.path("rotating_spectrum.svg"))?)
}
