//! Discrete eigenvalues of Duan and Zhang's scheme and its variants, on which two independent codes agree to 1e-13.

use windward::prelude::*;

use crate::common::*;
use Symmetry::{NonSymmetric, Symmetric};

fn check<const D: usize>(a: &impl Form<D>, space: &Space<D>, unknowns: usize, expected: &[Complex64]) -> Outcome {
    assert_eq!(space.size(), unknowns);
    let problem = eigen(a, &mass(), space);
    let modes = problem.nearest(0.0, 6)?;
    assert_same(&modes.values(), expected, 1e-9);
    assert_same(&problem.all()?[..6], expected, 1e-9);
    assert!(modes.values().is_sorted_by(|a, b| a.norm() <= b.norm()));
    for mode in &modes {
        assert!(mode.residual() < 1e-10);
        assert!((mode.function().l2_norm()? - 1.0).abs() < 1e-12);
        let quotient: Complex64 = Term::new(a.clone()).evaluate(mode.function(), mode.function())?.cast();
        assert!((quotient - mode.value()).norm() < 1e-7);
    }
    Ok(())
}

#[test]
fn e1_l_shape() -> Outcome {
    let values = [10.39358347263, 16.75399898442, 22.43199923047, 35.43919225052, 37.84949563651, 51.70547582001];
    let space = Space::new(&Mesh::l_shape(4)?, Discontinuous::<1>)?;
    check(&dg(Symmetric, Flux::None, |_| [0.0; 2], |_| 0.0), &space, 288, &real(values))
}

#[test]
fn e2_slit() -> Outcome {
    let values = [8.52688745033, 12.66219276130, 17.34233011374, 20.70848779123, 29.98216735453, 32.84228960250];
    let space = Space::new(&Mesh::slit(2)?, Discontinuous::<2>)?;
    check(&dg(NonSymmetric, Flux::None, |_| [0.0; 2], |_| 0.0), &space, 192, &real(values))
}

#[test]
fn e3_constant_wind() -> Outcome {
    let values = [24.02241234379, 53.90277996964, 54.32504329622, 85.53237886450, 106.45328763987, 106.76371933649];
    let space = Space::new(&Mesh::unit_square(4)?, Discontinuous::<2>)?;
    check(&dg(Symmetric, Flux::Upwind, |_| [3.0, -2.0], |_| 1.0), &space, 192, &real(values))
}

#[test]
fn e4_rotation_as_printed() -> Outcome {
    let values = [
        (22.17880557770, 0.0),
        (63.51119058542, 17.87832590969),
        (133.38187497932, 23.50753482432),
        (145.14462597191, 0.0),
    ];
    let space = Space::new(&Mesh::unit_square(4)?, Discontinuous::<1>)?;
    check(&dg(NonSymmetric, Flux::None, rotating, |_| 0.0), &space, 96, &with_conjugates(&values))
}

#[test]
fn e5_rotation_with_central_flux() -> Outcome {
    let values = [
        (19.88608233292, 0.0),
        (50.53910429123, 19.60934780757),
        (92.70019471631, 38.27736852098),
        (104.83501874197, 0.0),
    ];
    let space = Space::new(&Mesh::unit_square(4)?, Discontinuous::<2>)?;
    check(&dg(Symmetric, Flux::Central, rotating, |_| 0.0), &space, 192, &with_conjugates(&values))
}

#[test]
fn e6_complex_reaction() -> Outcome {
    let values = [
        (21.68832895818, 2.49073495941),
        (52.43645263946, -1.36069272187),
        (52.46713387595, 6.37063764882),
        (88.11798613857, 2.42070190983),
        (102.96625715719, 2.63894451477),
        (106.54982576143, 2.48891194005),
    ];
    let a = dg::<2>(NonSymmetric, Flux::Upwind, |x| [8.0 * (x.y - 0.5), 0.0], |x| 1.0 + x.x)
        + reaction(|x: Point<2>| Complex64::new(0.0, 10.0 * x.x * x.y));
    let space = Space::new(&Mesh::unit_square(4)?, Discontinuous::<2>)?;
    // The quadratic c needs one degree more than the default rule has.
    let space = space.with_quadrature(Quadrature::new().cells(6))?;
    check(&a, &space, 192, &values.map(|(re, im)| Complex64::new(re, im)))
}

#[test]
fn e7_cube() -> Outcome {
    let values = [33.65249086989, 66.49084680034, 66.57468386027, 76.99858399365, 108.14899733294, 108.24411562229];
    let space = Space::new(&Mesh::unit_cube(2)?, Discontinuous::<2>)?;
    check(&dg::<3>(Symmetric, Flux::Upwind, |_| [1.0, 2.0, -0.5], |x| 1.0 + x.z), &space, 480, &real(values))
}
