//! Writing ASCII MSH 4.1.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::Path;

use super::element::ElementType;
use crate::io::{FileError, file};
use crate::mesh::simplex::{IndexMap, sorted};
use crate::mesh::{Draft, Groups, Mesh, NONE};
use crate::{Point, Vector};

pub(super) fn write<const D: usize>(mesh: Mesh<D>, path: &Path) -> Result<(), FileError> {
    let model = Model::new(&mesh);
    file::replace(path, |out| {
        writeln!(out, "$MeshFormat\n4.1 0 8\n$EndMeshFormat")?;
        model.write_names(out)?;
        model.write_entities(out)?;
        model.write_nodes(out)?;
        model.write_elements(out)?;
        model.write_periodic(out)
    })
}

/// Elements that are in the same groups. Its tag is its position, from 1.
struct Entity {
    dimension: usize,
    label: u32,
    /// The tag and the corners of each element.
    elements: Vec<(usize, [u32; 4])>,
}

/// A mesh as Gmsh arranges it.
struct Model<const D: usize> {
    /// Its points are followed by the middle nodes.
    draft: Draft<D>,
    /// Those of the faces come first.
    entities: Vec<Entity>,
    /// The node in the middle of each edge, if the mesh is curved.
    middles: IndexMap<[u32; 2], u32>,
    /// By the positions of an entity and of its periodic image, the pairs of nodes.
    links: BTreeMap<[usize; 2], BTreeSet<[u32; 2]>>,
}

impl<const D: usize> Model<D> {
    fn new(mesh: &Mesh<D>) -> Self {
        let draft = mesh.to_draft();
        let mut model = Self { draft, entities: Vec::new(), middles: IndexMap::default(), links: BTreeMap::new() };
        model.add_faces();
        let mut regions = BTreeMap::<u32, Vec<_>>::new();
        for (index, mut corners) in model.draft.cells.iter().copied().enumerate() {
            // Gmsh takes a negative Jacobian for an invalid element.
            let slot = mesh.slot_of(index);
            let pairs = crate::mesh::edges(D).iter();
            let inversions = pairs.filter(|&&[i, j]| mesh.local_vertex(slot, i) > mesh.local_vertex(slot, j)).count();
            if mesh.cell_map(slot).orientation() != Some(inversions % 2 == 0) {
                corners.swap(D - 1, D);
            }
            regions.entry(mesh.cell_label(slot)).or_default().push((index + 1, corners));
        }
        model.entities.extend(regions.into_iter().map(|(label, elements)| Entity { dimension: D, label, elements }));
        if mesh.is_curved() {
            model.add_middles();
        }
        model
    }

    fn add_faces(&mut self) {
        let draft = &mut self.draft;
        let mut labels = BTreeMap::new();
        for &(face, label) in &draft.face_labels {
            let known = labels.entry(sorted(face)).or_insert(0);
            *known = draft.face_groups.union(*known, label);
        }
        let mut tags = draft.cells.len() + 1..;
        let mut add = |entity: &mut Entity, [a, b, c]: [u32; 3]| {
            entity.elements.extend(tags.next().map(|tag| (tag, [a, b, c, NONE])))
        };
        let entity = |label| Entity { dimension: D - 1, label, elements: Vec::new() };

        // A periodic side needs an entity of its own for each translation and each pair of labels.
        let mut sides: Vec<(Vector<D>, [u32; 2])> = Vec::new();
        for seam in &draft.seams {
            let shift = draft.points[seam[1][0] as usize] - draft.points[seam[0][0] as usize];
            let pair = seam.map(|face| labels.remove(&sorted(face)).unwrap_or(0));
            let known =
                sides.iter().position(|side| D > 1 && side.1 == pair && (side.0 - shift).norm() < 1e-7 * shift.norm());
            let first = 2 * known.unwrap_or(sides.len());
            if known.is_none() {
                sides.push((shift, pair));
                self.entities.extend(pair.map(entity));
            }
            (0..2).for_each(|side| add(&mut self.entities[first + side], seam[side]));
            self.links.entry([first, first + 1]).or_default().extend((0..D).map(|k| [seam[0][k], seam[1][k]]));
        }
        // A point entity is a single point.
        let mut others = BTreeMap::new();
        for (face, label) in labels {
            add(others.entry((label, (D == 1).then_some(face))).or_insert_with(|| entity(label)), face);
        }
        self.entities.extend(others.into_values());
    }

    fn add_middles(&mut self) {
        for cell in &self.draft.cells {
            for &[i, j] in crate::mesh::edges(D) {
                self.middles.entry(sorted([cell[i], cell[j]])).or_insert_with(|| {
                    let [a, b] = [i, j].map(|k| self.draft.points[cell[k] as usize]);
                    let bulge =
                        self.draft.bulges.get(&sorted([cell[i], cell[j]])).copied().unwrap_or_else(Vector::<D>::zeros);
                    self.draft.points.push(nalgebra::center(&a, &b) + bulge);
                    self.draft.points.len() as u32 - 1
                });
            }
        }
    }

    fn groups(&self, dimension: usize) -> &Groups {
        if dimension == D { &self.draft.regions } else { &self.draft.face_groups }
    }

