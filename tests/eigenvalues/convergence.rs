//! Convergence to the eigenvalues of the differential operator.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::common::*;

#[test]
fn the_rotating_square_converges_at_high_degree() -> Outcome {
    let exact = with_conjugates(&[
        (19.8663208113, 0.0),
        (50.0282670492, 19.6122836995),
        (89.6650976774, 38.2179951311),
        (101.5807757425, 0.0),
        (137.9671595811, 55.4618779984),
    ]);
    let (mesh, mut errors) = (Mesh::unit_square(8)?, Vec::new());
    let a = diffusion(1.0) + advection(rotating) + dirichlet(0.0);
    for degree in [4, 6, 8] {
        let space = with_degree!(degree, R in [4, 6, 8] => Space::new(&mesh, Lagrange::<R>))?;
        errors.push(distance(&eigen(&a, &mass(), &space).nearest(0.0, 8)?.values(), &exact));
    }
    assert!(errors[1] < 1e-2 * errors[0] && errors[2] < 1e-9, "{errors:?}");
    Ok(())
}

#[test]
fn degree_two_has_order_four_on_a_curved_disc() -> Outcome {
    const BESSEL_ZERO: f64 = 3.831_705_970_207_512;
    let exact = Complex64::new(BESSEL_ZERO * BESSEL_ZERO, 5.0);
    let a = dg::<2>(Symmetry::Symmetric, Flux::Upwind, |x| [-5.0 * x.y, 5.0 * x.x], |_| 0.0);
    let mut mesh = Mesh::<2>::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/meshes/disc.msh"))?;
    let mut errors = Vec::new();
    for _ in 0..4 {
        let modes =
            eigen(&a, &mass(), &Space::new(&mesh, Discontinuous::<2>)?).nearest(Complex64::new(14.0, 4.0), 1)?;
        errors.push((modes[0].value() - exact).norm());
        // Refinement keeps the coarse boundary, so its new nodes are moved onto the circle.
        mesh = mesh.refine_uniformly()?.mapped(|x| if x.coords.norm() > 0.9999 { x / x.coords.norm() } else { x })?;
    }
    assert!((order(&errors) - 4.0).abs() < 0.15);
    Ok(())
}

#[test]
fn order_two_p_needs_symmetry_and_a_convective_face_term() -> Outcome {
    let exact = 13.0 / 4.0 + 1.0 + 2.0 * PI * PI;
    // The errors with 64 × 64 squares, from an independent code.
    for (symmetry, flux, expected_order, finest) in [
        (Symmetry::Symmetric, Flux::Upwind, 4.0, 5.9e-7),
        (Symmetry::Symmetric, Flux::None, 2.0, 1.2e-4),
        (Symmetry::NonSymmetric, Flux::None, 2.0, 3.2e-4),
    ] {
        let (a, mut errors) = (dg(symmetry, flux, |_| [3.0, -2.0], |_| 1.0), Vec::new());
        for n in [32, 64] {
            let space = Space::new(&Mesh::unit_square(n)?, Discontinuous::<2>)?;
            errors.push((eigen(&a, &mass(), &space).nearest(20.0, 1)?[0].value() - exact).norm());
        }
        assert!((order(&errors) - expected_order).abs() < 0.15 && (errors[1] / finest - 1.0).abs() < 0.05);
    }
    Ok(())
}

#[test]
fn streamline_diffusion_converges_with_its_own_time_part() -> Outcome {
    let (b, exact) = ([8.0, -4.0], 20.0 + 2.0 * PI * PI);
    let (mut consistent, mut plain) = (Vec::new(), Vec::new());
    for n in [8, 16, 32] {
        let space = Space::new(&Mesh::unit_square(n)?, Lagrange::<3>)?;
        let equation = time_derivative() + diffusion(1.0) + advection(b);
        let scheme = equation.streamline_diffusion(b, Auto) + dirichlet(0.0);
        consistent.push((eigen(&scheme, &scheme.time_part(), &space).nearest(0.0, 1)?[0].value() - exact).norm());
        plain.push((eigen(&scheme, &mass(), &space).nearest(0.0, 1)?[0].value() - exact).norm());
    }
    assert!(order(&consistent) > 3.8);
    // The inconsistency is of the size of δ, which is of order h² here.
    assert!((order(&plain) - 2.0).abs() < 0.1 && plain[2] > 1e3 * consistent[2]);
    Ok(())
}
