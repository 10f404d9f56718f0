//! From coefficients to jets at a point.

use super::{Block, Layout};
use crate::element::mapping::{ChainRule, Piola};
use crate::element::reference::to_point;
use crate::geometry::{CellPoint, Spot};
use crate::jet::slot_count;
use crate::value::{array, filled};
use crate::{Jet, Scalar, Value};

/// The jet of a function, with derivatives above `order` left zero.
pub(super) fn jet<const D: usize, V: Value>(
    layout: &Layout,
    coefficients: &[V::Scalar],
    p: &CellPoint<D>,
    order: usize,
) -> Jet<D, V> {
    let (numbers, planes) = (bytemuck::cast_slice(coefficients), 1 + usize::from(V::Scalar::IS_COMPLEX));
    let is_curved = p.context.mesh.is_curved_cell(p.slot);
    let mut jet = Jet::constant(filled(0.0));
    for block in &layout.blocks {
        let order = if is_curved { order } else { order.min(block.basis.degree()) };
        let evaluated;
        let (rows, slots_held) = match p.spot {
            Spot::InCell { rule, index } => (block.basis.table(rule.degree, false).at(0, index), slot_count(D, 2)),
            Spot::OnFace { rule, index, face } => {
                (block.basis.table(rule.degree, true).at(face, index), slot_count(D, 2))
            }
            Spot::Free(x) => {
                evaluated = p.context.scratch.evaluated(&block.basis, order, &x);
                (&*evaluated, slot_count(D, order))
            }
        };
        let plane = |plane| Plane { layout, block, p, order, rows, slots_held, numbers, planes, plane };
        let mut put = |k: usize, real: &Jet<D>, imaginary: &Jet<D>| {
            jet = merged(&jet, block.components.start + k, &real.zip(imaginary, V::Scalar::from_parts));
        };
        if is_curved || block.basis.is_piola() {
            let real = plane(0).warped();
            let imaginary = if V::Scalar::IS_COMPLEX { &plane(1).warped() } else { &real };
            (0..block.components.len()).for_each(|k| put(k, &real[k], &imaginary[k]));
        } else {
            for k in 0..block.components.len() {
                let real = plane(0).straight(k);
                put(k, &real, &if V::Scalar::IS_COMPLEX { plane(1).straight(k) } else { real });
            }
        }
    }
    jet
}

/// `jet`, with `part` in place of one component.
#[inline(always)]
fn merged<const D: usize, V: Value>(jet: &Jet<D, V>, component: usize, part: &Jet<D, V::Scalar>) -> Jet<D, V> {
    let is_replaced = |c: usize| V::COMPONENTS == 1 || c == component;
    jet.zip(part, |old, new| V::from_components(|c| if is_replaced(c) { new } else { old.component(c) }))
}

/// The real or the imaginary part of what one block serves, at a point.
struct Plane<'a, const D: usize> {
    layout: &'a Layout,
    block: &'a Block,
    p: &'a CellPoint<'a, D>,
    order: usize,
    /// The basis at the point: by component, slot and function.
    rows: &'a [f64],
    slots_held: usize,
    /// The coefficients, each as `planes` numbers.
    numbers: &'a [f64],
    planes: usize,
    plane: usize,
}

impl<const D: usize> Plane<'_, D> {
    /// One component, where the chain rule of a straight cell is all that maps it.
    #[inline(always)]
    fn straight(&self, component: usize) -> Jet<D> {
        ChainRule { inverse: self.p.inverse, bend: None }.apply(&self.reference(component), self.order)
    }

    /// All components, on any cell and with any mapping.
    #[inline(never)]
    fn warped(&self) -> [Jet<D>; 3] {
        let (basis, p, zero) = (&self.block.basis, self.p, Jet::constant(0.0));
        let map = p.context.mesh.cell_map(p.slot);
        let mut jets = array(zero, |k| if k < basis.components() { self.reference(k) } else { zero });
        if basis.is_piola() {
            let (piola, reference) = (Piola::new(&map, &to_point(&p.spot.coordinates(D))), jets);
            for to in 0..D {
                let shares = (0..D).map(|from| piola.share(to, from, &reference[from]));
                jets[to] = shares.fold(zero, |total, share| total.combined(1.0, &share, 1.0));
            }
        }
        let is_bent = self.order > 1 && !map.is_affine();
        let chain = ChainRule { inverse: p.inverse, bend: is_bent.then(|| map.second_derivatives()) };
        jets.iter_mut().take(basis.components()).for_each(|jet| *jet = chain.apply(jet, self.order));
        jets
    }

    /// One component, with its derivatives by the reference coordinates.
    #[inline(always)]
    fn reference(&self, component: usize) -> Jet<D> {
        let (count, first) = (self.block.basis.len(), self.block.functions.start);
        let rows = &self.rows[component * self.slots_held * count..];
        let mut derivatives = [0.0; 10];
        for function in 0..count {
            let unknown = self.layout.unknown(self.p.slot, first + function);
            let coefficient = self.numbers[unknown * self.planes + self.plane];
            // Loops of constant length keep the sums in registers.
            for slot in 0..slot_count(D, 2) {
                if slot < slot_count(D, self.order) {
                    derivatives[slot] += coefficient * rows[slot * count + function];
                }
            }
        }
        Jet::from_slots(|slot| derivatives[slot])
    }
}
