//! A term on a part of the mesh.

use super::integrand::sealed::Sealed;
use super::{Form, Integrand, Probe, Setup, Shape, Term, forward};
use crate::mesh::{LabelSet, Names};
use crate::{CellPoint, Error, FacePoint, Jet, Result, Scalar, Traces, Unknown};

/// Some named parts of the boundary, from [`Setup::boundaries`]. The default holds none.
#[derive(Clone, Debug, Default)]
pub struct Boundaries(pub(super) LabelSet);

impl Boundaries {
    /// Whether a point of the boundary lies on one of them.
    #[inline(always)]
    pub fn contains<const D: usize>(&self, p: FacePoint<D>) -> bool {
        p.is_boundary && self.0.contains(p.label())
    }
}

/// See [`Term::in_regions`].
#[derive(Clone, Debug)]
pub struct InRegions<F> {
    form: F,
    names: Vec<String>,
    labels: LabelSet,
}

/// See [`Term::on`].
#[derive(Clone, Debug)]
pub struct OnBoundaries<F> {
    form: F,
    names: Vec<String>,
    boundaries: Boundaries,
}

/// See [`Term::interior_only`].
#[derive(Clone, Copy, Debug)]
pub struct InteriorOnly<F>(F);

/// See [`Term::on_interface`].
#[derive(Clone, Debug)]
pub struct OnInterface<F> {
    form: F,
    names: [Vec<String>; 2],
    faces: LabelSet,
    inside: LabelSet,
}

impl<F> Term<F> {
    /// Restricts a term to named regions: their cells, the faces between those, and their part of the boundary.
    ///
    /// ```
    /// use windward::prelude::*;
    ///
    /// let mesh = Mesh::unit_interval(4)?.with_region("core", |x| x.x < 0.25)?;
    /// let one = Space::new(&mesh, Lagrange::<1>)?.interpolate(1.0)?;
    /// assert!((mass().in_regions("core").evaluate(&one, &one)? - 0.25).abs() < 1e-14);
    /// # Ok::<(), windward::Error>(())
    /// ```
    pub fn in_regions(self, names: impl Names) -> Term<InRegions<F>> {
        Term(InRegions { form: self.0, names: names.into_names(), labels: LabelSet::default() })
    }

    /// Restricts what a term does on the boundary to named parts of it. Cells and interior faces are not affected.
    pub fn on(self, boundaries: impl Names) -> Term<OnBoundaries<F>> {
        Term(OnBoundaries { form: self.0, names: boundaries.into_names(), boundaries: Boundaries::default() })
    }

    /// Drops what a term does on the boundary.
    ///
    /// ```
    /// use windward::prelude::*;
    ///
    /// let v = Space::new(&Mesh::unit_interval(2)?, Discontinuous::<0>)?.interpolate(per_cell([3.0, 7.0]))?;
    /// assert!((jump_penalty(1.0).interior_only().evaluate(&v, &v)? - 16.0).abs() < 1e-13);
    /// # Ok::<(), windward::Error>(())
    /// ```
    pub fn interior_only(self) -> Term<InteriorOnly<F>> {
        Term(InteriorOnly(self.0))
    }

    /// Places a face term on a named interior interface alone, with the region `inside` as its inside.
    ///
    /// The integrand may then tell its two sides apart. Every face of the interface needs that region on exactly one side.
    ///
    /// ```
    /// use windward::prelude::*;
    ///
    /// let mesh = Mesh::unit_interval(2)?.with_interface("wall", |_| true)?.with_region("hot", |x| x.x > 0.5)?;
    /// let v = Space::new(&mesh, Discontinuous::<0>)?.interpolate(per_cell([3.0, 7.0]))?;
    /// let trace = face_term(|_: FacePoint<1>| linear(|v: &Traces<1>| v.inside().value()));
    /// assert!((trace.on_interface("wall", "hot").evaluate(&v, &v)? - 7.0).abs() < 1e-13);
    /// # Ok::<(), windward::Error>(())
    /// ```
    pub fn on_interface(self, interface: impl Names, inside: impl Names) -> Term<OnInterface<F>> {
        let names = [interface.into_names(), inside.into_names()];
        Term(OnInterface { form: self.0, names, faces: LabelSet::default(), inside: LabelSet::default() })
    }
}

#[inline(always)]
fn holds<const D: usize>(regions: &LabelSet, p: CellPoint<D>) -> bool {
    regions.contains(p.context.mesh.cell_label(p.slot))
}

impl<const D: usize, U: Unknown, F: Form<D, U>> Form<D, U> for InRegions<F> {
    type Scalar = F::Scalar;

