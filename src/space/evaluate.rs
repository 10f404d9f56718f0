//! From coefficients to jets at a point.

use super::{Block, Layout};
use crate::element::mapping::{ChainRule, Piola};
use crate::element::reference::to_point;
use crate::geometry::{CellPoint, Spot};
use crate::jet::slot_count;
use crate::{Jet, Scalar, Value};

/// The jet of a function, with derivatives above `order` left zero.
pub(super) fn jet<const D: usize, V: Value>(
    layout: &Layout,
    coefficients: &[V::Scalar],
    p: &CellPoint<D>,
    order: usize,
) -> Jet<D, V> {
    let planes = 1 + usize::from(V::Scalar::IS_COMPLEX);
    let numbers: &[f64] = bytemuck::cast_slice(coefficients);
    let mut jet = Jet::constant(crate::value::filled(0.0));
    for block in &layout.blocks {
        let mut parts = [[Jet::constant(0.0); 3]; 2];
        for plane in 0..planes {
            block_jets(layout, block, (&numbers[plane..], planes), p, order, &mut parts[plane]);
        }
        for (k, component) in block.components.clone().enumerate() {
            let part = parts[0][k].zip(&parts[1][k], V::Scalar::from_parts);
            let put = |value: V, new| V::from_components(|c| if c == component { new } else { value.component(c) });
            jet.value = put(jet.value, part.value);
            for i in 0..if order > 0 { D } else { 0 } {
                jet.first[i] = put(jet.first[i], part.first[i]);
                for j in 0..if order > 1 { D } else { 0 } {
                    jet.second[i][j] = put(jet.second[i][j], part.second[i][j]);
                }
            }
        }
    }
    jet
}

/// The components that one block serves, for real coefficients that lie `stride` apart.
fn block_jets<const D: usize>(
    layout: &Layout,
    block: &Block,
    (numbers, stride): (&[f64], usize),
    p: &CellPoint<D>,
    order: usize,
    jets: &mut [Jet<D>; 3],
) {
    let (basis, mesh) = (&*block.basis, p.context.mesh);
    let is_curved = mesh.is_curved_cell(p.slot);
    let order = if is_curved { order } else { order.min(basis.degree()) };
    let slots = slot_count(D, order);
    let evaluated;
    let (rows, slots_held) = match p.spot {
        Spot::InCell { rule, index } => (basis.table(rule.degree, false).at(0, index), slot_count(D, 2)),
        Spot::OnFace { rule, index, face } => (basis.table(rule.degree, true).at(face, index), slot_count(D, 2)),
        Spot::Free(x) => {
            evaluated = p.context.scratch.evaluated(&block.basis, order, &x);
            (&*evaluated, slots)
        }
    };
    let (count, first) = (basis.len(), p.slot * layout.local + block.functions.start);
    let combine = |row: &[f64]| -> f64 {
        let term = |unknown: usize, value: &f64| numbers[stride * unknown] * value;
        match &layout.unknowns {
            Some(all) => all[first..].iter().zip(row).map(|(&unknown, value)| term(unknown as usize, value)).sum(),
            None => (first..).zip(row).map(|(unknown, value)| term(unknown, value)).sum(),
        }
    };
    for (component, jet) in jets.iter_mut().enumerate().take(basis.components()) {
        let mut derivatives = [0.0; 10];
        for (slot, derivative) in derivatives.iter_mut().enumerate().take(slots) {
            *derivative = combine(&rows[(component * slots_held + slot) * count..][..count]);
        }
        *jet = Jet::from_slots(|slot| derivatives[slot]);
    }
    if basis.is_piola() {
        let (piola, reference) = (Piola::new(&mesh.cell_map(p.slot), &to_point(&p.spot.coordinates(D))), *jets);
        for to in 0..D {
            let shares = (0..D).map(|from| piola.share(to, from, &reference[from]));
            jets[to] = shares.fold(Jet::constant(0.0), |total, share| total.combined(1.0, &share, 1.0));
        }
    }
    if order > 0 {
        let chain =
            ChainRule { inverse: p.inverse, bend: is_curved.then(|| mesh.cell_map(p.slot).second_derivatives()) };
        jets.iter_mut().take(basis.components()).for_each(|jet| *jet = chain.apply(jet, order));
    }
}
