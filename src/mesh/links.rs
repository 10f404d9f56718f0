//! What lies behind each face of each cell.

use super::simplex::{Face, face_of};
use super::{Mesh, MeshError};

/// A neighbour and its local face, or the boundary with its label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Link(u32);

impl Link {
    const BOUNDARY: u32 = 1 << 31;
    /// Set on an interior face that has an `InnerLabel`.
    const LABELLED: u32 = 1 << 30;

    pub(super) const fn boundary(label: u32) -> Self {
        Self(Self::BOUNDARY | label)
    }

    /// The slot of the cell behind the face, and that cell's local number for it.
    #[inline]
    pub(crate) fn neighbour(self) -> Option<(usize, usize)> {
        (self.0 & Self::BOUNDARY == 0).then_some(Side(self.0 & !Self::LABELLED).split())
    }
}

/// A face as one of its cells sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Side(u32);

impl Side {
    #[inline]
    pub(super) fn new(slot: usize, face: usize) -> Self {
        Self((slot << 2 | face) as u32)
    }

    #[inline]
    pub(super) fn split(self) -> (usize, usize) {
        ((self.0 >> 2) as usize, (self.0 & 3) as usize)
    }

    fn points(self, corners: &[[u32; 4]]) -> Face {
        let (slot, face) = self.split();
        face_of(&corners[slot], face)
    }
}

/// The label of one side of an interior face.
#[derive(Clone, Copy)]
pub(super) struct InnerLabel {
    side: Side,
    /// What this side was given. Only on a periodic face can the other side's differ.
    own: u32,
    /// The groups of both sides.
    shared: u32,
}

/// All sides, sorted by their points.
pub(super) struct SideIndex {
    /// By lowest point, where its sides start.
    starts: Vec<u32>,
    sides: Vec<Side>,
}

impl SideIndex {
    /// The sides with these points, which are in ascending order.
    pub(super) fn find(&self, corners: &[[u32; 4]], face: Face) -> &[Side] {
        let Some(&[start, end]) = self.starts.get(face[0] as usize..).and_then(<[u32]>::first_chunk) else {
            return &[];
        };
        let sides = &self.sides[start as usize..end as usize];
        let sides = &sides[sides.partition_point(|side| side.points(corners) < face)..];
        &sides[..sides.iter().take_while(|side| side.points(corners) == face).count()]
    }
}

impl<const D: usize> Mesh<D> {
    /// Links the cells that share a face. `positive` is the orientation of each cell.
    pub(super) fn connect(&mut self, positive: &[bool]) -> Result<SideIndex, MeshError> {
        let corners = self.corners();
        // A counting sort by lowest point, which is corner 1 for face 0 and corner 0 for all others.
        let mut starts = vec![0u32; self.points().len() + 1];
        for cell in corners {
            starts[cell[0] as usize] += D as u32;
            starts[cell[1] as usize] += 1;
        }
        (1..starts.len()).for_each(|point| starts[point] += starts[point - 1]);
        let mut sides = vec![Side(0); (D + 1) * corners.len()];
        for (slot, cell) in corners.iter().enumerate() {
            for face in 0..=D {
                let start = &mut starts[cell[usize::from(face == 0)] as usize];
                *start -= 1;
                sides[*start as usize] = Side::new(slot, face);
            }
        }

        let mut links = vec![[Link::boundary(0); 4]; corners.len()];
        let mut keyed = Vec::new();
        for range in starts.windows(2) {
            let bucket = &mut sides[range[0] as usize..range[1] as usize];
            keyed.clear();
            keyed.extend(bucket.iter().map(|&side| {
                let [_, b, c] = side.points(corners);
                (u64::from(b) << 32 | u64::from(c), side)
            }));
            keyed.sort_unstable_by_key(|&(key, _)| key);
            bucket.iter_mut().zip(&keyed).for_each(|(side, keyed)| *side = keyed.1);
            for shared in keyed.chunk_by(|a, b| a.0 == b.0) {
                match *shared {
                    [_] => {}
                    [(_, a), (_, b)] => self.join(&mut links, positive, a, b)?,
                    _ => {
                        let cells: Vec<_> =
                            shared[..3].iter().map(|(_, side)| self.describe_cell(side.split().0)).collect();
                        return Err(MeshError::BranchingFace { cells: cells.join(", ") });
                    }
                }
            }
        }
        self.data_mut().links = links;
        Ok(SideIndex { starts, sides })
    }

