//! Chen and Xie's streamline diffusion scheme (9) for the Oseen equations.

use windward::prelude::*;

use crate::{Data, assert_close, errors, orders, time_dg};

type Flow<const D: usize> = (Vector<D>, f64);

#[derive(Clone, Copy)]
struct Problem<'a, const D: usize> {
    epsilon: f64,
    /// δ_K from the cell's diameter.
    delta: fn(f64) -> f64,
    sigma: f64,
    b: Data<'a, D, [f64; D]>,
    f: Data<'a, D, [f64; D]>,
    g: Data<'a, D, [f64; D]>,
}

fn scheme<const D: usize>(problem: Problem<D>) -> impl Form<D, Flow<D>, Scalar = f64> {
    let Problem { epsilon, delta, sigma, b, f, g } = problem;
    let momentum = (time_derivative() + advection(b) + diffusion(epsilon) - source(f)).on_field::<0>();
    let edges = central_flux(b).dirichlet(g) + jump_penalty(OverDiameter(sigma)).dirichlet(g) + dirichlet(g);
    (momentum + pressure_gradient()).streamline_diffusion(b, move |p: CellPoint<D>| delta(p.diameter()))
        + edges.on_field::<0>()
        + divergence()
        + zero_mean().on_field::<1>()
}

fn crouzeix_raviart<const D: usize>(mesh: &Mesh<D>) -> Result<Space<D, Flow<D>>> {
    Space::new(mesh, (VectorOf(CrouzeixRaviart), Discontinuous::<0>))?.with_quadrature(Quadrature::all(8))
}

/// ‖U‖, ‖P‖, U(X1), U(X2) and P(X1) after the last step.
fn values<const D: usize>(problem: Problem<D>, initial: Field<D, Flow<D>>, end: f64, steps: usize) -> Result<Vec<f64>> {
    let (u, p) = Euler.march(&scheme(problem), initial, equal_steps(0.0, end, steps)).finish()?.split();
    let [x1, x2] = [[0.3, 0.6, 0.45], [0.7, 0.15, 0.85]].map(|x| Point::<D>::from_slice(&x[..D]));
    let (u1, u2) = (u.value_at(x1)?, u.value_at(x2)?);
    Ok([&[u.l2_norm()?, p.l2_norm()?], u1.as_slice(), u2.as_slice(), &[p.value_at(x1)?]].concat())
}

#[rustfmt::skip]
mod expected {
    pub const A: [f64; 7] = [8.041977522467e-03, 1.549442021535e-01, 4.763582377466e-03, 8.540063897355e-03,
        4.701459972684e-04, 5.649337768521e-03, -5.309787574751e-02];
    pub const B: [f64; 7] = [3.525818193117e-02, 1.871573950640e-01, 3.775779657501e-03, 3.135008825643e-02,
        -5.411686864325e-03, -4.434844811822e-05, -8.469221663737e-02];
    pub const C: [f64; 7] = [6.792011316031e-01, 2.245368918626e-01, 4.905482465139e-01, -9.370442177017e-03,
        1.844034771080e-01, 3.979148877918e-01, 4.867708599849e-02];
    pub const D: [f64; 9] = [4.893971364005e-02, 1.744510809609e-01, 2.835878620102e-02, 2.434000401402e-02,
        3.280494321789e-02, 2.096643188251e-02, 1.134158299486e-02, -9.091566924423e-03, 5.728090156099e-02];
    pub const E: [f64; 7] = [6.840758993000e-01, 2.475542048773e-01, 4.669184850576e-01, 8.101828707897e-03,
        8.700798529651e-02, 4.091321521875e-01, 1.227699475693e-01];
}

const A: Problem<2> = Problem {
    epsilon: 1e-2,
    delta: |_| 1.0 / 32.0,
    sigma: 1.0,
    b: &|_, _| [2.0, 1.0],
    f: &|x, _| [x.y, x.x * x.x],
    g: &|_, _| [0.0; 2],
};

