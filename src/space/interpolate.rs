//! From values at points to degrees of freedom.

use super::{Block, Layout};
use crate::Complex64;
use crate::element::Functionals;
use crate::element::mapping::invert;
use crate::element::reference::to_point;
use crate::mesh::Mesh;

impl Layout {
    /// All degrees of freedom of a cell, with moments taken by a rule of `degree`.
    pub(crate) fn functionals(&self, degree: usize) -> Vec<(&Block, Functionals)> {
        self.blocks.iter().flat_map(|block| std::iter::repeat(block).zip(block.basis.functionals(degree))).collect()
    }
}

impl Block {
    /// A set of degrees of freedom of the function that has these values at the set's points.
    pub(crate) fn interpolate<const D: usize>(
        &self,
        mesh: &Mesh<D>,
        slot: usize,
        set: &Functionals,
        values: impl Iterator<Item = [Complex64; 3]>,
    ) -> Vec<Complex64> {
        let mut dofs = vec![Complex64::default(); set.weights[0].len()];
        for ((x, weights), mut value) in set.points.iter().zip(&set.weights).zip(values) {
            if self.basis.is_piola() {
                let (inverse, determinant) = invert(&mesh.cell_map(slot).jacobian(&to_point(x)));
                let physical = value;
                (0..D).for_each(|k| value[k] = (0..D).map(|i| physical[i] * (inverse[(k, i)] * determinant)).sum());
            }
            for (dof, weight) in dofs.iter_mut().zip(weights) {
                *dof += (0..self.components.len()).map(|k| value[k] * weight[k]).sum::<Complex64>();
            }
        }
        dofs
    }
}