    #[inline]
    pub(super) fn join(&self, links: &mut [[Link; 4]], positive: &[bool], a: Side, b: Side) -> Result<(), MeshError> {
        let ((first, first_face), (second, second_face)) = (a.split(), b.split());
        // Which half-space of the ordered face a cell lies in flips with its orientation and with the face's number.
        if positive[first] ^ (first_face % 2 == 1) == positive[second] ^ (second_face % 2 == 1) {
            let (first, second) = (self.describe_cell(first), self.describe_cell(second));
            return Err(MeshError::OverlappingCells { first, second });
        }
        links[first][first_face] = Link(b.0);
        links[second][second_face] = Link(a.0);
        Ok(())
    }

    /// Adds the groups of each label to its side.
    pub(super) fn label_sides(&mut self, labels: impl IntoIterator<Item = (Side, u32)>) {
        let data = self.data_mut();
        let mut inner: std::collections::BTreeMap<_, _> = data.inner_labels.iter().map(|l| (l.side, l.own)).collect();
        for (side, label) in labels {
            let (slot, face) = side.split();
            let link = &mut data.links[slot][face];
            match link.neighbour() {
                None => *link = Link::boundary(data.face_groups.union(link.0 & !Link::BOUNDARY, label)),
                Some((slot, face)) => {
                    inner.entry(Side::new(slot, face)).or_insert(0);
                    let own = inner.entry(side).or_insert(0);
                    *own = data.face_groups.union(*own, label);
                }
            }
        }
        data.inner_labels.clear();
        for (&side, &own) in &inner {
            let (slot, face) = side.split();
            let link = &mut data.links[slot][face];
            link.0 |= Link::LABELLED;
            let shared = data.face_groups.union(own, inner[&Side(link.0 & !Link::LABELLED)]);
            data.inner_labels.push(InnerLabel { side, own, shared });
        }
        data.census.take();
    }

    /// The combination of groups that a face is in, 0 for none. Both sides of an interior face agree.
    #[inline]
    pub(crate) fn face_label(&self, slot: usize, face: usize) -> u32 {
        self.label(slot, face, |label| label.shared)
    }

    /// Like `face_label`, but a periodic face has only the groups of this side of the domain.
    #[inline]
    pub(crate) fn own_face_label(&self, slot: usize, face: usize) -> u32 {
        self.label(slot, face, |label| label.own)
    }

    #[inline]
    fn label(&self, slot: usize, face: usize, pick: impl Fn(&InnerLabel) -> u32) -> u32 {
        let Link(bits) = self.data.links[slot][face];
        if bits & Link::BOUNDARY != 0 {
            bits & !Link::BOUNDARY
        } else if bits & Link::LABELLED == 0 {
            0
        } else {
            let labels = &self.data.inner_labels;
            labels.binary_search_by_key(&Side::new(slot, face), |label| label.side).map_or(0, |at| pick(&labels[at]))
        }
    }

    /// Every local face of every slot.
    pub(super) fn sides(&self) -> impl Iterator<Item = (usize, usize)> + use<D> {
        (0..self.cell_count()).flat_map(|slot| (0..D + 1).map(move |face| (slot, face)))
    }

    /// The public indices of the vertices of a face, in local order.
    pub(super) fn face_vertices(&self, slot: usize, face: usize) -> Face {
        super::simplex::renumbered(face_of(&self.corners()[slot], face), &self.data.vertex_at)
    }
}
