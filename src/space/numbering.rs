//! Global numbers for unknowns that cells share.

use crate::element::reference::VertexSet;
use crate::linalg::memory::zeroed;
use crate::mesh::Mesh;

const NONE: u32 = u32::MAX;

/// How to find out whether an earlier cell has numbered an entity.
#[derive(Clone, Copy)]
enum Sharing {
    Vertex(usize),
    Edge(usize, usize),
    Face(usize),
    Interior,
}

/// The number of unknowns, and those of each slot. They are numbered as the slots meet them, an entity's in a row.
pub(super) fn number<const D: usize>(
    mesh: &Mesh<D>,
    entities: &[(VertexSet, Vec<usize>)],
    local: usize,
) -> (usize, Vec<u32>) {
    let sharing = |entity: VertexSet| match entity.vertices().collect::<Vec<_>>()[..] {
        ref all if all.len() == D + 1 => Sharing::Interior,
        [vertex] => Sharing::Vertex(vertex),
        [from, to] if D == 3 => Sharing::Edge(from, to),
        _ => Sharing::Face((0..=D).take_while(|&vertex| entity.contains(vertex)).count()),
    };
    let plan: Vec<_> = entities.iter().map(|(entity, functions)| (sharing(*entity), functions)).collect();
    let first_on = |face| {
        entities.iter().find(|(entity, _)| *entity == VertexSet::face(D, face)).map(|(_, functions)| functions[0])
    };
    let first_on_face: Vec<_> = (0..=D).filter_map(first_on).collect();

    let mut unknowns: Vec<u32> = zeroed(local * mesh.cell_count());
    let mut vertices = vec![NONE; mesh.points().len()];
    let mut edges = Edges::default();
    let mut next = 0;
    for (slot, (corners, links)) in mesh.corners().iter().zip(mesh.links()).enumerate() {
        for &(sharing, functions) in &plan {
            let first = match sharing {
                Sharing::Vertex(vertex) => {
                    let known = &mut vertices[corners[vertex] as usize];
                    *known = next.min(*known);
                    *known
                }
                Sharing::Edge(from, to) => edges.number(corners[from], corners[to], next),
                Sharing::Face(face) => match links[face].neighbour() {
                    Some((other, its_face)) if other < slot => unknowns[other * local + first_on_face[its_face]],
                    _ => next,
                },
                Sharing::Interior => next,
            };
            next += if first == next { functions.len() as u32 } else { 0 };
            for (unknown, function) in (first..).zip(functions) {
                unknowns[slot * local + function] = unknown;
            }
        }
    }
    let size = if mesh.is_periodic() { join_periodic(mesh, entities, &mut unknowns, next) } else { next };
    (size as usize, unknowns)
}

/// For each vertex, a linked list of the edges that start there.
#[derive(Default)]
struct Edges {
    heads: Vec<u32>,
    list: Vec<Edge>,
}

struct Edge {
    to: u32,
    number: u32,
    next: u32,
}

impl Edges {
    /// The edge's number, which becomes `unused` if it has none yet.
    fn number(&mut self, from: u32, to: u32, unused: u32) -> u32 {
        let from = from as usize;
        if from >= self.heads.len() {
            self.heads.resize(2 * from + 1, NONE);
        }
        let mut at = self.heads[from];
        while let Some(edge) = self.list.get(at as usize) {
            if edge.to == to {
                return edge.number;
            }
            at = edge.next;
        }
        self.list.push(Edge { to, number: unused, next: self.heads[from] });
        self.heads[from] = self.list.len() as u32 - 1;
        unused
    }
}

/// Merges the unknowns on the two sides of each periodic face, and returns how many remain.
fn join_periodic<const D: usize>(
    mesh: &Mesh<D>,
    entities: &[(VertexSet, Vec<usize>)],
    unknowns: &mut [u32],
    size: u32,
) -> u32 {
    let local = unknowns.len() / mesh.cell_count();
    // Entities come in the order of their vertex sets, which is the same from both sides.
    let closure =
        |face| entities.iter().filter(move |(entity, _)| !entity.contains(face)).flat_map(|(_, functions)| functions);
    let mut parent: Vec<u32> = (0..size).collect();
    let root = |parent: &[u32], mut unknown: u32| {
        while parent[unknown as usize] != unknown {
            unknown = parent[unknown as usize];
        }
        unknown
    };
    for (slot, links) in mesh.links().iter().enumerate() {
        for face in 0..=D {
            let Some((other, its_face)) = links[face].neighbour() else { continue };
            for (mine, theirs) in closure(face).zip(closure(its_face)) {
                let (a, b) =
                    (root(&parent, unknowns[slot * local + mine]), root(&parent, unknowns[other * local + theirs]));
                parent[a.max(b) as usize] = a.min(b);
            }
        }
    }
    // A parent is smaller than its child, so it has its new number by the time the child needs it.
    let mut remaining = 0;
    for unknown in 0..size as usize {
        let is_root = parent[unknown] as usize == unknown;
        parent[unknown] = if is_root { remaining } else { parent[parent[unknown] as usize] };
        remaining += u32::from(is_root);
    }
    unknowns.iter_mut().for_each(|unknown| *unknown = parent[*unknown as usize]);
    remaining
}
