//! The geometry of a batch of cells, at a run of quadrature points in them or on one of their faces.

mod site;

use std::ops::Range;

use pulp::Simd;

pub(super) use self::site::Site;
use super::lanes::{LANES, Lanes, Mask, Quad, parts};
use super::prefetch::prefetch;
use super::tables::RUN;
use crate::Value;
use crate::element::mapping::adjugate;
use crate::geometry::{CellView, Context, FaceView, Scratch, Spot};
use crate::mesh::Mesh;
use crate::quadrature::Rule;
use crate::value::array;

/// How many cells ahead the mesh is fetched.
const AHEAD: usize = 64 * LANES;

type Vectors = [Lanes; 3];

/// Cells as if they were straight. Arrays are padded to three dimensions.
#[derive(Clone, Default)]
pub(super) struct Cells {
    pub slots: [usize; LANES],
    vertices: [Vectors; 4],
    inverse: [Vectors; 3],
    measure: Lanes,
    diameter: Lanes,
    is_curved: bool,
}

/// What changes from point to point once a cell of the batch is curved.
#[derive(Clone, Default)]
struct Bent {
    inverses: [[Vectors; 3]; 2],
    normal: Vectors,
    heights: [Lanes; 2],
}

pub(crate) struct Batch {
    pub(super) scratch: Scratch,
    pub(super) time: f64,
    /// The batch's own cells, and their neighbours across the current face. A boundary cell is its own neighbour.
    pub(super) sides: [Cells; 2],
    pub(super) face: Option<usize>,
    pub(super) neighbour_faces: [u8; LANES],
    pub(super) on_boundary: Mask,
    pub(super) rule: &'static Rule,
    pub(super) run: Range<usize>,
    pub(super) weights: [Lanes; RUN],
    x: [Vectors; RUN],
    normal: Vectors,
    heights: [Lanes; 2],
    face_measure: Lanes,
    face_diameter: Lanes,
    /// From a point to its periodic image.
    shift: Vectors,
    /// Empty unless a cell is curved.
    bent: Vec<Bent>,
    /// Whether it takes more than the chain rule of a straight cell to map the basis. The probe then leaves that out.
    pub(super) is_warped: bool,
}

/// The vertex of a cell that is vertex `k` of the face opposite vertex `face`.
#[inline(always)]
fn face_vertex(face: usize, k: usize) -> usize {
    (k + usize::from(k >= face)) & 3
}

#[inline(always)]
fn part_of<const D: usize>(vectors: &Vectors, part: usize) -> [Quad; D] {
    array(Quad::ZERO, |i| vectors[i].part(part))
}

#[inline(always)]
fn distance_squared<const D: usize>(a: &[Quad; D], b: &[Quad; D]) -> Quad {
    let mut total = (a[0] - b[0]) * (a[0] - b[0]);
    for i in 1..D {
        total = total + (a[i] - b[i]) * (a[i] - b[i]);
    }
    total
}

