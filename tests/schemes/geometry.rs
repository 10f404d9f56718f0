//! Curved cells, periodic boundaries and interfaces.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::diffusion::{continuous, penalised, supg};
use crate::transport::{discontinuous, solve};
use crate::{Power, order};

/// A linear function of x is quadratic on a curved reference cell, so degree 2 holds it. Its Hessian there vanishes
/// only if the curvature is taken into account.
fn curved_patch<const D: usize>(file: &str) -> Result<()> {
    let mesh = Mesh::<D>::read(format!("{}/examples/meshes/{file}", env!("CARGO_MANIFEST_DIR")))?;
    assert!(mesh.is_curved());
    let (a, u) = (Power::slope::<D>(), |x| Power(1).derivative::<D>(0, x));
    let wind = Vector::<D>::from_fn(|axis, _| [1.0, 0.5, -0.7][axis]);
    let (dg, cg) = (discontinuous(&mesh, 2)?, continuous(&mesh, 2)?);
    assert!(solve(&dg, &|_| wind, [&|x| wind.dot(&a) + u(x), &u], 0.05)?.0.l2_error(u)? < 1e-11);
    assert!(penalised([&|_| 1.0, &|_| 0.0, &u], Symmetry::Symmetric).solve(&dg)?.l2_error(u)? < 1e-11);
    assert!(supg(&cg, [&|_| 0.1, &|_| wind.dot(&a), &u])?.l2_error(u)? < 1e-11);

    // Gauss's theorem, for a field and as a form.
    let fluxes = Space::new(&mesh, RaviartThomas::<1>)?;
    let v = fluxes.interpolate(|x: Point<D>| x.coords * x[0].exp())?;
    let outflow = fluxes.integrate_boundary(|p| v.traces(p).inside().value().dot(&p.normal()))?;
    let form = cell_term(|_: CellPoint<D>| linear(|v: &Jet<D, Vector<D>>| v.divergence()));
    assert!((fluxes.integrate(|p| v.jet(p).divergence())? - outflow).abs() < 1e-11);
    assert!((form.evaluate(&v, &v)? - outflow).abs() < 1e-11);
    Ok(())
}

#[test]
fn curved_cells_pass_the_patch_test() -> Result<()> {
    curved_patch::<2>("disc.msh")?;
    curved_patch::<3>("ball.msh")
}

#[test]
fn periodic_sides_share_their_unknowns() -> Result<()> {
    let torus =
        |n| Ok::<_, windward::Error>(Mesh::unit_square(n)?.periodic("left", "right")?.periodic("bottom", "top")?);
    assert_eq!(continuous(&torus(2)?, 3)?.size(), 6 * 6);
    assert_eq!(continuous(&torus(2)?.refine_uniformly()?, 2)?.size(), 8 * 8);
    let cube = Mesh::unit_cube(2)?.periodic("left", "right")?.periodic("bottom", "top")?.periodic("front", "back")?;
    assert_eq!(continuous(&cube, 4)?.size(), 8 * 8 * 8);

    let u = |x: Point<2>| (2.0 * PI * (x.x + 0.1)).sin() * (2.0 * PI * x.y + 1.0).cos();
    let f = |x| 8.0 * PI * PI * u(x);
    let scheme = penalised([&|_| 1.0, &f, &u], Symmetry::Symmetric) + zero_mean();
    for space in [continuous, discontinuous] {
        let order = order(8, |n| scheme.solve(&space(&torus(n)?, 3)?)?.l2_error(u))?;
        assert!((order - 4.0).abs() < 0.15, "{order}");
    }
    Ok(())
}

#[test]
fn an_interface_term_tells_its_sides_apart() -> Result<()> {
    let mesh = Mesh::unit_square(4)?.with_region("west", |x| x.x < 0.5)?.with_region("east", |x| x.x > 0.5)?;
    let space = discontinuous(&mesh.with_interface("membrane", |x| (x.x - 0.5).abs() < 1e-9)?, 1)?;
    let u = space.project(per_region([("west", 3.0), ("east", 5.0)]))?;
    let one_sided = face_term(|p: FacePoint<2>| {
        let sense = p.normal().x;
        bilinear(move |u: &Traces<2>, v| sense * u.inside().value() * v.jump().value())
    });
    assert!((one_sided.on_interface("membrane", "west").evaluate(&u, &u)? + 6.0).abs() < 1e-12);
    assert!((one_sided.on_interface("membrane", "east").evaluate(&u, &u)? + 10.0).abs() < 1e-12);
    Ok(())
}
