//! The identities that define the elements, and their continuity.

use windward::prelude::*;

use crate::Power;

/// Two cells that share a face, once for every arrangement of their vertices in space.
///
/// The order of a cell's vertices inside the library follows from where they lie, so it is the places that are permuted.
fn pairs<const D: usize, const N: usize>() -> Result<Vec<Mesh<D>>> {
    let mut random = fastrand::Rng::with_seed(D as u64);
    let corner = |k: usize| Vector::<D>::from_fn(|axis, _| if k > D { 1.0 } else { f64::from(axis + 1 == k) });
    let pair = |_| {
        let turn = Matrix::<D>::from_fn(|_, _| random.f64() - 0.5);
        let turn = (turn - turn.transpose() + Matrix::<D>::identity() * 0.3) * if random.bool() { 1.0 } else { -1.0 };
        let mut cells: [[usize; N]; 2] = [std::array::from_fn(|k| k), std::array::from_fn(|k| k + 1)];
        cells.iter_mut().for_each(|cell| random.shuffle(cell));
        Ok(Mesh::new((0..D + 2).map(|k| Point::from(turn * corner(k))), cells)?)
    };
    (0..[6, 60][D - 2]).map(pair).collect()
}

fn arbitrary<const D: usize, U: Unknown>(space: &Space<D, U>) -> Result<Field<D, U::Over<f64>>> {
    let mut random = fastrand::Rng::with_seed(7);
    space.field((0..space.size()).map(|_| random.f64() - 0.5).collect())
}

fn scalar_spaces<const D: usize>(mesh: &Mesh<D>) -> Result<Vec<Space<D>>> {
    (1..=6).map(|degree| with_degree!(degree, R in [1, 2, 3, 4, 5, 6] => Space::new(mesh, Lagrange::<R>))).collect()
}

/// With the degree of the polynomials that each holds in full.
fn flux_spaces<const D: usize>(mesh: &Mesh<D>) -> Result<Vec<(i32, Space<D, Vector<D>>)>> {
    let rt = |k| Ok((k, with_degree!(k, R in [0, 1, 2, 3] => Space::new(mesh, RaviartThomas::<R>))?));
    let bdm = |k| Ok((k, with_degree!(k, R in [1, 2, 3, 4] => Space::new(mesh, BrezziDouglasMarini::<R>))?));
    (0..=3).map(rt).chain((1..=4).map(bdm)).collect()
}

fn continuity<const D: usize, const N: usize>() -> Result<()> {
    for (index, mesh) in pairs::<D, N>()?.iter().enumerate() {
        let quartic = Space::new(mesh, Lagrange::<4>)?;
        for space in if index < 3 { scalar_spaces(mesh)? } else { vec![quartic] } {
            let u = arbitrary(&space)?;
            assert!(space.integrate_faces(|p| u.traces(p).jump().value().powi(2))? < 1e-24);
        }
        let linear = (1, Space::new(mesh, RaviartThomas::<1>)?);
        for (_, space) in if index < 2 { flux_spaces(mesh)? } else { vec![linear] } {
            let u = arbitrary(&space)?;
            let jumps = |p: FacePoint<D>| {
                (u.traces(p).jump().value().dot(&p.normal()).powi(2), u.traces(p).jump().value().squared())
            };
            let (normal, whole) = space.integrate_faces(jumps)?;
            assert!(normal < 1e-20 * whole);
        }
        let u = arbitrary(&Space::new(mesh, CrouzeixRaviart)?)?;
        assert!(u.space().integrate_faces(|p| u.traces(p).jump().value())?.abs() < 1e-14);
    }
    Ok(())
}

#[test]
fn functions_are_as_continuous_as_their_element_promises() -> Result<()> {
    continuity::<2, 3>()?;
    continuity::<3, 4>()
}

fn interpolation<const D: usize>(mesh: &Mesh<D>) -> Result<()> {
    let a = Power::slope::<D>();
    for space in scalar_spaces(mesh)?.into_iter().chain([Space::new(mesh, CrouzeixRaviart)?]) {
        let power = Power(space.degree() as i32);
        let u = space.interpolate(|x| power.derivative::<D>(0, x))?;
        let error = |p: CellPoint<D>| {
            let (jet, exact) = (u.jet(p), |n| power.derivative(n, p.x()));
            (jet.value() - exact(0)).abs()
                + (jet.gradient() - a * exact(1)).norm()
                + (jet.hessian() - a * a.transpose() * exact(2)).norm()
        };
        assert!(space.integrate(error)? < 1e-9, "degree {} in {D}D", power.0);
    }
    for (degree, space) in flux_spaces(mesh)? {
        let u = space.interpolate(|x| a * Power(degree).derivative::<D>(0, x))?;
        let error = |p: CellPoint<D>| {
            let (jet, exact) = (u.jet(p), |n| Power(degree).derivative(n, p.x()));
            (jet.value() - a * exact(0)).norm() + (jet.laplacian() - a * a.norm_squared() * exact(2)).norm()
        };
        assert!(space.integrate(error)? < 1e-8, "order {degree} in {D}D");

        // Interpolation commutes with the divergence, against polynomials of the divergence's degree.
        let (beyond, test) = (Power(space.degree() as i32 + 2), Power(space.degree() as i32 - 1));
        let u = space.interpolate(|x| a * beyond.derivative::<D>(0, x))?;
        let defect = |p: CellPoint<D>| u.jet(p).divergence() - a.norm_squared() * beyond.derivative(1, p.x());
        assert!(space.integrate(|p| defect(p) * test.derivative(0, p.x()))?.abs() < 1e-11);
    }
    Ok(())
}

#[test]
fn interpolation_reproduces_polynomials_with_their_derivatives() -> Result<()> {
    interpolation(&Mesh::interval([0.0, 0.3, 1.0])?)?;
    interpolation(&pairs::<2, 3>()?[0])?;
    interpolation(&pairs::<3, 4>()?[0])
}

#[test]
fn the_highest_lagrange_degree_is_well_conditioned() -> Result<()> {
    let (space, u) = (Space::new(&Mesh::unit_square(2)?, Lagrange::<8>)?, |x| Power(8).derivative::<2>(0, x));
    assert_eq!(space.size(), 17 * 17);
    assert!(space.interpolate(u)?.l2_error(u)? < 1e-13 && space.project(u)?.l2_error(u)? < 1e-11);
    Ok(())
}

#[test]
fn crouzeix_raviart_interpolates_face_means() -> Result<()> {
    let (space, f) = (Space::new(&Mesh::unit_square(1)?, CrouzeixRaviart)?, |x: Point<2>| x.x.powi(4));
    assert!((space.interpolate(f)?.value_at([0.5, 0.0])? - 0.2).abs() < 1e-14);
    Ok(())
}
