//! Orders in space and in time, in the true L²(L²) norm.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::common::{Options, Outcome, progress};
use crate::{Pair, scheme, squared_errors};

/// The unit square with each inner vertex moved at random by up to `amount` h in each coordinate.
fn perturbed(n: usize, amount: f64) -> Result<Mesh<2>> {
    Ok(Mesh::unit_square(n)?.mapped(|x| {
        let [i, j] = [x.x, x.y].map(|x| (x * n as f64).round() as usize);
        let mut random = fastrand::Rng::with_seed((i * (n + 1) + j) as u64);
        let reach = if i.is_multiple_of(n) || j.is_multiple_of(n) { 0.0 } else { amount / n as f64 };
        x.map(|x| x + reach * (2.0 * random.f64() - 1.0))
    })?)
}

pub fn in_space(options: &Options) -> Outcome {
    const B: [f64; 2] = [0.4, -0.3];
    // Linear in time, so that there is no error in time.
    let exact = |x: Point<2>, t: f64| -> Pair<2> {
        let ((sin_x, cos_x), (sin_y, cos_y)) = ((PI * x.x).sin_cos(), (PI * x.y).sin_cos());
        ((1.0 + t) * PI * Vector::from([cos_x * sin_y, sin_x * cos_y]), (1.0 + t) * sin_x * sin_y)
    };
    let f = |x: Point<2>, t: f64| {
        let (phi, u) = exact(x, t);
        (1.0 / (1.0 + t) + 2.0 * PI * PI + 1.0) * u + phi.dot(&Vector::from(B))
    };
    type Spaces = fn(&Mesh<2>) -> Result<Space<2, Pair<2>>>;
    let pairs: [(&str, &str, Spaces); 3] = [
        ("p1_p1", "P1/P1", |mesh| Space::new(mesh, (VectorOf(Lagrange::<1>), Lagrange::<1>))),
        ("p2_p2", "P2/P2", |mesh| Space::new(mesh, (VectorOf(Lagrange::<2>), Lagrange::<2>))),
        ("p2_rt2", "P2/RT2", |mesh| Space::new(mesh, (RaviartThomas::<2>, Lagrange::<2>))),
    ];
    for (file, name, spaces) in pairs {
        let mut table = ConvergenceTable::new("h", ["u, uniform", "φ, uniform", "u, perturbed", "φ, perturbed"]);
        for &n in options.sizes(if file == "p1_p1" { &[8, 16, 32, 64] } else { &[4, 8, 16, 32] }) {
            let mut row = Vec::new();
            for amount in [0.0, 0.2] {
                let initial = spaces(&perturbed(n, amount)?)?.project(|x: Point<2>| exact(x, 0.0))?;
                let steps = TimeDg::<1>.march(&scheme(B, 1.0, &f), initial, equal_steps(0.0, 1.0, 4));
                let steps = progress(format!("{name}, n = {n}"), 4).wrap_iter(steps);
                let total: Vector<2> = steps.map(|step| squared_errors(&step?, &exact)).sum::<Result<_>>()?;
                row.extend(total.iter().map(|squared| squared.sqrt()));
            }
            table.push(1.0 / n as f64, row)?;
        }
        options.show(file, &format!("Errors in L²(L²) on triangles, with {name} for u and φ."), &table)?;
    }
    Ok(())
}

pub fn in_time(options: &Options) -> Outcome {
    // Quadratic in space, so that there is no error in space.
    let exact = |x: Point<1>, t: f64| -> Pair<1> {
        ([(3.0 * t).cos() * (1.0 - 2.0 * x.x)].into(), (3.0 * t).cos() * x.x * (1.0 - x.x))
    };
    let f = |x: Point<1>, t: f64| {
        let (phi, u) = exact(x, t);
        -3.0 * (3.0 * t).sin() * x.x * (1.0 - x.x) + 2.0 * (3.0 * t).cos() + 0.4 * phi.x + u
    };
    let space = Space::new(&Mesh::unit_interval(4)?, (VectorOf(Lagrange::<2>), Lagrange::<2>))?;
    let (form, initial) = (scheme([0.4], 1.0, &f), space.interpolate(|x: Point<1>| exact(x, 0.0))?);
    let [mut overall, mut at_end] = [(); 2].map(|()| ConvergenceTable::new("mean step", ["q = 0", "q = 1", "q = 2"]));
    for &n in options.sizes(&[8, 16, 32, 64]) {
        let times = (0..=n).map(|k| f64::from(3 * (k / 2) + k % 2) / f64::from(3 * n / 2));
        let mut row = Vec::new();
        for method in [TimeDg::<0>.points(5), TimeDg::<1>.points(5), TimeDg::<2>.points(5)] {
            let mut steps = method.march(&form, initial.clone(), times.clone());
            let total: Vector<2> = steps.by_ref().map(|step| squared_errors(&step?, &exact)).sum::<Result<_>>()?;
            row.push([total[0].sqrt(), steps.solution().field::<1>().l2_error(|x: Point<1>| exact(x, 1.0).1)?]);
        }
        overall.push(1.0 / f64::from(n), row.iter().map(|errors| errors[0]))?;
        at_end.push(1.0 / f64::from(n), row.iter().map(|errors| errors[1]))?;
    }
    options.show(
        "time",
        "The error of u in L²(L²) for degree q in time, with steps that alternate as 1 : 2.",
        &overall,
    )?;
    options.show("time_end", "The error of u at the end of the last slab.", &at_end)
}