    fn prepare(&mut self, setup: &mut Setup<D>) -> Result<()> {
        self.labels = setup.mesh().select_regions(&self.names)?;
        let means = std::mem::take(&mut setup.facts.zero_means);
        self.form.prepare(setup)?;
        if !std::mem::replace(&mut setup.facts.zero_means, means).is_empty() {
            return Err(Error::Constraint { reason: "`zero_mean` holds for the whole mesh, not for regions" });
        }
        Ok(())
    }

    #[inline(always)]
    fn cell(&self, p: CellPoint<D>) -> impl Integrand<Jet<D, U>> {
        if holds(&self.labels, p) { Some(self.form.cell(p)) } else { None }
    }

    #[inline(always)]
    fn face(&self, p: FacePoint<D>) -> impl Integrand<Traces<D, U>> {
        if holds(&self.labels, p.sides[0]) && holds(&self.labels, p.sides[1]) { Some(self.form.face(p)) } else { None }
    }

    #[inline(always)]
    fn boundary(&self, p: FacePoint<D>) -> impl Integrand<Jet<D, U>> {
        if holds(&self.labels, p.sides[0]) { Some(self.form.boundary(p)) } else { None }
    }
}

impl<const D: usize, U: Unknown, F: Form<D, U>> Form<D, U> for OnBoundaries<F> {
    type Scalar = F::Scalar;
    forward!(form: cell, face);

    fn prepare(&mut self, setup: &mut Setup<D>) -> Result<()> {
        self.boundaries = setup.boundaries(&self.names[..])?;
        self.form.prepare(setup)
    }

    #[inline(always)]
    fn boundary(&self, p: FacePoint<D>) -> impl Integrand<Jet<D, U>> {
        if self.boundaries.contains(p) { Some(self.form.boundary(p)) } else { None }
    }
}

impl<const D: usize, U: Unknown, F: Form<D, U>> Form<D, U> for InteriorOnly<F> {
    type Scalar = F::Scalar;
    forward!(0: prepare, cell, face);
}

impl<const D: usize, U: Unknown, F: Form<D, U>> Form<D, U> for OnInterface<F> {
    type Scalar = F::Scalar;

    fn prepare(&mut self, setup: &mut Setup<D>) -> Result<()> {
        let mesh = setup.mesh();
        (self.faces, self.inside) = (mesh.select_interfaces(&self.names[0])?, mesh.select_regions(&self.names[1])?);
        let is_inside = |slot| self.inside.contains(mesh.cell_label(slot));
        for (slot, links) in mesh.links().iter().enumerate() {
            let on_interface = (0..=D).filter(|&face| self.faces.contains(mesh.face_label(slot, face)));
            if on_interface
                .filter_map(|face| links[face].neighbour())
                .any(|(other, _)| is_inside(other) == is_inside(slot))
            {
                let ([faces, regions], cell) = (&self.names, mesh.describe_cell(slot));
                let problem = format!("{faces:?} does not have {regions:?} on exactly one side at {cell}");
                return Err(Error::argument("the interface", problem));
            }
        }
        self.form.prepare(setup)
    }

    #[inline(always)]
    fn face(&self, p: FacePoint<D>) -> impl Integrand<Traces<D, U>> {
        let flipped = !holds(&self.inside, p.sides[0]);
        let point = if flipped { p.flipped() } else { p };
        if self.faces.contains(p.label()) { Some(Oriented { integrand: self.form.face(point), flipped }) } else { None }
    }
}

/// A face integrand that may have been set up from the other cell.
#[derive(Clone, Copy)]
struct Oriented<I> {
    integrand: I,
    flipped: bool,
}

impl<I> Sealed for Oriented<I> {}
impl<const D: usize, U: Unknown, I: Integrand<Traces<D, U>>> Integrand<Traces<D, U>> for Oriented<I> {
    const SHAPE: Shape = I::SHAPE;

    #[inline(always)]
    fn eval<const ROLE: usize, S: Scalar>(&self, probe: Probe, u: &Traces<D, U>, v: &Traces<D, U>) -> S {
        let turn = |traces: &Traces<D, U>| match self.flipped {
            true => Traces { inside: traces.outside, outside: traces.inside },
            false => *traces,
        };
        self.integrand.eval::<ROLE, S>(probe, &turn(u), &turn(v))
    }

    fn strong(self, on_face: bool) -> impl Integrand<Traces<D, U>> {
        Oriented { integrand: self.integrand.strong(on_face), flipped: self.flipped }
    }

    fn natural(self, on_face: bool) -> impl Integrand<Traces<D, U>> {
        Oriented { integrand: self.integrand.natural(on_face), flipped: self.flipped }
    }
}
