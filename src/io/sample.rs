//! Fields without their types, evaluated at the same reference points in cell after cell.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::element::mapping::invert;
use crate::element::reference::to_point;
use crate::mesh::{CellMap, Mesh};
use crate::space::{AnyMesh, Block, Layout, on_mesh};
use crate::{Error, Field, Result, Scalar, Value};

/// Barycentric coordinates by local vertex, padded with zeros.
pub(super) type Weights = [f64; 4];

/// The real and the imaginary part of up to three components.
pub(super) type Sample = [[f64; 3]; 2];

trait Coefficients: Send + Sync {
    fn numbers(&self) -> &[f64];
}

impl<const D: usize, V: Value> Coefficients for Field<D, V> {
    fn numbers(&self) -> &[f64] {
        bytemuck::cast_slice(self.coefficients())
    }
}

/// A field, or one field of a tuple. It shares the coefficients of the original.
#[derive(Clone)]
pub(super) struct AnyField {
    layout: Arc<Layout>,
    coefficients: Arc<dyn Coefficients>,
    blocks: Range<usize>,
    pub is_complex: bool,
}

impl AnyField {
    pub fn new<const D: usize, V: Value>(field: &Field<D, V>) -> Self {
        let layout = field.space().layout.clone();
        let (blocks, is_complex) = (0..layout.blocks.len(), V::Scalar::IS_COMPLEX);
        Self { layout, coefficients: Arc::new(field.clone()), blocks, is_complex }
    }

    /// The scalar and vector fields that it consists of.
    pub fn split(&self) -> Vec<Self> {
        let (mut fields, mut start) = (Vec::new(), self.blocks.start);
        while start < self.blocks.end {
            let end = start + self.layout.blocks[start].basis.copies();
            fields.push(Self { blocks: start..end, ..self.clone() });
            start = end;
        }
        fields
    }

    fn blocks(&self) -> &[Block] {
        &self.layout.blocks[self.blocks.clone()]
    }

    pub fn mesh(&self) -> &AnyMesh {
        &self.layout.mesh
    }

    pub fn components(&self) -> usize {
        self.blocks().iter().map(|block| block.components.len()).sum()
    }

    pub fn degree(&self) -> usize {
        self.blocks().iter().map(|block| block.basis.degree()).max().unwrap_or(0)
    }

    pub fn is_continuous(&self) -> bool {
        self.blocks().iter().all(|block| block.basis.is_continuous())
    }
}

impl fmt::Debug for AnyField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Field").field("components", &self.components()).field("degree", &self.degree()).finish()
    }
}

/// A scalar or vector field with its basis tabulated at fixed points.
pub(super) struct Sampler<'a> {
    field: &'a AnyField,
    points: Vec<[f64; 3]>,
    /// By point, component and function. The blocks of a vector are copies of one basis, and share this.
    table: Vec<f64>,
    local: Vec<f64>,
    samples: Vec<Sample>,
}

impl<'a> Sampler<'a> {
    pub fn new(field: &'a AnyField, points: &[Weights]) -> Self {
        let basis = &field.blocks()[0].basis;
        let points: Vec<_> = points.iter().map(|&[_, x, y, z]| [x, y, z]).collect();
        let table = points.iter().flat_map(|point| basis.evaluate(0, point)).collect();
        Self { field, table, local: vec![0.0; basis.len()], samples: vec![Sample::default(); points.len()], points }
    }

    /// The values at the points of one cell.
    pub fn on(&mut self, slot: usize) -> &[Sample] {
        let field = self.field;
        let (numbers, planes) = (field.coefficients.numbers(), 1 + usize::from(field.is_complex));
        for (copy, block) in field.blocks().iter().enumerate() {
            for plane in 0..planes {
                for (local, function) in self.local.iter_mut().zip(block.functions.clone()) {
                    *local = numbers[planes * field.layout.unknown(slot, function) + plane];
                }
                let mut rows = self.table.chunks_exact(self.local.len());
                for sample in &mut self.samples {
                    for (value, row) in sample[plane][copy..][..block.components.len()].iter_mut().zip(&mut rows) {
                        *value = row.iter().zip(&self.local).map(|(basis, coefficient)| basis * coefficient).sum();
                    }
                }
            }
        }
        if field.blocks()[0].basis.is_piola() {
            on_mesh!(field.mesh(), mesh => self.apply_piola(mesh, slot));
        }
        &self.samples
    }

    fn apply_piola<const D: usize>(&mut self, mesh: &Mesh<D>, slot: usize) {
        let map = mesh.cell_map(slot);
        for (sample, point) in self.samples.iter_mut().zip(&self.points) {
            let jacobian = map.jacobian(&to_point(point));
            let transform = jacobian / invert(&jacobian).1;
            for plane in sample {
                let mapped = transform * crate::Vector::<D>::from_column_slice(&plane[..D]);
                plane[..D].copy_from_slice(mapped.as_slice());
            }
        }
    }
}

/// Where a point of a cell lies. Cells that share the point get the same bits, as they sum in the same order.
pub(super) fn position<const D: usize>(map: &CellMap<D>, weights: &Weights) -> [f64; 3] {
    let straight: crate::Vector<D> = (0..=D).map(|k| map.vertex(k).coords * weights[k]).sum();
    let x = map.bulges().fold(straight, |x, ([i, j], bulge)| x + bulge * (4.0 * weights[i] * weights[j]));
    std::array::from_fn(|axis| if axis < D { x[axis] } else { 0.0 })
}

/// Fails unless there is one number for each cell.
pub(super) fn check_cell_count(mesh: &AnyMesh, numbers: &[f64]) -> Result<()> {
    let (given, cells) = (numbers.len(), mesh.links().len());
    if given != cells {
        return Err(Error::argument("the numbers per cell", format!("are {given}, but the mesh has {cells} cells")));
    }
    Ok(())
}
