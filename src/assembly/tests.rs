//! The kernel against a plain loop over basis functions, on every instruction set and for any number of threads.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::isa::Isa;
use super::{Scheme, prepare};
use crate::form::{Argument, Probe, Role};
use crate::geometry::{CellView, Context, FaceView, Scratch};
use crate::prelude::*;
use crate::quadrature::Rule;
use crate::{Scalar, Unknown};

/// a(u, v) and k(v) at one point.
fn parts<A: Argument>(integrand: impl Integrand<A>, u: A, v: A) -> Vector<2, Complex64> {
    [
        integrand.eval::<{ Role::OPERATOR }, _>(Probe::ANY, &u, &v),
        integrand.eval::<{ Role::LOAD }, _>(Probe::ANY, &u, &v),
    ]
    .into()
}

/// The matrix and the load, applied to random fields, give what integrating the form on those fields gives.
fn agrees<const D: usize, U: Unknown, F: Form<D, U>>(form: &F, space: &Space<D, U>) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(3);
    let [u, v] = [0, 1].map(|_| Field::<D, U>::new(space, (0..space.size()).map(|_| random.f64() - 0.5).collect()));
    let (prepared, scratch, mesh) = (prepare(form, space)?.0, Scratch::default(), space.mesh());
    let (context, mut expected) = (Context::new(mesh, &scratch, f64::NAN), Vector::<2, Complex64>::zeros());
    for slot in 0..mesh.cell_count() {
        for (p, weight) in CellView::new(context, slot).points(Rule::get(D, space.degrees.cells)) {
            expected += parts(prepared.cell(p), u.jet(p), v.jet(p)).scale(weight);
        }
        for face in 0..=D {
            for (p, weight) in FaceView::new(context, slot, face).points(Rule::get(D - 1, space.degrees.faces)) {
                expected += match p.is_boundary {
                    true => parts(prepared.boundary(p), u.traces(p).inside, v.traces(p).inside).scale(weight),
                    false => parts(prepared.face(p), u.traces(p), v.traces(p)).scale(0.5 * weight),
                };
            }
        }
    }
    for isa in [Isa::Baseline, Isa::detect()] {
        let scheme = Scheme { isa, ..Scheme::new(form, space)? };
        let u: Vec<_> = u.coefficients().iter().map(|&u| Complex64::from(u)).collect();
        let tested =
            |vector: Vec<Complex64>| vector.iter().zip(v.coefficients()).map(|(entry, v)| entry * v).sum::<Complex64>();
        let computed = [tested(scheme.matrix(Role::Operator, 0.0, None)?.apply(&u)?), -tested(scheme.load(0.0)?)];
        for (computed, expected) in computed.into_iter().zip(&expected) {
            assert!(
                (computed - expected).modulus() < 1e-10 * expected.modulus(),
                "{isa:?} on {space:?}: {computed} is not {expected}"
            );
        }
    }
    Ok(())
}

fn wind<const D: usize>(x: Point<D>) -> Vector<D> {
    Vector::from_fn(|axis, _| (3.0 * x[(axis + 1) % D] + axis as f64).cos())
}

fn everything<const D: usize>() -> Term<impl Form<D, Scalar = f64>> {
    let kappa = |x: Point<D>| 2.0 + x[0];
    (diffusion(kappa) + advection(wind::<D>) + reaction(kappa) - source(kappa)).streamline_diffusion(wind::<D>, Auto)
        + interior_penalty(kappa).dirichlet(kappa)
        + upwind_jump(wind::<D>).inflow(1.0)
}

fn scalar_elements<const D: usize>(mesh: Mesh<D>) -> Result<()> {
    for degree in 1..=5 {
        agrees(&everything(), &with_degree!(degree, R in [1, 2, 3, 4, 5] => Space::new(&mesh, Discontinuous::<R>))?)?;
        agrees(&everything(), &with_degree!(degree, R in [1, 2, 3, 4, 5] => Space::new(&mesh, Lagrange::<R>))?)?;
    }
    agrees(&everything(), &Space::new(&mesh, Discontinuous::<0>)?)?;
    agrees(&everything(), &Space::new(&mesh, CrouzeixRaviart)?)
}

fn disc() -> Result<Mesh<2>> {
    Ok(Mesh::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/meshes/disc.msh"))?)
}

#[test]
fn scalar_elements_match_the_plain_loop() -> Result<()> {
    scalar_elements(Mesh::interval((0..12).map(|k| f64::from(k * k) / 100.0))?)?;
    scalar_elements(Mesh::unit_square(3)?.periodic("left", "right")?)?;
    scalar_elements(Mesh::unit_square(1)?.periodic("left", "right")?)?;
    scalar_elements(disc()?)?;
    scalar_elements(Mesh::cuboid([0.0; 3], [1.0, 0.7, 0.4], [2, 1, 1])?)
}

#[test]
fn complex_tuples_match_the_plain_loop() -> Result<()> {
    let i = Complex64::i();
    let vector = diffusion(i) + grad_div(0.3) + interior_penalty(i) - source([1.0, 2.0]);
    let scalar = reaction(2.0) + i * jump_penalty(1.0).dirichlet(1.0);
    let form = (vector.on_field::<0>() + pressure_gradient()).streamline_diffusion(wind::<2>, 0.1)
        + divergence()
        + scalar.on_field::<1>();
    for mesh in [Mesh::unit_square(3)?, disc()?] {
        agrees(&form, &Space::new(&mesh, (RaviartThomas::<1>, Discontinuous::<1>))?)?;
        agrees(&form, &Space::new(&mesh, (VectorOf(Lagrange::<2>), CrouzeixRaviart))?)?;
        agrees(&form, &Space::new(&mesh, (VectorOf(Discontinuous::<2>), Discontinuous::<0>))?)?;
    }
    Ok(())
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() -> Result<()> {
    let mesh = Mesh::unit_square(48)?;
    let assemble = |threads: usize| {
        let work = || {
            let spaces = [
                Space::new(&mesh, Discontinuous::<1>)?,
                Space::new(&mesh, Lagrange::<3>)?,
                Space::new(&mesh, CrouzeixRaviart)?,
            ];
            let form = everything();
            let again = |space| form.matrix_reusing(space, form.matrix(space)?);
            spaces.iter().map(|space| Ok((again(space)?.to_csr(), form.load(space)?))).collect::<Result<Vec<_>>>()
        };
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
    };
    assert!(assemble(1)? == assemble(3)?);
    Ok(())
}

#[test]
fn a_closure_is_called_once_for_each_point() -> Result<()> {
    let calls = AtomicUsize::new(0);
    let rate = |_: Point<2>| calls.fetch_add(1, Relaxed) as f64;
    let space = Space::new(&Mesh::unit_square(4)?, Discontinuous::<3>)?;
    reaction(rate).streamline_diffusion([1.0, 0.0], 0.1).matrix(&space)?;
    assert_eq!(calls.into_inner(), 32 * Rule::get(2, 7).len());
    Ok(())
}
