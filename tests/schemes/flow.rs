//! Steady Oseen problems.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::{Function, distorted};

#[test]
fn stabilised_taylor_hood_reproduces_polynomials() -> Result<()> {
    let space = Space::new(&distorted(Mesh::unit_square(3)?)?, (VectorOf(Lagrange::<2>), Lagrange::<1>))?;
    let (u, p) = (|x: Point<2>| [x.y * x.y, x.x * x.x], |x: Point<2>| x.x - x.y);
    let (wind, epsilon) = (|x: Point<2>| [2.0 - x.y, 1.0 + x.x], 0.01);
    let f = |x: Point<2>| [2.0 * x.y * wind(x)[1] - 2.0 * epsilon + 1.0, 2.0 * x.x * wind(x)[0] - 2.0 * epsilon - 1.0];
    let velocity = diffusion(epsilon) + advection(wind) + grad_div(0.1) - source(f) + dirichlet(u);
    let momentum = (velocity.on_field::<0>() + pressure_gradient()).streamline_diffusion(wind, 0.02);
    let (computed_u, computed_p) = (momentum + divergence() + zero_mean().on_field::<1>()).solve(&space)?.split();
    assert!(computed_u.l2_error(u)? + computed_p.l2_error(p)? < 1e-11);
    Ok(())
}

/// Chen and Xie's (18).
#[test]
fn advection_with_the_central_flux_is_skew_symmetric() -> Result<()> {
    let wind = |x: Point<2>| [2.0 - x.y, 1.0 + x.x];
    let space = Space::new(&Mesh::unit_square(8)?, CrouzeixRaviart)?;
    let matrix = (advection(wind) + central_flux(wind)).matrix(&space)?.to_csr();
    assert!(matrix.data().iter().any(|entry| entry.abs() > 0.01));
    assert!(matrix.iter().all(|(entry, (i, j))| (entry + matrix.get(j, i).unwrap_or(&0.0)).abs() < 1e-15));
    Ok(())
}

#[test]
fn kovasznay_flow() -> Result<()> {
    let lambda = 20.0 - (400.0 + 4.0 * PI * PI).sqrt();
    let parts =
        |x: Point<2>| ((lambda * x.x).exp() * (2.0 * PI * x.y).cos(), (lambda * x.x).exp() * (2.0 * PI * x.y).sin());
    let u: Function<2, [f64; 2]> = &|x| [1.0 - parts(x).0, lambda / (2.0 * PI) * parts(x).1];
    let gradient = |x: Point<2>| {
        let (cos, sin) = parts(x);
        Matrix::<2>::new(-lambda * cos, 2.0 * PI * sin, lambda * lambda / (2.0 * PI) * sin, lambda * cos)
    };
    let p = |x: Point<2>| ((3.0 * lambda).exp() - (-lambda).exp()) / (8.0 * lambda) - 0.5 * (2.0 * lambda * x.x).exp();
    for (n, printed) in [
        (16, ["3.512e-2", "1.688e0", "1.149e-1"]),
        (32, ["8.328e-3", "8.375e-1", "5.881e-2"]),
        (64, ["2.043e-3", "4.177e-1", "2.965e-2"]),
    ] {
        let mesh = Mesh::rectangle([-0.5, 0.0], [1.5, 2.0], [n, n])?;
        let space =
            Space::new(&mesh, (VectorOf(CrouzeixRaviart), Discontinuous::<0>))?.with_quadrature(Quadrature::all(8))?;
        let velocity = (advection(u) + diffusion(1.0 / 40.0)).streamline_diffusion(u, (2.0 / n as f64).powi(2) / 8.0)
            + central_flux(u).dirichlet(u)
            + jump_penalty(OverDiameter(1.0)).dirichlet(u)
            + dirichlet(u);
        let scheme = velocity.on_field::<0>() + pressure_gradient() + divergence() + zero_mean().on_field::<1>();
        let (velocity, pressure) = scheme.solve(&space)?.split();
        let errors = [velocity.l2_error(u)?, velocity.h1_seminorm_error(gradient)?, pressure.l2_error(p)?];
        assert_eq!(errors.map(|error| format!("{error:.3e}")), printed);
    }
    Ok(())
}

#[test]
fn a_triple_takes_terms_for_a_pair_in_any_order() -> Result<()> {
    let space =
        Space::new(&distorted(Mesh::unit_square(3)?)?, (Discontinuous::<1>, Lagrange::<1>, RaviartThomas::<1>))?;
    let darcy = (mass() + dirichlet([-1.0, 2.0])).on_field::<0>()
        + pressure_gradient()
        + divergence()
        + zero_mean().on_field::<1>();
    let w = (darcy.on_fields::<2, 0>() + (mass() - source(3.0)).on_field::<1>()).solve(&space)?;
    assert!(w.l2_error(|x: Point<2>| (0.5 + x.x - 2.0 * x.y, 3.0, [-1.0, 2.0]))? < 1e-12);
    Ok(())
}
