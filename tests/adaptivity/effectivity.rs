//! The estimate follows the error.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::{assert_close, assert_refused};

#[test]
fn the_effectivity_settles_on_a_smooth_problem() -> Result<()> {
    let load = |x: Point<2>| 2.0 * PI * PI * (PI * x.x).sin() * (PI * x.y).sin();
    let gradient = |x: Point<2>| [PI * (PI * x.x).cos() * (PI * x.y).sin(), PI * (PI * x.x).sin() * (PI * x.y).cos()];
    let scheme = diffusion(1.0) + interior_penalty(1.0) - source(load);
    for (is_continuous, degree) in [(true, 1), (true, 2), (false, 1), (false, 2)] {
        let effectivity = |n| -> Result<f64> {
            let mesh = Mesh::unit_square(n)?;
            let u = scheme.solve(&with_degree!(degree, R in [1, 2] => match is_continuous {
                true => Space::new(&mesh, Lagrange::<R>),
                false => Space::new(&mesh, Discontinuous::<R>),
            })?)?;
            Ok(scheme.estimate(&u)?.total() / u.h1_seminorm_error(gradient)?)
        };
        let [coarse, middle, fine] = [effectivity(8)?, effectivity(16)?, effectivity(32)?];
        assert!((fine - middle).abs() < 0.7 * (middle - coarse).abs(), "{coarse}, {middle}, {fine}");
        assert!((fine / middle - 1.0).abs() < 0.03 && (1.0..20.0).contains(&fine), "{middle}, {fine}");
    }
    Ok(())
}

#[test]
fn an_eigenvalue_on_the_l_shape_converges_at_the_best_rate() -> Result<()> {
    let (a, mut rows) = (diffusion(1.0) + dirichlet(0.0), Vec::new());
    let solve = |mesh: &Mesh<2>| {
        let modes = eigen(&a, &mass(), &Space::new(mesh, Lagrange::<2>)?).nearest(0.0, 1)?;
        let estimate = |value| Estimator::new().eigenpair(&a, &mass(), value, modes[0].function());
        assert_refused(estimate(f64::NAN.into()), "the eigenvalue");
        Ok((modes[0].value().re, estimate(modes[0].value())?))
    };
    let _ = Adaptivity::new(0.0).max_unknowns(5000).run_watched(&Mesh::l_shape(2)?, solve, |round| {
        rows.push((round.estimate().unknowns() as f64, round.solution() - 9.6397238440, round.estimate().total()));
        Ok(())
    })?;
    rows.retain(|row| row.0 > 500.0);
    let (first, last) = (rows[0], rows[rows.len() - 1]);
    // Uniform meshes give 2/3.
    assert_close((first.1 / last.1).ln() / (last.0 / first.0).ln(), 2.0, 0.25);
    assert_close((last.2.powi(2) / last.1) / (first.2.powi(2) / first.1), 1.0, 0.25);
    Ok(())
}
