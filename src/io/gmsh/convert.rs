//! From the contents of a file to a mesh.

use std::collections::BTreeMap;

use super::contents::{Block, Contents, Version};
use super::error::Fault;
use super::{periodic, split};
use crate::Point;
use crate::linalg::memory::reserved;
use crate::mesh::simplex::{IndexMap, sorted};
use crate::mesh::{Draft, Groups, Mesh, NONE};

pub(super) fn to_mesh<const D: usize>(mut contents: Contents, periodic: bool) -> Result<Mesh<D>, Fault> {
    match contents.dimension() {
        found if found > D => return Err(Fault::WrongDimension { wanted: D, found }),
        found if found < D => return Err(Fault::NoCells { wanted: D, found }),
        _ => check_flat(&contents, D)?,
    }
    let points = contents.nodes.iter().map(|node| Point::from(std::array::from_fn::<_, D, _>(|k| node[k])));
    let mut draft = Draft::new(reserved(points.len()), Vec::new());
    draft.points.extend(points);
    add_cells(&mut draft, &contents);
    add_faces(&mut draft, &contents);
    let links = std::mem::take(&mut contents.periodic);
    drop(contents);
    let vertex_of = draft.drop_unused_points(0);
    let mesh = draft.build()?;
    Ok(if periodic { periodic::join(&mesh, &links, &vertex_of)? } else { mesh })
}

fn blocks(contents: &Contents, dimension: usize) -> impl Iterator<Item = &Block> {
    contents.blocks.iter().filter(move |block| block.kind.shape.dimension == dimension)
}

/// The coordinates that the mesh drops must be constant.
fn check_flat(contents: &Contents, dimension: usize) -> Result<(), Fault> {
    if contents.nodes.iter().all(|node| (dimension..3).all(|k| node[k] == contents.nodes[0][k])) {
        return Ok(());
    }
    let (mut low, mut high) = (Point::from([f64::MAX; 3]), Point::from([f64::MIN; 3]));
    for (_, nodes) in blocks(contents, dimension).flat_map(|block| contents.elements(block)) {
        for point in nodes.iter().map(|&node| Point::from(contents.nodes[node as usize])) {
            (low, high) = (low.inf(&point), high.sup(&point));
        }
    }
    let widths = high - low;
    let is_flat = (dimension..3).all(|k| widths[k] <= 1e-9 * widths.max() + 16.0 * f64::EPSILON * high[k].abs());
    if is_flat { Ok(()) } else { Err(Fault::Embedded(dimension)) }
}

/// The groups of one dimension, and the label for each `Block::owner`.
fn groups(contents: &Contents, dimension: usize) -> (Groups, BTreeMap<i32, u32>) {
    let physicals = |owner: i32| match contents.version {
        Version::V2 => Vec::from_iter((owner != 0).then_some(owner)),
        _ => contents.entities.get(&(dimension, owner)).cloned().unwrap_or_default(),
    };
    let mut labels = BTreeMap::new();
    blocks(contents, dimension).for_each(|block| _ = labels.insert(block.owner, 0));
    let named = contents.names.keys().filter(|key| key.0 == dimension).map(|key| key.1);
    let mut indices: BTreeMap<_, _> =
        labels.keys().flat_map(|&owner| physicals(owner)).chain(named).map(|tag| (tag, 0)).collect();
    let mut groups = Groups::default();
    for (&tag, index) in &mut indices {
        let name = contents.names.get(&(dimension, tag)).filter(|name| !name.is_empty());
        *index = groups.add(name.cloned().unwrap_or_else(|| tag.to_string()), Some(tag));
    }
    for (&owner, label) in &mut labels {
        *label = groups.label(physicals(owner).iter().map(|tag| indices[tag]).collect());
    }
    (groups, labels)
}

fn padded<const N: usize>(nodes: &[u32]) -> [u32; N] {
    std::array::from_fn(|k| nodes.get(k).copied().unwrap_or(NONE))
}

fn add_cells<const D: usize>(draft: &mut Draft<D>, contents: &Contents) {
    let (mut regions, labels) = groups(contents, D);
    // Version 2 writes an element again for each further group that it is in.
    let may_repeat = contents.version == Version::V2 && labels.len() > 1;
    let mut seen = IndexMap::<[u32; 8], usize>::default();
    // For each distinct element, where its cells end, and its labels.
    let (mut ends, mut repeats) = (vec![0], BTreeMap::<usize, Vec<u32>>::new());
    let elements = blocks(contents, D).map(|block| block.elements.len()).sum();
    (draft.cells, draft.cell_labels, draft.source.cell_tags) =
        (reserved(elements), reserved(elements), reserved(elements));
    for block in blocks(contents, D) {
        let (kind, label) = (block.kind, labels[&block.owner]);
        if kind.nodes == D + 1 && !may_repeat {
            let nodes = &contents.element_nodes[block.first_node..][..(D + 1) * block.elements.len()];
            draft.cells.extend(nodes.chunks_exact(D + 1).map(padded));
            draft.cell_labels.resize(draft.cells.len(), label);
            draft.source.cell_tags.extend(&contents.element_tags[block.elements.clone()]);
            continue;
        }
        for (tag, nodes) in contents.elements(block) {
            let (corners, others) = nodes.split_at(kind.shape.corners);
            if may_repeat {
                let element = *seen.entry(sorted(padded(corners))).or_insert(ends.len());
                if element < ends.len() {
                    repeats.entry(element).or_default().push(label);
                    continue;
                }
            }
            for (&[i, j], &middle) in kind.shape.edges.iter().zip(others) {
                draft.set_middle(corners[i], corners[j], draft.points[middle as usize]);
            }
            if kind.is_simplex() {
                draft.cells.push(padded(corners));
            } else {
                split::add_simplices(draft, kind.shape, nodes);
                draft.source.split_elements += 1;
            }
            draft.cell_labels.resize(draft.cells.len(), label);
            draft.source.cell_tags.resize(draft.cells.len(), tag);
            ends.extend(may_repeat.then_some(draft.cells.len()));
        }
    }
    for (element, mut labels) in repeats {
        let cells = &mut draft.cell_labels[ends[element - 1]..ends[element]];
        labels.extend(cells.first());
        cells.fill(regions.label(labels.iter().flat_map(|&label| regions.members(label)).copied().collect()));
    }
    draft.regions = regions;
}

fn add_faces<const D: usize>(draft: &mut Draft<D>, contents: &Contents) {
    let labels;
    (draft.face_groups, labels) = groups(contents, D - 1);
    for block in blocks(contents, D - 1).filter(|block| labels[&block.owner] != 0) {
        let label = labels[&block.owner];
        for (_, nodes) in contents.elements(block) {
            if block.kind.is_simplex() {
                draft.face_labels.push((padded(&nodes[..D]), label));
            } else {
                let halves = split::halves(draft, padded(nodes));
                draft.face_labels.extend(halves.map(|half| (half, label)));
            }
        }
    }
}
