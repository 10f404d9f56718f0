//! Left eigenfunctions, condition numbers and pseudospectra.

use std::f64::consts::PI;

use windward::eigen::SpectrumError;
use windward::prelude::*;

use crate::common::*;

#[test]
fn left_and_right_eigenfunctions_are_biorthogonal() -> Outcome {
    let space = Space::new(&Mesh::unit_square(4)?, Discontinuous::<2>)?;
    let a = dg::<2>(Symmetry::NonSymmetric, Flux::Upwind, |x| [6.0 - 20.0 * x.y, 20.0 * x.x - 9.0], |x| x.x);
    let probe = space.field((0..space.size()).map(|k| Complex64::cis((k * k) as f64)).collect())?;
    for shift in [Complex64::ZERO, Complex64::new(60.0, 15.0)] {
        let modes = eigen(&a, &mass(), &space).nearest(shift, 5)?;
        for (i, left) in modes.left()?.iter().enumerate() {
            let w = left.function();
            for (j, mode) in modes.iter().enumerate() {
                assert!((mass().evaluate(mode.function(), w)? - f64::from(i == j)).norm() < 1e-10);
            }
            let (stiff, heavy) = (a.evaluate(&probe, w)?, mass().evaluate(&probe, w)?);
            assert!((stiff - modes[i].value() * heavy).norm() < 1e-7 && left.residual() < 1e-10);
            assert!((left.condition() - w.l2_norm()?).abs() < 1e-10 && left.is_reliable());
        }
    }
    Ok(())
}

#[test]
fn the_condition_number_matches_its_closed_form() -> Outcome {
    let space = Space::new(&Mesh::unit_interval(32)?, Lagrange::<6>)?;
    for b in [1e-3, 5.0, 15.0, 30.0] {
        let modes = conforming([b], &space).nearest(0.0, 3)?;
        for (k, (mode, left)) in (1..).zip(modes.iter().zip(modes.left()?)) {
            // The eigenfunctions are exp(±bx/2) sin kπx.
            let wave = (f64::from(k) * PI).powi(2);
            let condition = 8.0 * wave * (b / 2.0).sinh() / (b * (b * b + 4.0 * wave));
            assert!((left.condition() / condition - 1.0).abs() < 1e-6, "b = {b}: {} for {condition}", left.condition());
            assert!((mode.value() - (b * b / 4.0 + wave)).norm() < left.error_bound() + 1e-9);
        }
    }
    Ok(())
}

#[test]
fn a_meaningless_result_says_so() -> Outcome {
    let problem = conforming([120.0], &Space::new(&Mesh::unit_interval(64)?, Lagrange::<4>)?);
    let error = problem.nearest(0.0, 2).unwrap_err();
    assert!(matches!(error, Error::Spectrum(SpectrumError::IllConditioned { .. })), "{error}");
    assert!(error.to_string().contains("too ill-conditioned to mean anything"));

    // The residual alone would not have told.
    let modes = problem.salvage(error)?;
    assert!(modes[0].residual() < 1e-10 && (modes[0].value() - (3600.0 + PI * PI)).norm() > 100.0);
    assert!(modes.left()?.iter().all(|left| !left.is_reliable()));
    assert_eq!(problem.check_conditioning(false).nearest(0.0, 2)?.values(), modes.values());
    Ok(())
}

#[test]
fn the_resolvent_norm_is_one_over_the_distance_only_without_wind() -> Outcome {
    let space = Space::new(&Mesh::interval((0..=12).map(|k| (f64::from(k) / 12.0).powi(2)))?, Lagrange::<4>)?;
    let amplification = |b: f64| -> Result<Vec<f64>> {
        let problem = conforming([b], &space);
        let (all, grid) = (problem.all()?, problem.pseudospectrum(0.0..=200.0, -10.0..=50.0, [5, 3])?);
        let points = grid.im().iter().flat_map(|&im| grid.re().iter().map(move |&re| Complex64::new(re, im)));
        let gap = |z: Complex64| all.iter().map(|value| (value - z).norm()).fold(f64::INFINITY, f64::min);
        Ok(points.zip(grid.resolvent_norms()).map(|(z, norm)| norm * gap(z)).collect())
    };
    assert!(amplification(0.0)?.iter().all(|factor| (factor - 1.0).abs() < 1e-3));
    let windy = amplification(20.0)?;
    assert!(windy.iter().all(|&factor| factor > 1.0) && windy.iter().any(|&factor| factor > 100.0));
    Ok(())
}