impl Cells {
    #[inline(always)]
    fn gather<const D: usize>(&mut self, mesh: &Mesh<D>) {
        let (corners, points) = (mesh.corners(), mesh.points());
        for lane in 0..LANES {
            let corners = &corners[self.slots[lane]];
            for k in 0..D + 1 {
                let point = &points[corners[k] as usize];
                for i in 0..D {
                    self.vertices[k][i].0[lane] = point.coords.component(i);
                }
            }
        }
        self.is_curved = mesh.is_curved() && self.slots.iter().any(|&slot| mesh.is_curved_cell(slot));
        for part in parts() {
            let mut v = [[Quad::ZERO; D]; 4];
            for k in 0..D + 1 {
                v[k] = part_of(&self.vertices[k], part);
            }
            #[rustfmt::skip]
            let (adjugate, determinant) = adjugate::<D, _>(#[inline(always)] |i, k| v[k + 1][i] - v[0][i], Quad::splat(1.0));
            let (reciprocal, mut longest) = (Quad::splat(1.0) / determinant, Quad::ZERO);
            for k in 0..D {
                for i in 0..D {
                    self.inverse[k][i].set_part(part, adjugate[k][i] * reciprocal);
                    if i <= k {
                        longest = longest.max(distance_squared(&v[k + 1], &v[i]));
                    }
                }
            }
            self.measure.set_part(part, determinant.abs() * Quad::splat(1.0 / [1.0, 1.0, 2.0, 6.0][D]));
            self.diameter.set_part(part, longest.sqrt());
        }
    }
}

impl Batch {
    pub(super) fn new(time: f64) -> Self {
        Self {
            scratch: Scratch::default(),
            time,
            sides: Default::default(),
            face: None,
            neighbour_faces: [0; LANES],
            on_boundary: Mask::NONE,
            rule: Rule::get(0, 0),
            run: 0..0,
            weights: Default::default(),
            x: Default::default(),
            normal: Default::default(),
            heights: Default::default(),
            face_measure: Lanes::ZERO,
            face_diameter: Lanes::ZERO,
            shift: Default::default(),
            bent: Vec::new(),
            is_warped: false,
        }
    }

    /// Moves to the cells from slot `first` on. The last batch repeats the last cell.
    #[inline(always)]
    pub(super) fn enter_cells<const D: usize>(&mut self, mesh: &Mesh<D>, first: usize) {
        let last = mesh.cell_count() - 1;
        self.sides[0].slots = array(0, |lane| first + lane);
        if first + LANES > last {
            self.sides[0].slots.iter_mut().for_each(|slot| *slot = last.min(*slot));
        }
        self.sides[0].gather(mesh);
        // Neighbours lie ahead of the batch too, which hides from the processor that the mesh is read in order.
        prefetch(mesh.corners(), first + AHEAD, LANES);
        if let Some(corners) = mesh.corners().get(first + AHEAD / 2) {
            prefetch(mesh.points(), corners[D] as usize, LANES);
        }
        (self.face, self.on_boundary) = (None, Mask::NONE);
    }

    #[inline(always)]
    pub(super) fn enter_face<const D: usize>(&mut self, mesh: &Mesh<D>, face: usize) {
        let ([own, other], links) = (&mut self.sides, mesh.links());
        self.face = Some(face);
        if face == 0 {
            prefetch(links, own.slots[0] + AHEAD, LANES);
        }
        self.on_boundary = Mask::NONE;
        for lane in 0..LANES {
            let (slot, its_face) = links[own.slots[lane]][face & 3].neighbour().unwrap_or_else(|| {
                self.on_boundary = self.on_boundary | Mask::only(lane);
                (own.slots[lane], face)
            });
            (other.slots[lane], self.neighbour_faces[lane]) = (slot, its_face as u8);
        }
        other.gather(mesh);
        if mesh.is_periodic() {
            for lane in 0..LANES {
                let (mine, theirs) = (face_vertex(face, 0), face_vertex(self.neighbour_faces[lane].into(), 0));
                (0..D).for_each(|i| {
                    self.shift[i].0[lane] = other.vertices[theirs][i].0[lane] - own.vertices[mine][i].0[lane]
                });
            }
        }
        for part in parts() {
            // The gradient of the opposite vertex's barycentric coordinate is the inward normal over the height.
            let mut outward = part_of::<D>(&own.inverse[face.saturating_sub(1)], part);
            for i in 0..D {
                outward[i] = match face {
                    0 => (1..D).fold(outward[i], |total, k| total + own.inverse[k][i].part(part)),
                    _ => -outward[i],
                };
            }
            let steepness = distance_squared(&outward, &[Quad::ZERO; D]).sqrt();
            let (height, measure) =
                (Quad::splat(1.0) / steepness, own.measure.part(part) * steepness * Quad::splat(D as f64));
            for i in 0..D {
                self.normal[i].set_part(part, outward[i] * height);
            }
            let diameter = match D {
                1 => (own.diameter.part(part) + other.diameter.part(part)) * Quad::splat(0.5),
                2 => measure,
                _ => {
                    let [a, b, c] = array([Quad::ZERO; D], |k| part_of(&own.vertices[face_vertex(face, k)], part));
                    distance_squared(&a, &b).max(distance_squared(&a, &c)).max(distance_squared(&b, &c)).sqrt()
                }
            };
            self.heights[0].set_part(part, height);
            self.heights[1].set_part(part, height * other.measure.part(part) / own.measure.part(part));
            self.face_measure.set_part(part, measure);
            self.face_diameter.set_part(part, diameter);
        }
    }

