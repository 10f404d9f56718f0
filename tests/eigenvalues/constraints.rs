//! Boundary conditions, zero means and a singular m create no false eigenvalues.

use std::f64::consts::PI;

use windward::eigen::SpectrumError;
use windward::prelude::*;

use crate::common::*;

type Flow = (Vector<2>, f64);

fn oseen(b: [f64; 2], n: usize) -> Result<Eigenproblem<'static, 2, Flow>> {
    let space = Space::new(&Mesh::unit_square(n)?, (VectorOf(Lagrange::<3>), Lagrange::<2>))?;
    let a = (diffusion(1.0) + advection(b) + dirichlet([0.0, 0.0])).on_field::<0>()
        + pressure_gradient()
        + divergence()
        + zero_mean().on_field::<1>();
    Ok(eigen(&a, &mass().on_field::<0>(), &space))
}

#[test]
fn the_first_stokes_eigenvalue_converges() -> Outcome {
    let mut errors = Vec::new();
    for n in [8, 16, 32] {
        let modes = oseen([0.0; 2], n)?.nearest(0.0, 1)?;
        errors.push((modes[0].value() - 52.344691168).norm());
        let (velocity, pressure) = modes[0].function().split();
        assert!((velocity.l2_norm()? - 1.0).abs() < 1e-12 && (modes.left()?[0].condition() - 1.0).abs() < 1e-8);
        assert!(pressure.integral()?.norm() < 1e-10 && pressure.l2_norm()? > 1.0);
    }
    assert!(order(&errors) > 5.5 && errors[2] < 1e-6);
    Ok(())
}

#[test]
fn oseen_has_one_eigenvalue_for_each_solenoidal_velocity() -> Outcome {
    let problem = oseen([9.0, 4.0], 3)?;
    let all = problem.all()?;
    assert_eq!(all.len(), 2 * 8 * 8 - (7 * 7 - 1));
    for shift in [Complex64::ZERO, Complex64::new(100.0, 30.0), all[0], all[0] + 0.002] {
        let (modes, mut nearest) = (problem.nearest(shift, 5)?, all.clone());
        nearest.sort_by(|a, b| (a - shift).norm().total_cmp(&(b - shift).norm()));
        assert_same(&modes.values(), &nearest[..modes.len()], 1e-7);
        assert!(modes.left()?.iter().all(|left| left.residual() < 1e-10));
    }
    let error = problem.nearest(0.0, all.len() + 1).unwrap_err();
    assert!(matches!(error, Error::Spectrum(SpectrumError::TooMany { available: 80, .. })), "{error}");
    Ok(())
}

#[test]
fn a_zero_mean_removes_only_the_constant() -> Outcome {
    let space = Space::new(&Mesh::unit_interval(8)?, Lagrange::<6>)?;
    let waves = |range: std::ops::Range<i32>| real(range.map(|k| (f64::from(k) * PI).powi(2)));
    assert_same(&eigen(&diffusion(1.0), &mass(), &space).nearest(0.0, 3)?.values(), &waves(0..3), 1e-8);

    let problem = eigen(&(diffusion(1.0) + zero_mean()), &mass(), &space);
    let all = problem.all()?;
    assert_eq!(all.len(), space.size() - 1);
    for shift in [0.0, all[0].re, all[1].re] {
        let modes = problem.nearest(shift, 3)?;
        assert_same(&modes.values(), &waves(1..4), 1e-8);
        assert!(modes[0].function().integral()?.norm() < 1e-12);
    }
    let grid = problem.pseudospectrum(0.0..=1.0, 0.0..=1.0, [2, 2])?;
    assert!((grid.resolvent_norms()[0] * PI * PI - 1.0).abs() < 1e-4);
    Ok(())
}

#[test]
fn a_zero_mean_may_need_its_multiplier() -> Outcome {
    // −u″ = λu + constant has the solutions sin 2πx, and cos ω(x − ½) − cos ω/2 where tan ω/2 = ω/2.
    const ROOT: f64 = 4.493_409_457_909_064;
    let space = Space::new(&Mesh::unit_interval(12)?, Lagrange::<6>)?;
    let modes = eigen(&diffusion(1.0), &(mass() + dirichlet(0.0) + zero_mean()), &space).nearest(0.0, 2)?;
    assert_same(&modes.values(), &real([4.0 * PI * PI, 4.0 * ROOT * ROOT]), 1e-8);
    Ok(())
}

#[test]
fn loads_and_boundary_values_are_ignored() -> Outcome {
    let space = Space::new(&Mesh::unit_interval(8)?, Lagrange::<6>)?;
    let data = |x: Point<1>, t: f64| 1.0 + x.x * t;
    let problem = eigen(&(diffusion(1.0) - source(data) + dirichlet(data)), &mass(), &space);
    assert_eq!(problem.all()?.len(), space.size() - 2);
    for shift in [Complex64::ZERO, Complex64::new(1.0, 5.0)] {
        let modes = problem.nearest(shift, 1)?;
        assert!(modes[0].function().l2_error(|x: Point<1>| 2f64.sqrt() * (PI * x.x).sin())? < 1e-8);
    }
    Ok(())
}

#[test]
fn m_may_live_on_the_boundary() -> Outcome {
    // Steklov's problem on an interval: the harmonic functions 1 and 2x − 1.
    let space = Space::new(&Mesh::unit_interval(40)?, Lagrange::<2>)?;
    let ends = boundary_term(|_: FacePoint<1>| bilinear(|u: &Jet<1>, v| u.value() * v.value()));
    let problem = eigen(&diffusion(1.0), &ends, &space);
    assert_same(&problem.all()?, &real([0.0, 2.0]), 1e-9);
    assert_same(&problem.nearest(0.0, 2)?.values(), &real([0.0, 2.0]), 1e-9);
    Ok(())
}
