//! The local matrices of a batch of cells: their own integrals, and what their test functions see on each face.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::batch::Batch;
use super::contract::Contraction;
use super::lanes::{LANES, Mask, Quad};
use super::loads::LoadContraction;
use super::local::Local;
use super::points::PointMatrices;
use super::prepared::Scheme;
use super::strided::Starts;
use super::tables::{Rows, runs};
use super::warp::warp;
use crate::form::{Role, Shape};
use crate::jet::slot_count;
use crate::mesh::Mesh;
use crate::quadrature::Rule;
use crate::space::on_mesh;
use crate::{Error, Result};

/// The cells or the faces, with the buffer for their integrands.
struct Place {
    rule: &'static Rule,
    runs: Vec<Range<usize>>,
    matrices: PointMatrices,
    /// By block of the layout.
    tables: Vec<Rows>,
}

/// Where the functions of one component of the unknown are found.
#[derive(Clone, Copy)]
struct Component {
    table: usize,
    /// Its number within the table.
    index: usize,
    first_function: usize,
}

/// One thread's state while it assembles one part of a form.
pub(super) struct Kernel<'a> {
    scheme: &'a Scheme<'a>,
    role: Role,
    highest: usize,
    has_interior_faces: bool,
    has_piola: bool,
    components: Vec<Component>,
    batch: Box<Batch>,
    places: [Option<Place>; 2],
    panel: Vec<Quad>,
    pub local: Local,
}

impl<'a> Kernel<'a> {
    pub fn new(scheme: &'a Scheme<'a>, role: Role, time: f64) -> Self {
        let (layout, shapes, is_load) = (&*scheme.layout, scheme.shapes, role == Role::Load);
        let (dimension, planes) = (layout.dimension(), scheme.planes());
        let highest = if layout.degree() > 1 || on_mesh!(&layout.mesh, mesh => mesh.is_curved()) { 2 } else { 1 };
        let mut components = Vec::new();
        for (table, block) in layout.blocks.iter().enumerate() {
            let first_function = block.functions.start;
            components.extend((0..block.components.len()).map(|index| Component { table, index, first_function }));
        }
        let counts = [if is_load { 1 } else { layout.components }, layout.components];
        let place = |shape: Shape, degree: usize, on_faces: bool| {
            let pairs = shape.has(role as usize).then(|| shape.pairs[role as usize].limited_to(highest))?;
            let (rule, [trial, test]) = (Rule::get(dimension - usize::from(on_faces), degree), pairs.orders());
            let (runs, sides) = (runs(rule), 1 + usize::from(on_faces && !is_load));
            let matrices = PointMatrices::new(dimension, runs[0].len(), pairs, counts, [sides, planes]);
            let tables =
                layout.blocks.iter().map(|block| Rows::new(&block.basis, dimension, trial.max(test), rule, on_faces));
            Some(Place { rule, runs, matrices, tables: tables.collect() })
        };
        let has_interior_faces = shapes.face.has(role as usize);
        let sides = if has_interior_faces && !is_load { dimension + 2 } else { 1 };
        Self {
            scheme,
            role,
            highest,
            has_interior_faces,
            has_piola: layout.blocks.iter().any(|block| block.basis.is_piola()),
            batch: Box::new(Batch::new(if scheme.facts.varies(role) { time } else { f64::NAN })),
            places: [
                place(shapes.cell, if is_load { scheme.degrees.loads } else { scheme.degrees.cells }, false),
                place(shapes.face.join(shapes.boundary), scheme.degrees.faces, true),
            ],
            components,
            panel: Vec::new(),
            local: Local::new(layout, if is_load { 1 } else { layout.local }, sides, planes),
        }
    }

    /// Fills `local` for the cells from slot `first` on.
    pub fn compute(&mut self, first: usize) -> Result<()> {
        let (scheme, kernel) = (self.scheme, &mut *self);
        let result = on_mesh!(&scheme.layout.mesh, mesh => scheme.isa.run(Compute { kernel, mesh, first }));
        self.batch.scratch.check(scheme.facts.may_read_time).and(result)
    }