    #[inline(always)]
    pub(super) fn enter_run<const D: usize>(
        &mut self,
        simd: impl Simd,
        mesh: &Mesh<D>,
        rule: &'static Rule,
        run: Range<usize>,
        has_piola: bool,
    ) {
        (self.rule, self.run) = (rule, run.clone());
        let (own, points, weights) = (&self.sides[0], &rule.points[run.clone()], &rule.weights[run]);
        // A face's points come from its own vertices, so that both its cells get the very same ones.
        let (face, measure) = self.face.map_or((D + 1, &own.measure), |face| (face, &self.face_measure));
        for part in parts() {
            let (origin, measure) = (part_of::<D>(&own.vertices[face_vertex(face, 0)], part), measure.part(part));
            let mut edges = [[Quad::ZERO; D]; D];
            for k in 0..D {
                // On a face the last edge meets a coordinate that is zero.
                edges[k] = array(Quad::ZERO, |i| own.vertices[face_vertex(face, k + 1)][i].part(part) - origin[i]);
            }
            for ((x, scaled), (point, &weight)) in
                self.x.iter_mut().zip(&mut self.weights).zip(points.iter().zip(weights))
            {
                scaled.set_part(part, measure * Quad::splat(weight));
                for i in 0..D {
                    let mut coordinate = origin[i];
                    for k in 0..D {
                        coordinate = coordinate.add_multiple(simd, edges[k][i], point[k]);
                    }
                    x[i].set_part(part, coordinate);
                }
            }
        }
        self.bent.clear();
        if own.is_curved || self.face.is_some() && self.sides[1].is_curved {
            self.bend(mesh);
        }
        self.is_warped = has_piola || self.is_curved();
    }

    /// Takes every point of the run from the exact map of its cell.
    #[inline(never)]
    fn bend<const D: usize>(&mut self, mesh: &Mesh<D>) {
        self.bent.resize(self.run.len(), Bent::default());
        let (context, rule) = (Context::new(mesh, &self.scratch, self.time), self.rule);
        for (lane, &slot) in self.sides[0].slots.iter().enumerate() {
            let (cell, face) = (CellView::new(context, slot), self.face.map(|face| FaceView::new(context, slot, face)));
            for (q, index) in self.run.clone().enumerate() {
                let (sides, weight) = if let Some(face) = &face {
                    let (p, weight) = face.point(rule, index);
                    (0..D).for_each(|i| self.bent[q].normal[i].0[lane] = p.normal[i]);
                    (0..2).for_each(|side| self.bent[q].heights[side].0[lane] = p.heights[side]);
                    self.face_diameter.0[lane] = p.diameter;
                    (p.sides, weight)
                } else {
                    let (p, measure) = cell.point(Spot::InCell { rule, index });
                    ([p; 2], measure * rule.weights[index])
                };
                self.weights[q].0[lane] = weight;
                for i in 0..D {
                    self.x[q][i].0[lane] = sides[0].x[i];
                    for (inverse, p) in self.bent[q].inverses.iter_mut().zip(&sides) {
                        (0..D).for_each(|k| inverse[k][i].0[lane] = p.inverse[(k, i)]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn is_curved(&self) -> bool {
        !self.bent.is_empty()
    }
}
