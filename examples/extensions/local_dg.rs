//! A scheme on a tuple: the local discontinuous Galerkin method of Cockburn and Shu, for u and q = −∇u.

use windward::prelude::*;

use crate::problem::{WIND, density, exact, gradient};

// ANCHOR: definition
type Pair = (f64, Vector<2>);

/// q + ∇u = 0 and div(εq), with u = 0 on the boundary. The fluxes of u and q come from opposite sides.
fn local_diffusion(epsilon: f64) -> Term<impl Form<2, Pair, Scalar = f64>> {
    let cells = cell_term(move |_: CellPoint<2>| {
        bilinear(move |trial: &Jet<2, Pair>, test| {
            let ((u, q), (v, r)) = (trial.split(), test.split());
            (q.value() + u.gradient()).dot(&r.value()) - epsilon * v.along(q.value())
        })
    });
    let faces = face_term(move |p: FacePoint<2>| {
        let (n, penalty) = (p.normal(), epsilon / p.diameter());
        let side = 0.5 * n.dot(&WIND).signum();
        let flux = move |q: Traces<2, Vector<2>>| (q.mean().value() + side * q.jump().value()).dot(&n);
        bilinear(move |trial: &Traces<2, Pair>, test| {
            let ((u, q), (v, r)) = (trial.split(), test.split());
            (epsilon * flux(q) + penalty * u.jump().value()) * v.jump().value() - u.jump().value() * flux(r)
        })
    });
    let boundary = boundary_term(move |p: FacePoint<2>| {
        let (n, penalty) = (p.normal(), epsilon / p.diameter());
        bilinear(move |trial: &Jet<2, Pair>, test| {
            let ((u, q), (v, r)) = (trial.value(), test.value());
            (epsilon * q.dot(&n) + penalty * u) * v - u * r.dot(&n)
        })
    });
    cells + faces + boundary
}
// ANCHOR_END: definition

fn solve(epsilon: f64, mesh: &Mesh<2>) -> Result<(Field<2>, Field<2, Vector<2>>)> {
    // ANCHOR: use
    let space = Space::new(mesh, (Discontinuous::<2>, VectorOf(Discontinuous::<2>)))?;
    let transport = advection(WIND) + upwind_jump(WIND) + reaction(1.0) - source(density(epsilon));
    let (u, q) = (local_diffusion(epsilon) + transport.on_field::<0>()).solve(&space)?.split();
    // ANCHOR_END: use
    Ok((u, q))
}

pub fn errors(sizes: &[usize]) -> Result<ConvergenceTable> {
    let mut table = ConvergenceTable::new("h", ["u", "q"]);
    for &n in sizes {
        let (u, q) = solve(0.1, &Mesh::unit_square(n)?)?;
        table.push(1.0 / n as f64, [u.l2_error(exact)?, q.l2_error(|x: Point<2>| -gradient(x))?])?;
    }
    Ok(table)
}

#[test]
fn the_orders_are_k_plus_one_for_u_and_k_for_q() -> Result<()> {
    let table = errors(&[8, 16])?;
    assert!((table.orders("u")?[0] - 3.0).abs() < 0.1 && (table.orders("q")?[0] - 2.0).abs() < 0.1, "{table}");
    Ok(())
}