#[test]
fn one_step_from_rest() -> Result<()> {
    assert_close("A", &values(A, crouzeix_raviart(&Mesh::unit_square(4)?)?.zero(), 0.5, 1)?, &expected::A, 1e-10);
    Ok(())
}

#[test]
fn a_vortex_at_small_viscosity() -> Result<()> {
    let problem: Problem<2> = Problem {
        epsilon: 1e-6,
        delta: |_| 1.0 / 128.0,
        b: &|x, _| [2.0 - x.y, 1.0 + x.x],
        f: &|x, t| [(1.0 + t) * x.y * x.y, t * x.x - x.x * x.y],
        ..A
    };
    let (bump, slope) = (|s: f64| 4.0 * (s - s * s).powi(2), |s: f64| 8.0 * (s - s * s) * (1.0 - 2.0 * s));
    let vortex = |x: Point<2>| ([bump(x.x) * slope(x.y), -slope(x.x) * bump(x.y)], 0.0);
    let initial = crouzeix_raviart(&Mesh::unit_square(8)?)?.interpolate(vortex)?;
    assert_close("B", &values(problem, initial, 1.0, 4)?, &expected::B, 1e-10);
    Ok(())
}

#[test]
fn moving_boundary_values_on_both_pairs() -> Result<()> {
    let problem: Problem<2> = Problem {
        epsilon: 1e-3,
        delta: |h| h / 4.0,
        sigma: 2.0,
        b: &|x, t| [1.0 + t * x.x, t - t * x.y],
        f: &|x, t| [x.x * x.y, t - x.x],
        g: &|x, t| [x.y * x.y + t * x.x, x.x * x.x - t * x.y],
    };
    let mesh = Mesh::unit_square(4)?;
    let taylor_hood =
        Space::new(&mesh, (VectorOf(Lagrange::<2>), Lagrange::<1>))?.with_quadrature(Quadrature::all(8))?;
    for (case, space, expected) in [("C", crouzeix_raviart(&mesh)?, expected::C), ("E", taylor_hood, expected::E)] {
        let initial = space.interpolate(|x: Point<2>| ((problem.g)(x, 0.0), 0.0))?;
        assert_close(case, &values(problem, initial, 0.3, 3)?, &expected, 1e-10);
    }
    Ok(())
}

#[test]
fn in_three_dimensions() -> Result<()> {
    let problem: Problem<3> = Problem {
        epsilon: 1e-2,
        delta: |_| 1.0 / 128.0,
        sigma: 1.0,
        b: &|x, _| [1.0 + x.y, x.z, 1.0 - x.x],
        f: &|x, t| [x.y * x.z, t + x.x * x.x, t * x.y - x.x],
        g: &|_, _| [0.0; 3],
    };
    assert_close("D", &values(problem, crouzeix_raviart(&Mesh::unit_cube(2)?)?.zero(), 0.5, 2)?, &expected::D, 1e-10);
    Ok(())
}

/// u = cos 3t · (y, x) with p = 0 lies in the space, so all error is in time.
#[test]
fn time_dg_has_its_order() -> Result<()> {
    let u = |x: Point<2>, t: f64| [(3.0 * t).cos() * x.y, (3.0 * t).cos() * x.x];
    let f = |x: Point<2>, t: f64| {
        let (sin, cos) = (3.0 * t).sin_cos();
        [cos - 3.0 * sin * x.y, 2.0 * cos - 3.0 * sin * x.x]
    };
    let form = scheme(Problem { f: &f, g: &u, ..A });
    let initial = crouzeix_raviart(&Mesh::unit_square(2)?)?.interpolate(|x: Point<2>| (u(x, 0.0), 0.0))?;
    for q in 0..=4 {
        let [inside, _] = orders(16, |n| {
            let steps = time_dg(q, 0).march(&form, initial.clone(), equal_steps(0.0, 1.0, n));
            errors(steps, |flow, t| flow.field::<0>().l2_error(|x: Point<2>| u(x, t)))
        })?;
        assert!(inside > q as f64 + 0.85, "Q = {q} has order {inside}");
    }
    Ok(())
}