    /// The physical tag of each group: the one that it came with, or the lowest that is free.
    fn physical_tags(&self, dimension: usize) -> Vec<i32> {
        let groups = self.groups(dimension).names_and_numbers();
        let taken: BTreeSet<_> = groups.iter().filter_map(|group| group.1).collect();
        let mut free = (1..).filter(|tag| !taken.contains(tag));
        groups.iter().filter_map(|group| group.1.or_else(|| free.next())).collect()
    }

    fn write_names(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut lines = Vec::new();
        for dimension in [D - 1, D] {
            let groups = self.groups(dimension).names_and_numbers().iter().zip(self.physical_tags(dimension));
            for ((name, _), tag) in groups.filter(|((name, _), tag)| *name != tag.to_string()) {
                lines.push(format!("{dimension} {tag} \"{}\"\n", name.replace(['\n', '\r'], " ")));
            }
        }
        if lines.is_empty() {
            return Ok(());
        }
        writeln!(out, "$PhysicalNames\n{}\n{}$EndPhysicalNames", lines.len(), lines.concat())
    }

    fn write_entities(&self, out: &mut dyn Write) -> io::Result<()> {
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| self.entities.iter().filter(|entity| entity.dimension == k).count());
        writeln!(out, "$Entities\n{a} {b} {c} {d}")?;
        let physical_tags = [self.physical_tags(D - 1), self.physical_tags(D)];
        for (entity, tag) in self.entities.iter().zip(1..) {
            let corners = entity.elements.iter().flat_map(|(_, corners)| &corners[..=entity.dimension]);
            let points = corners.map(|&vertex| self.draft.points[vertex as usize]);
            let everywhere = [f64::MAX, f64::MIN].map(|x| Point::from([x; D]));
            let bounds = points.fold(everywhere, |[low, high], point| [low.inf(&point), high.sup(&point)]);
            write!(out, "{tag}")?;
            for corner in &bounds[..if entity.dimension == 0 { 1 } else { 2 }] {
                write!(out, " {}", Coordinates(corner))?;
            }
            let members = self.groups(entity.dimension).members(entity.label);
            write!(out, " {}", members.len())?;
            for &group in members {
                write!(out, " {}", physical_tags[entity.dimension + 1 - D][group as usize])?;
            }
            writeln!(out, "{}", if entity.dimension == 0 { "" } else { " 0" })?;
        }
        writeln!(out, "$EndEntities")
    }

    fn write_nodes(&self, out: &mut dyn Write) -> io::Result<()> {
        let count = self.draft.points.len();
        writeln!(out, "$Nodes\n1 {count} 1 {count}\n{D} {} 0 {count}", self.entities.len())?;
        (1..=count).try_for_each(|tag| writeln!(out, "{tag}"))?;
        self.draft.points.iter().try_for_each(|point| writeln!(out, "{}", Coordinates(point)))?;
        writeln!(out, "$EndNodes")
    }

    fn write_elements(&self, out: &mut dyn Write) -> io::Result<()> {
        let count: usize = self.entities.iter().map(|entity| entity.elements.len()).sum();
        writeln!(out, "$Elements\n{} {count} 1 {count}", self.entities.len())?;
        for (entity, tag) in self.entities.iter().zip(1..) {
            let kind = ElementType::simplex(entity.dimension, !self.middles.is_empty());
            writeln!(out, "{} {tag} {} {}", entity.dimension, kind.number, entity.elements.len())?;
            for (tag, corners) in &entity.elements {
                let middles =
                    kind.shape.edges.iter().filter_map(|&[i, j]| self.middles.get(&sorted([corners[i], corners[j]])));
                write!(out, "{tag}")?;
                corners[..=entity.dimension].iter().chain(middles).try_for_each(|node| write!(out, " {}", node + 1))?;
                writeln!(out)?;
            }
        }
        writeln!(out, "$EndElements")
    }

    fn write_periodic(&self, out: &mut dyn Write) -> io::Result<()> {
        if self.links.is_empty() {
            return Ok(());
        }
        writeln!(out, "$Periodic\n{}", self.links.len())?;
        for ([original, image], pairs) in &self.links {
            let [from, to] = [original, image].map(|&k| self.draft.points[self.entities[k].elements[0].1[0] as usize]);
            let [x, y, z] = [0, 1, 2].map(|k| if k < D { to[k] - from[k] } else { 0.0 });
            writeln!(out, "{} {} {}", D - 1, image + 1, original + 1)?;
            writeln!(out, "16 1 0 0 {x:?} 0 1 0 {y:?} 0 0 1 {z:?} 0 0 0 1\n{}", pairs.len())?;
            pairs.iter().try_for_each(|[original, image]| writeln!(out, "{} {}", image + 1, original + 1))?;
        }
        writeln!(out, "$EndPeriodic")
    }
}

/// Three coordinates, with the fewest digits that read back exactly.
struct Coordinates<'a, const D: usize>(&'a Point<D>);

impl<const D: usize> std::fmt::Display for Coordinates<'_, D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [x, y, z] = [0, 1, 2].map(|k| if k < D { self.0[k] } else { 0.0 });
        write!(f, "{x:?} {y:?} {z:?}")
    }
}
