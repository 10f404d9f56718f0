//! The local matrices of a batch of cells: their own integrals, and what their test functions see on each face.

use pulp::{Simd, WithSimd};

use super::batch::Batch;
use super::contract::{Contraction, Gather};
use super::lanes::{LANES, Lanes};
use super::points::PointMatrices;
use super::prepared::Scheme;
use super::probe::orders;
use super::product::Strided;
use super::pullback::pull_back;
use super::warp::warp;
use crate::element::table::RUN;
use crate::form::{Role, Shape};
use crate::jet::slot_count;
use crate::mesh::Mesh;
use crate::quadrature::Rule;
use crate::space::{Block, on_mesh};
use crate::{Error, Result};

/// The cells or the faces, with the buffer for their integrands.
struct Place {
    rule: &'static Rule,
    matrices: PointMatrices,
}

/// One thread's state while it assembles one part of a form.
pub(super) struct Kernel<'a> {
    scheme: &'a Scheme<'a>,
    role: Role,
    highest: usize,
    has_interior_faces: bool,
    has_piola: bool,
    /// The block that serves each component.
    blocks: Vec<&'a Block>,
    batch: Box<Batch>,
    places: [Option<Place>; 2],
    panel: Vec<Lanes>,
    neighbour_table: Vec<Lanes>,
    pub local: Local,
}

/// The result for a batch.
pub(super) struct Local {
    /// By side (the cell, then its neighbour across each face), plane, trial function and test function.
    values: Vec<Lanes>,
    /// The number of entries of one side and plane.
    pub size: usize,
    pub planes: usize,
    /// By side and lane, whether that matrix is there. Those of the other sides are stale.
    pub coupled: [[bool; LANES]; 5],
}

impl Local {
    #[inline(always)]
    pub fn matrix(&self, side: usize, plane: usize) -> &[Lanes] {
        &self.values[(side * self.planes + plane) * self.size..][..self.size]
    }

    #[inline(always)]
    fn clear(&mut self, side: usize) {
        self.values[side * self.planes * self.size..][..self.planes * self.size].fill(Lanes::ZERO);
    }
}

/// The table of a load's trial function.
const ONES: [f64; RUN] = [1.0; RUN];

impl<'a> Kernel<'a> {
    pub fn new(scheme: &'a Scheme<'a>, role: Role, time: f64) -> Self {
        let (layout, shapes, is_load) = (&*scheme.layout, scheme.shapes, role == Role::Load);
        let (dimension, planes) = (layout.dimension(), 1 + usize::from(scheme.is_complex));
        let highest = if layout.degree() > 1 || on_mesh!(&layout.mesh, mesh => mesh.is_curved()) { 2 } else { 1 };
        let components = [if is_load { 1 } else { layout.components }, layout.components];
        let place = |shape: Shape, rule, sides| {
            let orders = shape.orders[role as usize].map(|_| orders(shape, role as usize, highest))?;
            Some(Place { rule, matrices: PointMatrices::new(dimension, orders, components, sides, planes) })
        };
        let cell_rule = Rule::get(dimension, if is_load { scheme.degrees.loads } else { scheme.degrees.cells });
        let face_rule = Rule::get(dimension - 1, scheme.degrees.faces);
        let has_interior_faces = shapes.face.orders[role as usize].is_some();
        let size = layout.local * if is_load { 1 } else { layout.local };
        let sides = if has_interior_faces && !is_load { dimension + 2 } else { 1 };
        Self {
            scheme,
            role,
            highest,
            has_interior_faces,
            has_piola: layout.blocks.iter().any(|block| block.basis.is_piola()),
            blocks: layout.blocks.iter().flat_map(|block| block.components.clone().map(move |_| block)).collect(),
            batch: Box::new(Batch::new(if scheme.facts.varies(role) { time } else { f64::NAN })),
            places: [
                place(shapes.cell, cell_rule, 1),
                place(shapes.face.join(shapes.boundary), face_rule, 2 - usize::from(is_load)),
            ],
            panel: Vec::new(),
            neighbour_table: Vec::new(),
            local: Local {
                values: vec![Lanes::ZERO; sides * planes * size],
                size,
                planes,
                coupled: [[false; LANES]; 5],
            },
        }
    }

    /// Fills `local` for the cells from slot `first` on.
    pub fn compute(&mut self, first: usize) -> Result<()> {
        let (scheme, kernel) = (self.scheme, &mut *self);
        let result = on_mesh!(&scheme.layout.mesh, mesh => scheme.arch.dispatch(Compute { kernel, mesh, first }));
        self.batch.scratch.check(scheme.facts.may_read_time).and(result)
    }

