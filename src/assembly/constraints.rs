//! The unknowns that a form fixes on the boundary, and the means that it sets to zero.

use std::collections::BTreeMap;

use super::Scheme;
use crate::form::{Condition, Role};
use crate::geometry::{CellView, Context, Scratch, Spot};
use crate::mesh::Mesh;
use crate::quadrature::Rule;
use crate::ranks::Halo;
use crate::space::{Block, on_mesh};
use crate::{Complex64, Result, Scalar};

/// Which unknowns are constrained. That does not depend on time; their values may.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Constraints {
    /// Ascending.
    pub fixed: Vec<u32>,
    /// For each zero mean, the integrals of all basis functions over the own cells.
    pub means: Vec<Vec<f64>>,
}

/// For each fixed unknown, the id of the term that holds there, and its value.
type Claims = BTreeMap<u32, (usize, Complex64)>;

impl Scheme<'_> {
    /// The constraints, and the values of the fixed unknowns at `time`.
    pub fn constraints<S: Scalar>(&self, time: f64) -> Result<(Constraints, Vec<S>)> {
        let claims = self.claims(time)?;
        let constraints = Constraints { fixed: claims.keys().copied().collect(), means: self.means() };
        Ok((constraints, claims.values().map(|claim| claim.1.cast()).collect()))
    }

    /// The values of the fixed unknowns at `time`.
    pub fn fixed_values<S: Scalar>(&self, time: f64) -> Result<Vec<S>> {
        Ok(self.claims(time)?.values().map(|claim| claim.1.cast()).collect())
    }

    fn claims(&self, time: f64) -> Result<Claims> {
        if !self.has(Role::Constraint) || self.layout.unknowns.is_none() {
            return Ok(Claims::new());
        }
        let time = if self.facts.varies(Role::Constraint) { time } else { f64::NAN };
        let halo = self.layout.halo()?;
        let is_owned = |unknown: usize| halo.is_none_or(|halo| halo.is_owned()[unknown]);
        let claims = on_mesh!(&self.layout.mesh, mesh => self.claims_on(mesh, time, &is_owned))?;
        match halo {
            Some(halo) => self.with_copies(claims, halo),
            None => Ok(claims),
        }
    }

    /// Adds the claims on unknowns of other ranks. Only the owner is sure to have all faces around an unknown.
    fn with_copies(&self, own: Claims, halo: &Halo) -> Result<Claims> {
        let mut values = vec![Complex64::from(f64::NAN); self.layout.size];
        own.into_iter().for_each(|(unknown, (_, value))| values[unknown as usize] = value);
        halo.update(&mut values)?;
        Ok((0..)
            .zip(values)
            .filter(|(_, value)| !value.is_nan())
            .map(|(unknown, value)| (unknown, (0, value)))
            .collect())
    }

    /// The faces at which a rank's part is cut off look like boundary, but no own unknown lies on one.
    fn claims_on<const D: usize>(&self, mesh: &Mesh<D>, time: f64, is_owned: &dyn Fn(usize) -> bool) -> Result<Claims> {
        let (scratch, mut claims) = (Scratch::default(), Claims::new());
        let mut sets = self.layout.functionals(self.degrees.projection);
        sets.retain(|(_, set)| set.entity.dimension() < D);
        for (slot, links) in mesh.links().iter().enumerate() {
            for face in (0..=D).filter(|&face| links[face].neighbour().is_none()) {
                for (block, set) in sets.iter().filter(|(_, set)| !set.entity.contains(face)) {
                    let first = block.functions.start + set.first;
                    if set.weights[0].is_empty() || !is_owned(self.layout.unknown(slot, first)) {
                        continue;
                    }
                    let conditions = self.integrands.conditions(&scratch, time, (slot, face), &set.points);
                    let at_points = conditions.chunks(self.layout.components).map(|all| &all[block.components.clone()]);
                    let Some(data) = at_points.map(strong_values).collect::<Option<Vec<_>>>() else { continue };
                    if let Some(bad) = data.iter().position(|(_, value)| !value.iter().all(|part| part.is_finite())) {
                        scratch.check(self.facts.may_read_time)?;
                        let cell = CellView::new(Context::new(mesh, &scratch, time), slot);
                        return Err(cell.point(Spot::Free(set.points[bad])).0.not_finite("a boundary value"));
                    }
                    let values = block.interpolate(mesh, slot, set, data.iter().map(|(_, value)| *value));
                    for (function, value) in (first..).zip(values) {
                        let claim =
                            claims.entry(self.layout.unknown(slot, function) as u32).or_insert((data[0].0, value));
                        if data[0].0 > claim.0 {
                            *claim = (data[0].0, value);
                        }
                    }
                }
            }
        }
        scratch.check(self.facts.may_read_time).map(|()| claims)
    }

    fn means(&self) -> Vec<Vec<f64>> {
        let blocks =
            self.facts.zero_means.iter().flat_map(|&component| self.layout.blocks_of(component..component + 1));
        blocks.map(|block| on_mesh!(&self.layout.mesh, mesh => self.integrals(mesh, block))).collect()
    }

    fn integrals<const D: usize>(&self, mesh: &Mesh<D>, block: &Block) -> Vec<f64> {
        let rule = Rule::get(D, block.basis.degree() + if mesh.is_curved() { D } else { 0 });
        let (scratch, table) = (Scratch::default(), block.basis.table(rule.degree, false));
        let mut integrals = vec![0.0; self.layout.size];
        for slot in 0..mesh.owned_count() {
            for (q, (_, weight)) in CellView::new(Context::new(mesh, &scratch, f64::NAN), slot).points(rule).enumerate()
            {
                for (function, value) in block.functions.clone().zip(table.row(0, q, 0, 0)) {
                    integrals[self.layout.unknown(slot, function)] += weight * value;
                }
            }
        }
        integrals
    }
}

/// The term's id and the value, if all these components are fixed.
fn strong_values(conditions: &[Condition<Complex64>]) -> Option<(usize, [Complex64; 3])> {
    let (mut latest, mut values) = (0, [Complex64::default(); 3]);
    for (condition, slot) in conditions.iter().zip(&mut values) {
        let Condition::Strong { id, value } = *condition else { return None };
        (latest, *slot) = (latest.max(id), value);
    }
    Some((latest, values))
}
