//! A form bound to a space, behind an interface that hides its type.

use std::marker::PhantomData;
use std::sync::Arc;

use pulp::{Arch, Simd, WithSimd};

use super::batch::Batch;
use super::lanes::Lanes;
use super::points::PointMatrices;
use super::probe::{orders, probe, probe_boundary};
use crate::form::{Argument, Condition, Facts, Form, Integrand, Role, Setup, Shape};
use crate::geometry::{Context, FaceView, Scratch};
use crate::mesh::Mesh;
use crate::quadrature::Coordinates;
use crate::space::{Degrees, Layout};
use crate::{CellPoint, Complex64, FacePoint, Result, Scalar, Space, Unknown};

/// The shapes of a form's three integrands.
#[derive(Clone, Copy)]
pub(crate) struct Shapes {
    pub cell: Shape,
    pub face: Shape,
    pub boundary: Shape,
}

/// The part of a form that the kernel calls.
pub(crate) trait Integrands: Send + Sync {
    /// Fills the point matrices of the batch's current run, probing no derivative above `highest`, which is 1 or 2.
    fn probe(&self, arch: Arch, role: Role, highest: usize, batch: &Batch, out: &mut PointMatrices);

    /// What the form demands of each component at points of a boundary face, point by point.
    fn conditions(
        &self,
        scratch: &Scratch,
        time: f64,
        face: (usize, usize),
        points: &[Coordinates],
    ) -> Vec<Condition<Complex64>>;
}

/// A form on a space. Everything that takes one is compiled once, in this crate.
#[derive(Clone)]
pub(crate) struct Scheme<'a> {
    pub integrands: Arc<dyn Integrands + 'a>,
    pub shapes: Shapes,
    pub facts: Facts,
    pub is_complex: bool,
    pub layout: Arc<Layout>,
    pub degrees: Degrees,
    pub arch: Arch,
}

struct Bound<const D: usize, U, F> {
    form: F,
    mesh: Mesh<D>,
    unknown: PhantomData<fn() -> U>,
}

/// A copy of the form, prepared for the space, and what that has found.
pub(crate) fn prepare<const D: usize, U: Unknown, F: Form<D, U>>(form: &F, space: &Space<D, U>) -> Result<(F, Facts)> {
    let (mut form, mut setup) = (form.clone(), Setup::new(space.mesh(), &space.layout));
    form.prepare(&mut setup)?;
    Ok((form, setup.facts))
}

/// The shape of what `integrand` would return. It is not called.
#[inline(always)]
fn shape<S: Scalar, P, A: Argument, I: Integrand<A>>(_integrand: impl Fn(P) -> I) -> Shape {
    const { assert!(S::IS_COMPLEX || !I::SHAPE.is_complex, "a form has a complex integrand, but its `Scalar` is `f64`") };
    I::SHAPE
}

impl<'a> Scheme<'a> {
    pub fn new<const D: usize, U: Unknown, F: Form<D, U> + 'a>(form: &F, space: &Space<D, U>) -> Result<Self> {
        let (form, facts) = prepare(form, space)?;
        let shapes = Shapes {
            cell: shape::<F::Scalar, CellPoint<D>, _, _>(|p| form.cell(p)),
            face: shape::<F::Scalar, FacePoint<D>, _, _>(|p| form.face(p)),
            boundary: shape::<F::Scalar, FacePoint<D>, _, _>(|p| form.boundary(p)),
        };
        let integrands = Arc::new(Bound { form, mesh: space.mesh().clone(), unknown: PhantomData });
        let (layout, degrees) = (space.layout.clone(), space.degrees);
        Ok(Self { integrands, shapes, facts, is_complex: F::Scalar::IS_COMPLEX, layout, degrees, arch: Arch::new() })
    }

    /// Whether any integrand has a part in this role.
    pub fn has(&self, role: Role) -> bool {
        let all = self.shapes.cell.join(self.shapes.face).join(self.shapes.boundary);
        all.orders.get(role as usize).map_or(all.constrains, Option::is_some)
    }

    /// Whether the form has a part in this role that depends on time.
    pub fn varies(&self, role: Role) -> bool {
        self.has(role) && self.facts.varies(role)
    }
}

