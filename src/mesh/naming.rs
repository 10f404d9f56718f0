//! Groups defined by a predicate.

use super::links::Side;
use super::{Mesh, MeshError};
use crate::Point;

impl<const D: usize> Mesh<D> {
    /// Adds the cells whose centroid satisfies `inside` to the region `name`, which may be new.
    ///
    /// Groups may overlap. It is an error if no cell qualifies.
    pub fn with_region(mut self, name: &str, inside: impl Fn(Point<D>) -> bool) -> Result<Self, MeshError> {
        self.require_whole("naming a region")?;
        let slots: Vec<_> = (0..self.cell_count()).filter(|&slot| inside(self.cell_map(slot).centre())).collect();
        if slots.is_empty() {
            return Err(MeshError::EmptyGroup { kind: "region", name: name.to_owned() });
        }
        let data = self.data_mut();
        let label = data.regions.label_named(name);
        data.cell_labels.resize(data.corners.len(), 0);
        for slot in slots {
            data.cell_labels[slot] = data.regions.union(data.cell_labels[slot], label);
        }
        data.census.take();
        Ok(self)
    }

    /// Adds the boundary faces whose centroid satisfies `on` to the boundary `name`, which may be new.
    ///
    /// Groups may overlap. It is an error if no face qualifies.
    pub fn with_boundary(self, name: &str, on: impl Fn(Point<D>) -> bool) -> Result<Self, MeshError> {
        self.with_faces(name, false, &on)
    }

    /// Adds the interior faces whose centroid satisfies `on` to the interface `name`, which may be new.
    ///
    /// Groups may overlap. It is an error if no face qualifies.
    pub fn with_interface(self, name: &str, on: impl Fn(Point<D>) -> bool) -> Result<Self, MeshError> {
        self.with_faces(name, true, &on)
    }

    fn with_faces(mut self, name: &str, interior: bool, on: &dyn Fn(Point<D>) -> bool) -> Result<Self, MeshError> {
        self.require_whole("naming faces")?;
        let mut sides = Vec::new();
        for (slot, face) in self.sides() {
            let behind = self.links()[slot][face].neighbour();
            if behind.is_some() == interior && on(self.cell_map(slot).face_centre(face)) {
                sides.push(Side::new(slot, face));
                // The two sides of a periodic face are in different places, and each keeps its own groups.
                let twin =
                    behind.filter(|&(other, its)| self.face_vertices(other, its) == self.face_vertices(slot, face));
                sides.extend(twin.map(|(other, its)| Side::new(other, its)));
            }
        }
        if sides.is_empty() {
            let kind = if interior { "interface" } else { "boundary" };
            return Err(MeshError::EmptyGroup { kind, name: name.to_owned() });
        }
        let label = self.data_mut().face_groups.label_named(name);
        self.label_sides(sides.into_iter().map(|side| (side, label)));
        Ok(self)
    }

    /// Puts each boundary face in one of the groups `names`, chosen from the indices of its vertices.
    pub(super) fn with_sides(mut self, names: &[&str], choose: &dyn Fn(&[u32]) -> usize) -> Self {
        let labels: Vec<_> = names.iter().map(|name| self.data_mut().face_groups.label_named(name)).collect();
        let outer = self.sides().filter(|&(slot, face)| self.links()[slot][face].neighbour().is_none());
        let label = |slot, face| labels[choose(&self.face_vertices(slot, face)[..D])];
        let sides: Vec<_> = outer.map(|(slot, face)| (Side::new(slot, face), label(slot, face))).collect();
        self.label_sides(sides);
        self
    }
}
