//! Liu, Li and He's mixed space-time scheme (4), for the pair (φ, u).

use std::f64::consts::PI;

use windward::prelude::*;

use crate::{Data, assert_close, errors, orders, time_dg, uneven_steps};

type Pair<const D: usize> = (Vector<D>, f64);

fn scheme<const D: usize>(b: Data<D, [f64; D]>, c: Data<D>, f: Data<D>) -> impl Form<D, Pair<D>, Scalar = f64> {
    mass().on_field::<0>() - pressure_gradient() - divergence()
        + flux_advection(b)
        + (time_derivative() + reaction(c) - source(f) + dirichlet(0.0)).on_field::<1>()
}

/// b, c, f and u₀.
type Problem<'a, const D: usize> = (Data<'a, D, [f64; D]>, Data<'a, D>, Data<'a, D>, Data<'a, D>);

fn check<const D: usize>(
    case: &str,
    space: Result<Space<D, Pair<D>>>,
    (b, c, f, u0): Problem<D>,
    q: usize,
    expected: [f64; 3],
) -> Result<()> {
    let initial = space?.with_quadrature(Quadrature::all(10))?.project(|x: Point<D>| ([0.0; D], u0(x, 0.0)))?;
    let (phi, u) = time_dg(q, 2).march(&scheme(b, c, f), initial, [0.0, 0.1, 0.25, 0.3, 0.5]).finish()?.split();
    let ratios = [u.l2_norm()? / expected[0], u.integral()? / expected[1], phi.l2_norm()? / expected[2]];
    assert_close(case, &ratios, &[1.0; 3], 1e-9);
    Ok(())
}

#[test]
fn reference_cases_on_the_line() -> Result<()> {
    let mesh = Mesh::interval([0.0, 0.1, 0.25, 0.45, 0.6, 0.8, 1.0])?;
    let a: Problem<1> = (&|_, _| [0.5], &|_, _| 1.0, &|x, t| 1.0 + x.x * t, &|x, _| x.x * (1.0 - x.x));
    let b: Problem<1> =
        (&|x, t| [0.5 - x.x * t], &|x, t| 1.0 + x.x + t, &|x, t| 1.0 + x.x * x.x * t - t * t, &|x, _| {
            x.x * x.x * (1.0 - x.x)
        });
    let linear = Space::new(&mesh, (VectorOf(Lagrange::<1>), Lagrange::<1>));
    check("S1", linear, a, 1, [9.976217741833e-2, 9.097241133879e-2, 3.172922681210e-1])?;
    let quadratic = Space::new(&mesh, (VectorOf(Lagrange::<2>), Lagrange::<2>));
    check("S2", quadratic, b, 2, [7.085170882473e-2, 6.473464797460e-2, 2.253733642495e-1])
}

#[test]
fn reference_cases_on_the_square() -> Result<()> {
    let mesh = &Mesh::unit_square(4)?;
    let bubble = |x: Point<2>, _| 16.0 * x.x * (1.0 - x.x) * x.y * (1.0 - x.y);
    let c: Problem<2> = (&|_, _| [0.4, -0.3], &|_, _| 1.0, &|x, t| 1.0 + x.x * t + 2.0 * x.y, &bubble);
    let d: Problem<2> = (
        &|x, t| [0.25 - x.y * t, 0.25 * x.x],
        &|x, t| 1.0 + x.x * x.y + t,
        &|x, t| 1.0 + x.x * t + 2.0 * x.y * t * t,
        &|x, t| x.x * bubble(x, t),
    );
    let (p1, p2) = (Lagrange::<1>, Lagrange::<2>);
    #[rustfmt::skip]
    let cases = [
        ("S3", Space::new(mesh, (RaviartThomas::<0>, p1)), c, 0, [9.279124547206e-2, 7.624873695822e-2, 4.097776283229e-1]),
        ("S4", Space::new(mesh, (VectorOf(p1), p1)), c, 1, [8.679366046182e-2, 7.138350869309e-2, 3.932276961004e-1]),
        ("S5", Space::new(mesh, (BrezziDouglasMarini::<1>, p1)), d, 1, [5.350638422937e-2, 4.401949400462e-2, 2.419584211570e-1]),
        ("S6", Space::new(mesh, (RaviartThomas::<1>, p2)), d, 2, [5.459260234960e-2, 4.660644202517e-2, 2.496443251080e-1]),
        ("S7", Space::new(mesh, (VectorOf(p2), p2)), d, 1, [5.442742567766e-2, 4.642913473413e-2, 2.488788703980e-1]),
        ("S8", Space::new(mesh, (RaviartThomas::<1>, p1)), d, 1, [5.049874669088e-2, 4.143622869534e-2, 2.354592245307e-1]),
        ("S9", Space::new(mesh, (VectorOf(p2), p1)), c, 1, [8.136067555480e-2, 6.649004609744e-2, 3.794365925635e-1]),
    ];
    cases.into_iter().try_for_each(|(case, space, problem, q, expected)| check(case, space, problem, q, expected))
}