    /// With `seeks_fault`, it stops at the first point whose integrand is not finite.
    #[inline(always)]
    fn visit<const D: usize>(
        &mut self,
        simd: impl Simd,
        mesh: &Mesh<D>,
        first: usize,
        seeks_fault: bool,
    ) -> Result<()> {
        let (count, mut is_entered) = (mesh.owned_count().saturating_sub(first).min(LANES), false);
        let links = &mesh.links()[first..first + count];
        self.local.coupled = [Mask::NONE; 5];
        // Place 0 is the cell, and place 1 + f its face f.
        for place in 0..if self.places[1].is_some() { D + 2 } else { 1 } {
            let Some(Place { runs, .. }) = &self.places[place.min(1)] else { continue };
            let is_everywhere = place == 0 || self.has_interior_faces;
            if count == 0 || !is_everywhere && links.iter().all(|links| links[place - 1].neighbour().is_some()) {
                continue;
            }
            let (runs, mut inside) = (runs.len(), Mask::first(count));
            if !std::mem::replace(&mut is_entered, true) {
                self.batch.enter_cells(mesh, first);
            }
            if place > 0 {
                self.batch.enter_face(mesh, place - 1);
            }
            if !is_everywhere {
                inside = inside & self.batch.on_boundary;
            }
            for run in 0..runs {
                let Some(Place { rule, runs, matrices, .. }) = &mut self.places[place.min(1)] else { continue };
                self.batch.enter_run(simd, mesh, rule, runs[run].clone(), self.has_piola);
                self.scheme.integrands.probe(self.scheme.isa, self.role, self.highest, &self.batch, matrices);
                if self.batch.is_warped {
                    warp(mesh, &self.scheme.layout, &self.batch, self.role == Role::Load, matrices);
                }
                if seeks_fault {
                    find_fault(mesh, &self.batch, inside, self.role, matrices)?;
                }
                matrices.survey::<D>(self.batch.run.len(), [inside, inside.without(self.batch.on_boundary)]);
                if self.role == Role::Load { self.contract_load(place, D) } else { self.contract(place, D) }
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn contract_load(&mut self, place: usize, dimension: usize) {
        let Some(Place { matrices, tables, .. }) = &self.places[place.min(1)] else { return };
        let (run, face) = (&self.batch.run, place.saturating_sub(1));
        for (index, (coupling, extent)) in matrices.couplings.iter().zip(&matrices.extents).enumerate() {
            let test = self.components[coupling.test];
            let tests = &tables[test.table];
            let Some(order) = (0..tests.degree.min(2) + 1).rfind(|&order| extent.widths[order] > 0) else { continue };
            self.scheme.isa.run(&mut LoadContraction {
                lanes: extent.lanes,
                points: run.len(),
                slots: slot_count(dimension, order),
                integrands: (&matrices.values[index * matrices.size()..], matrices.stride()),
                table: (tests.from(face, run, test.index), tests.height),
                out: &mut self.local.load_target(coupling.plane, extent.lanes, test.first_function)[..tests.functions],
            });
        }
    }

    #[inline(never)]
    fn contract(&mut self, place: usize, dimension: usize) {
        let Some(Place { matrices, tables, .. }) = &self.places[place.min(1)] else { return };
        let (run, face) = (&self.batch.run, place.saturating_sub(1));
        for (index, (coupling, extent)) in matrices.couplings.iter().zip(&matrices.extents).enumerate() {
            let (trial, test) = (self.components[coupling.trial], self.components[coupling.test]);
            let (trials, tests, lanes) = (&tables[trial.table], &tables[test.table], extent.lanes);
            // Reference derivatives above a block's degree vanish.
            let limit = slot_count(dimension, trials.degree);
            let width = |order: usize| if order > tests.degree { 0 } else { extent.widths[order].min(limit) };
            let widths = [width(0), width(1), width(2)];
            if widths == [0; 3] {
                continue;
            }
            let starts;
            let trial_rows = if coupling.side == 0 {
                (trials.from(face, run, trial.index), Starts::SHARED)
            } else {
                starts = Starts::chosen(&self.batch.neighbour_faces, dimension, trials.face_step);
                (trials.from(0, run, trial.index), &starts)
            };
            let steps = [matrices.stride() * LANES, matrices.slots[0] * LANES];
            let first_functions = [test.first_function, trial.first_function];
            Contraction {
                dimension,
                lanes,
                points: run.len(),
                matrices: (bytemuck::cast_slice(&matrices.values[index * matrices.size()..]), steps),
                widths,
                trial: (trials, trial_rows),
                test: (tests, tests.from(face, run, test.index)),
                out: self.local.target(coupling.side * place, coupling.plane, lanes, first_functions),
            }
            .run(self.scheme.isa, &mut self.panel);
        }
    }
}

struct Compute<'k, 'a, const D: usize> {
    kernel: &'k mut Kernel<'a>,
    mesh: &'k Mesh<D>,
    first: usize,
}

impl<const D: usize> WithSimd for Compute<'_, '_, D> {
    type Output = Result<()>;

    /// What is not finite at a point is not finite in the local matrix either, which is the cheaper place to look.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Self { kernel, mesh, first } = self;
        for seeks_fault in [false, true] {
            kernel.visit(simd, mesh, first, seeks_fault)?;
            if kernel.local.is_finite() {
                return Ok(());
            }
        }
        Err(not_finite(mesh, &kernel.batch, kernel.role, [0, 0]))
    }
}

#[cold]
fn find_fault<const D: usize>(
    mesh: &Mesh<D>,
    batch: &Batch,
    lanes: Mask,
    role: Role,
    matrices: &PointMatrices,
) -> Result<()> {
    let is_faulty = |&[lane, q]: &[usize; 2]| {
        let matrices = matrices.values[q * matrices.stride()..].chunks(matrices.size()).zip(&matrices.couplings);
        let read = matrices.filter(|(_, coupling)| coupling.side == 0 || !batch.on_boundary.contains(lane));
        read.flat_map(|(entries, _)| entries).any(|entry| !entry.0[lane].is_finite())
    };
    let mut places = lanes.lanes().flat_map(|lane| (0..batch.run.len()).map(move |q| [lane, q]));
    places.find(is_faulty).map_or(Ok(()), |place| Err(not_finite(mesh, batch, role, place)))
}

#[cold]
fn not_finite<const D: usize>(mesh: &Mesh<D>, batch: &Batch, role: Role, [lane, q]: [usize; 2]) -> Error {
    batch.site(mesh, q).cell(lane).not_finite(match role {
        Role::Load => "the load",
        Role::TimeDerivative => "the time derivative's term",
        _ => "the operator",
    })
}
