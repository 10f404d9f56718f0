//! Fields on randomly refined and coarsened meshes.

use windward::prelude::*;

use crate::{assert_close, assert_refused};

fn some_cells<const D: usize>(mesh: &Mesh<D>, share: f64, rng: &mut fastrand::Rng) -> Vec<usize> {
    (0..mesh.cell_count()).filter(|_| rng.f64() < share).collect()
}

fn distance<const D: usize, V: Value>(a: &Field<D, V>, b: &Field<D, V>) -> f64 {
    a.coefficients().iter().zip(b.coefficients()).map(|(&a, &b)| (a - b).modulus()).fold(0.0, f64::max)
}

/// Refinement keeps a random field, and any change of mesh keeps its integral.
fn check<const D: usize, U: Unknown, S: Scalar>(
    root: &Mesh<D>,
    space: fn(&Mesh<D>) -> Result<Space<D, U>>,
    tolerance: f64,
) -> Result<()> {
    let (mut rng, first) = (fastrand::Rng::with_seed(11), space(root)?);
    let start = first.field((0..first.size()).map(|_| S::from_parts(rng.f64(), rng.f64())).collect())?;
    let mut u = start.clone();
    for _ in 0..2 {
        u = u.transfer(&space(&u.mesh().refine(some_cells(u.mesh(), 0.2, &mut rng), Bisection::Once)?)?)?;
    }
    assert_close(u.l2_norm()? / start.l2_norm()?, 1.0, tolerance);
    assert_close(distance(&u.transfer(&first)?, &start), 0.0, 100.0 * tolerance);

    u = u.space().field((0..u.space().size()).map(|_| S::from_parts(rng.f64(), rng.f64())).collect())?;
    let integral = u.integral()?;
    for _ in 0..3 {
        let (refine, coarsen) = (some_cells(u.mesh(), 0.05, &mut rng), some_cells(u.mesh(), 0.9, &mut rng));
        u = u.transfer(&space(&u.mesh().adapt(refine, coarsen, Bisection::Once)?)?)?;
        assert_close(u.integral()?.minus(integral).squared().sqrt(), 0.0, tolerance);
    }
    Ok(())
}

#[test]
fn transfer_is_exact_where_nested_and_conserves_the_integral() -> Result<()> {
    let (square, disc) = (Mesh::unit_square(3)?, Mesh::<2>::read("examples/meshes/disc.msh")?);
    assert!(disc.is_curved());
    check::<1, _, f64>(&Mesh::unit_interval(20)?, |mesh| Space::new(mesh, Lagrange::<3>), 1e-12)?;
    check::<3, _, f64>(&Mesh::unit_cube(2)?, |mesh| Space::new(mesh, Lagrange::<2>), 1e-12)?;
    for mesh in [&square, &square.periodic("left", "right")?, &disc] {
        check::<2, _, Complex64>(mesh, |mesh| Space::new(mesh, Discontinuous::<2>), 1e-12)?;
        check::<2, _, Complex64>(mesh, |mesh| Space::new(mesh, Lagrange::<2>), 1e-12)?;
    }
    check::<2, _, f64>(&square, |mesh| Space::new(mesh, (RaviartThomas::<1>, Discontinuous::<1>)), 1e-12)?;
    check::<2, _, f64>(&square, |mesh| Space::new(mesh, (VectorOf(Lagrange::<2>), Lagrange::<1>)), 1e-12)
}

#[test]
fn a_flux_on_curved_cells_survives_refinement() -> Result<()> {
    let disc = Mesh::<2>::read("examples/meshes/disc.msh")?;
    let space = |mesh: &Mesh<2>| Space::new(mesh, (RaviartThomas::<1>, Discontinuous::<0>));
    let u = space(&disc)?.interpolate(|x: Point<2>| ([x.y.exp(), x.x * x.y], x.x))?;
    let moved = u.transfer(&space(&disc.refine_uniformly()?)?)?;
    for x in (0..20).map(|k| [0.99 * f64::from(k).cos(), 0.99 * f64::from(k).sin()]) {
        assert_close(moved.value_at(x)?.minus(u.value_at(x)?).squared().sqrt(), 0.0, 1e-11);
    }
    Ok(())
}

#[test]
fn the_smallest_cells_of_a_graded_mesh_are_as_exact_as_the_others() -> Result<()> {
    let (mut mesh, tip) = (Mesh::unit_square(2)?, [0.3, 0.3]);
    let u = Space::new(&mesh, Lagrange::<2>)?.interpolate(|x: Point<2>| (x.x + 2.0 * x.y).sin())?;
    for _ in 0..25 {
        mesh = mesh.refine([mesh.cell_containing(tip)?.index()], Bisection::AllEdges)?;
    }
    assert_close(u.transfer(&Space::new(&mesh, Lagrange::<2>)?)?.value_at(tip)?, u.value_at(tip)?, 1e-12);
    Ok(())
}

#[test]
fn unrelated_meshes_are_sampled() -> Result<()> {
    let exact = |x: Point<2>| x.x * x.y - x.y;
    let u = Space::new(&Mesh::unit_square(3)?, Lagrange::<2>)?.interpolate(exact)?;
    assert_close(u.transfer(&Space::new(&Mesh::unit_square(4)?, Discontinuous::<2>)?)?.l2_error(exact)?, 0.0, 1e-13);
    assert_refused(u.transfer(&Space::new(&Mesh::l_shape(1)?, Lagrange::<1>)?), "outside the mesh");
    Ok(())
}