    #[inline(always)]
    fn compute_on<const D: usize>(&mut self, mesh: &Mesh<D>, first: usize) -> Result<()> {
        let links = &mesh.links()[first..mesh.cell_count().min(first + LANES)];
        // Place 0 is the cell, and place 1 + f its face f.
        let mut active = [self.places[0].is_some(), false, false, false, false];
        for face in (0..=D).filter(|_| self.places[1].is_some()) {
            active[1 + face] = self.has_interior_faces || links.iter().any(|links| links[face].neighbour().is_none());
        }
        self.local.coupled = [[false; LANES]; 5];
        self.local.clear(0);
        let owned = mesh.owned_count().saturating_sub(first);
        if owned == 0 {
            return Ok(());
        }
        if active.contains(&true) {
            self.local.coupled[0] = [true; LANES];
            self.batch.enter_cells(mesh, first);
        }
        for place in (0..D + 2).filter(|&place| active[place]) {
            if place > 0 {
                self.batch.enter_face(mesh, place - 1);
            }
            let Some(Place { rule, .. }) = self.places[place.min(1)] else { continue };
            for start in (0..rule.len()).step_by(RUN) {
                self.batch.enter_run(mesh, rule, start..rule.len().min(start + RUN));
                let Some(Place { matrices, .. }) = &mut self.places[place.min(1)] else { continue };
                self.scheme.integrands.probe(self.scheme.arch, self.role, self.highest, &self.batch, matrices);
                let affine = !self.has_piola && !self.batch.is_curved();
                if !affine {
                    warp(mesh, &self.scheme.layout, &self.batch, self.role == Role::Load, matrices);
                }
                if !pull_back::<D>(self.scheme.arch, &self.batch, matrices, affine) {
                    return Err(not_finite(mesh, &self.batch, self.role, matrices));
                }
                if matrices.outside != Lanes::ZERO {
                    let was_coupled = self.local.coupled[place];
                    if !was_coupled.contains(&true) {
                        self.local.clear(place);
                    }
                    self.local.coupled[place] =
                        std::array::from_fn(|lane| was_coupled[lane] | (matrices.outside.0[lane] != 0.0));
                }
                self.contract(place, D);
            }
        }
        for lane in owned..LANES {
            self.local.coupled.iter_mut().for_each(|side| side[lane] = false);
            self.local.values.iter_mut().for_each(|entry| entry.0[lane] = 0.0);
        }
        Ok(())
    }

    #[inline(never)]
    fn contract(&mut self, place: usize, dimension: usize) {
        let Some(Place { rule, matrices }) = &self.places[place.min(1)] else { return };
        let (arch, run, face) = (self.scheme.arch, &self.batch.run, place.saturating_sub(1));
        let (functions, points, is_load) = (self.scheme.layout.local, run.len(), self.role == Role::Load);
        for (index, (coupling, widths)) in matrices.couplings.iter().zip(&matrices.widths).enumerate() {
            let (test, trial) = (self.blocks[coupling.test], self.blocks[coupling.trial]);
            // Reference derivatives above a block's degree vanish.
            let Some(order) = (0..=test.basis.degree().min(2)).rfind(|&order| widths[order] > 0) else { continue };
            let limit = slot_count(dimension, trial.basis.degree());
            let widths = [0, 1, 2].map(|k| if k > order { 0 } else { widths[k].min(limit) });
            let table = |block: &'a Block| block.basis.table(rule.degree, place > 0);
            let (trial_component, trials) = (coupling.trial - trial.components.start, trial.functions.len());
            let column = if is_load { 0 } else { trial.functions.start };
            let matrix = (coupling.side * place * self.local.planes + coupling.plane) * self.local.size;
            macro_rules! contract {
                ($trial:expr) => {
                    Contraction {
                        points,
                        matrices: Strided(
                            &matrices.values[index * matrices.size()..],
                            [matrices.stride(), matrices.slots[0]],
                        ),
                        tests: slot_count(dimension, order),
                        widths,
                        dimension,
                        trial: $trial,
                        test: (table(test).run(face, run, coupling.test - test.components.start), test.functions.len()),
                        panel: &mut self.panel,
                        out: (&mut self.local.values[matrix + column * functions + test.functions.start..], functions),
                    }
                    .run(arch)
                };
            }
            if coupling.side == 0 {
                contract!(if is_load {
                    (&ONES[..], 1)
                } else {
                    (table(trial).run(face, run, trial_component), trials)
                });
                continue;
            }
            let mut masks = [Lanes::ZERO; 4];
            (0..LANES).for_each(|lane| masks[self.batch.neighbour_faces[lane] & 3].0[lane] = 1.0);
            let len = widths[0].max(widths[1]).max(widths[2]) * points * trials;
            if self.neighbour_table.len() < len {
                self.neighbour_table.resize(len, Lanes::ZERO);
            }
            let tables = table(trial).run_on_all_faces(run, trial_component);
            arch.dispatch(Gather { masks: &masks[..=dimension], tables, out: &mut self.neighbour_table[..len] });
            contract!((&self.neighbour_table[..len], trials));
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

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Result<()> {
        self.kernel.compute_on(self.mesh, self.first)
    }
}

#[cold]
fn not_finite<const D: usize>(mesh: &Mesh<D>, batch: &Batch, role: Role, matrices: &PointMatrices) -> Error {
    let at_point = |q: usize| &matrices.values[q * matrices.stride()..][..matrices.stride()];
    let mut places = (0..LANES).flat_map(|lane| (0..batch.run.len()).map(move |q| (lane, q)));
    let (lane, q) =
        places.find(|&(lane, q)| at_point(q).iter().any(|entry| !entry.0[lane].is_finite())).unwrap_or((0, 0));
    batch.site(mesh, q).cell(lane).not_finite(match role {
        Role::Load => "the load",
        Role::TimeDerivative => "the time derivative's term",
        _ => "the operator",
    })
}
