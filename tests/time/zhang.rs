//! Zhang's Euler discontinuous streamline diffusion scheme (2.7).

use windward::prelude::*;

use crate::{Data, assert_close, errors, orders, time_dg};

fn scheme(beta: Data<2, [f64; 2]>, sigma: Data<2>, f: Data<2>, g: Data<2>, delta: f64) -> impl Form<2, Scalar = f64> {
    (time_derivative() + advection(beta) + reaction(sigma) - source(f)).streamline_diffusion(beta, delta)
        + upwind_jump(beta).face_averaged().weight(move |x: Point<2>, t: f64| 1.0 + delta * sigma(x, t)).inflow(g)
}

#[test]
fn reference_cases() -> Result<()> {
    type Case<'a> = (usize, Data<'a, 2, [f64; 2]>, Data<'a, 2>, [f64; 4]);
    #[rustfmt::skip]
    let cases: [Case; 5] = [
        (0, &|_, _| [1.0, 0.5], &|_, _| 2.0,
            [0.8547638717899, 0.8684646955172, 0.7352186322719, 1.0769808816272]),
        (1, &|x, _| [1.0 + x.y, x.x - 0.3], &|x, _| 1.0 + x.x,
            [0.8767120596782, 0.8974480820758, 0.8274007368202, 1.0157687955078]),
        (2, &|x, t| [1.0 + 2.0 * t + x.y / 2.0, 1.75 - t + x.x / 4.0], &|x, t| 1.0 + t * x.x + x.y,
            [1.0196657894310, 1.0464959052575, 0.9226302096182, 1.4197271090704]),
        (3, &|_, _| [-1.0, 0.5], &|_, _| 1.0,
            [1.5662854904135, 1.5798344965110, 1.4766294832705, 1.8547869356017]),
        (1, &|x, _| [0.45 - x.y, x.x - 0.48], &|_, _| 0.0,
            [1.8189476709223, 1.8675223277042, 1.6285548901945, 2.1050776417851]),
    ];
    let mesh = Mesh::unit_square(4)?;
    let f = |x: Point<2>, t: f64| 1.0 + x.x * x.y - t * x.x * x.x;
    let g = |x: Point<2>, t: f64| 1.0 + x.x - x.y * x.y + t * x.y;
    let u0 = |x: Point<2>| 1.0 + x.x - x.y * x.y + (x.x * x.y).powi(2);
    for (number, (degree, beta, sigma, expected)) in cases.into_iter().enumerate() {
        let space = with_degree!(degree, R in [0, 1, 2, 3] => Space::new(&mesh, Discontinuous::<R>))?;
        let initial = space.with_quadrature(Quadrature::all(10))?.project(u0)?;
        let u = Euler.march(&scheme(beta, sigma, &f, &g, 0.02), initial, equal_steps(0.0, 0.5, 5)).finish()?;
        let computed = [u.integral()?, u.l2_norm()?, u.value_at([0.3, 0.6])?, u.value_at([0.85, 0.2])?];
        assert_close(&format!("Z{number}"), &computed, &expected, 1e-10);
    }
    Ok(())
}

/// The solution is linear in space, so all error is in time. The wind turns, and with it the time matrix.
#[test]
fn time_dg_has_its_order() -> Result<()> {
    let beta = |x: Point<2>, t: f64| [1.0 + t + x.y / 2.0, 1.0 - t / 2.0];
    let u = |x: Point<2>, t: f64| (3.0 * t).cos() * (1.0 + x.x - 2.0 * x.y);
    let f = |x: Point<2>, t: f64| {
        let ([b0, b1], (sin, cos)) = (beta(x, t), (3.0 * t).sin_cos());
        (cos - 3.0 * sin) * (1.0 + x.x - 2.0 * x.y) + cos * (b0 - 2.0 * b1)
    };
    let form = scheme(&beta, &|_, _| 1.0, &f, &u, 0.02);
    let initial = Space::new(&Mesh::unit_square(2)?, Discontinuous::<1>)?.project(|x: Point<2>| u(x, 0.0))?;
    for q in 0..=4 {
        let [inside, _] = orders(32, |n| {
            let steps = time_dg(q, 0).march(&form, initial.clone(), equal_steps(0.0, 1.0, n));
            errors(steps, |field, t| field.l2_error(|x: Point<2>| u(x, t)))
        })?;
        assert!(inside > q as f64 + 0.85, "Q = {q} has order {inside}");
    }
    Ok(())
}