/// One call of `Integrands::probe`, on its way to the instance for its role, place and highest derivative.
struct Call<'a, const D: usize, U, F> {
    bound: &'a Bound<D, U, F>,
    arch: Arch,
    highest: usize,
    batch: &'a Batch,
    out: &'a mut PointMatrices,
}

impl<const D: usize, U: Unknown, F: Form<D, U>> Call<'_, D, U, F> {
    /// The closures only name the integrands' types, so that no code is generated for a part that is absent.
    #[inline(always)]
    fn role<const ROLE: usize, P, Q, A: Argument, B: Argument, I: Integrand<A>, J: Integrand<B>, K: Integrand<A>>(
        mut self,
        _: (impl Fn(P) -> I, impl Fn(Q) -> J, impl Fn(Q) -> K),
    ) {
        if self.batch.face.is_none() {
            if const { I::SHAPE.orders[ROLE].is_some() } {
                if const { has_second(I::SHAPE, ROLE) } && self.highest == 2 {
                    self.lanes::<ROLE, 2, false>();
                } else {
                    self.lanes::<ROLE, 1, false>();
                }
            }
        } else if const { J::SHAPE.join(K::SHAPE).orders[ROLE].is_some() } {
            if const { has_second(J::SHAPE.join(K::SHAPE), ROLE) } && self.highest == 2 {
                self.lanes::<ROLE, 2, true>();
            } else {
                self.lanes::<ROLE, 1, true>();
            }
            if self.batch.on_boundary.contains(&true) {
                probe_boundary::<D, U, F, ROLE>(&self.bound.form, &self.bound.mesh, self.batch, self.out);
            }
        }
    }

    #[inline(always)]
    fn lanes<const ROLE: usize, const HIGHEST: usize, const FACE: bool>(&mut self) {
        let (bound, batch, out) = (self.bound, self.batch, &mut self.out.values[..]);
        self.arch.dispatch(Wide::<D, U, F, ROLE, HIGHEST, FACE> { bound, batch, out });
    }
}

/// Not a closure: that would be called through a shim, which is compiled without the instruction set.
struct Wide<'a, const D: usize, U, F, const ROLE: usize, const HIGHEST: usize, const FACE: bool> {
    bound: &'a Bound<D, U, F>,
    batch: &'a Batch,
    out: &'a mut [Lanes],
}

impl<const D: usize, U: Unknown, F: Form<D, U>, const ROLE: usize, const HIGHEST: usize, const FACE: bool> WithSimd
    for Wide<'_, D, U, F, ROLE, HIGHEST, FACE>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        probe::<D, U, F, ROLE, HIGHEST, FACE>(&self.bound.form, &self.bound.mesh, self.batch, self.out);
    }
}

const fn has_second(shape: Shape, role: usize) -> bool {
    matches!(orders(shape, role, 2), [2, _] | [_, 2])
}

impl<const D: usize, U: Unknown, F: Form<D, U>> Integrands for Bound<D, U, F> {
    fn probe(&self, arch: Arch, role: Role, highest: usize, batch: &Batch, out: &mut PointMatrices) {
        let (call, form) = (Call { bound: self, arch, highest, batch, out }, &self.form);
        let types = (|p| form.cell(p), |p| form.face(p), |p| form.boundary(p));
        match role {
            Role::Operator => call.role::<{ Role::OPERATOR }, _, _, _, _, _, _, _>(types),
            Role::TimeDerivative => call.role::<{ Role::TIME }, _, _, _, _, _, _, _>(types),
            Role::Load => call.role::<{ Role::LOAD }, _, _, _, _, _, _, _>(types),
            Role::Constraint => {}
        }
    }

    fn conditions(
        &self,
        scratch: &Scratch,
        time: f64,
        (slot, face): (usize, usize),
        points: &[Coordinates],
    ) -> Vec<Condition<Complex64>> {
        let face = FaceView::new(Context::new(&self.mesh, scratch, time), slot, face);
        let mut conditions = Vec::with_capacity(points.len() * U::COMPONENTS);
        for &point in points {
            let integrand = self.form.boundary(face.boundary_point(point));
            conditions.extend((0..U::COMPONENTS).map(|component| integrand.condition(component)));
        }
        conditions
    }
}