/// u = cos 3t · x (1 − x) and its gradient lie in the spaces, so all error is in time.
#[test]
fn orders_in_time() -> Result<()> {
    let exact = |x: Point<1>, t: f64| ([(3.0 * t).cos() * (1.0 - 2.0 * x.x)], (3.0 * t).cos() * x.x * (1.0 - x.x));
    let f = |x: Point<1>, t: f64| {
        let ([phi], u) = exact(x, t);
        -3.0 * (3.0 * t).sin() * x.x * (1.0 - x.x) + 2.0 * (3.0 * t).cos() + 0.4 * phi + u
    };
    let form = scheme(&|_, _| [0.4], &|_, _| 1.0, &f);
    let space = Space::new(&Mesh::unit_interval(4)?, (VectorOf(Lagrange::<2>), Lagrange::<2>))?;
    let initial = space.interpolate(|x: Point<1>| exact(x, 0.0))?;
    let error = |pair: &Field<1, Pair<1>>, t| pair.field::<1>().l2_error(|x: Point<1>| exact(x, t).1);

    let euler = orders(64, |n| errors(Euler.march(&form, initial.clone(), uneven_steps(n)), error))?;
    assert_close("Euler", &euler, &[1.0; 2], 0.15);
    for q in 0..=4 {
        let [inside, end] =
            orders(32, |n| errors(time_dg(q, 2).march(&form, initial.clone(), uneven_steps(n)), error))?;
        assert!(inside > q as f64 + 0.85, "Q = {q} has order {inside}");
        assert!(q > 2 || end > 2.0 * q as f64 + 0.6, "Q = {q} has order {end} at the end");
    }
    Ok(())
}

#[test]
fn converges_in_three_dimensions() -> Result<()> {
    const B: [f64; 3] = [0.3, -0.2, 0.1];
    let exact = |x: Point<3>, t: f64| {
        let [(sx, cx), (sy, cy), (sz, cz)] = [x.x, x.y, x.z].map(|x| (PI * x).sin_cos());
        ([cx * sy * sz, sx * cy * sz, sx * sy * cz].map(|slope| (1.0 + t) * PI * slope), (1.0 + t) * sx * sy * sz)
    };
    let f = |x: Point<3>, t: f64| {
        let (phi, u) = exact(x, t);
        (1.0 / (1.0 + t) + 3.0 * PI * PI + 1.0) * u + B[0] * phi[0] + B[1] * phi[1] + B[2] * phi[2]
    };
    let form = scheme(&|_, _| B, &|_, _| 1.0, &f);
    let [of_phi, of_u] = orders(4, |n| {
        let space = Space::new(&Mesh::unit_cube(n)?, (VectorOf(Lagrange::<1>), Lagrange::<1>))?;
        let initial = space.with_quadrature(Quadrature::new().cells(2))?.interpolate(|x: Point<3>| exact(x, 0.0))?;
        let (phi, u) = time_dg(1, 0).march(&form, initial, [0.0, 0.5]).finish()?.split();
        Ok([phi.l2_error(|x: Point<3>| exact(x, 0.5).0)?, u.l2_error(|x: Point<3>| exact(x, 0.5).1)?])
    })?;
    assert!(of_u > 1.8 && of_phi > 1.0, "the orders are {of_u} for u and {of_phi} for φ");
    Ok(())
}
