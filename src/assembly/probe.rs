//! Turns integrands into point matrices by calling them on unit jets.
//!
//! This is the only part of assembly that is compiled for each form. With the integrand inlined and the slots unrolled,
//! the loop over the lanes vectorises.

use super::batch::Batch;
use super::lanes::{LANES, Lanes};
use super::points::{Coupling, PointMatrices};
use crate::form::{Argument, Form, Integrand, Probe, Role, Shape};
use crate::jet::{slot_count, slot_order};
use crate::mesh::Mesh;
use crate::value::filled;
use crate::{Jet, Scalar, Traces, Unknown};

/// The arguments that an integrand is probed with.
pub(super) trait Unit: Argument {
    const SIDES: usize;
    fn unit(component: usize, slot: usize, side: usize) -> Self;
}

impl<const D: usize, U: Unknown> Unit for Jet<D, U> {
    const SIDES: usize = 1;

    #[inline(always)]
    fn unit(component: usize, slot: usize, _: usize) -> Self {
        Jet::unit(component, slot)
    }
}

impl<const D: usize, U: Unknown> Unit for Traces<D, U> {
    const SIDES: usize = 2;

    #[inline(always)]
    fn unit(component: usize, slot: usize, side: usize) -> Self {
        let (unit, zero) = (Jet::unit(component, slot), Jet::constant(filled(0.0)));
        if side == 0 { Self { inside: unit, outside: zero } } else { Self { inside: zero, outside: unit } }
    }
}

/// The derivatives to probe for a role, for basis functions that have none above `highest`.
pub(super) const fn orders(shape: Shape, role: usize, highest: usize) -> [usize; 2] {
    match shape.orders[role] {
        Some([trial, test]) => {
            [if trial < highest { trial } else { highest }, if test < highest { test } else { highest }]
        }
        None => [0, 0],
    }
}

/// Fills `out` for the cells, or for the interior faces.
#[inline(always)]
pub(super) fn probe<
    const D: usize,
    U: Unknown,
    F: Form<D, U>,
    const ROLE: usize,
    const HIGHEST: usize,
    const FACE: bool,
>(
    form: &F,
    mesh: &Mesh<D>,
    batch: &Batch,
    out: &mut [Lanes],
) {
    for q in 0..batch.run.len() {
        let (site, weights) = (batch.site(mesh, q), &batch.weights[q]);
        #[rustfmt::skip]
        let () = if FACE {
            // Boundary lanes share the buffer, so their integrand has a say in its shape.
            point::<D, U, F::Scalar, _, _, _, _, ROLE, HIGHEST>(
                #[inline(always)] |lane| form.face(site.face(lane, false)),
                |lane| form.boundary(site.face(lane, true)),
                weights, q, out,
            )
        } else {
            point::<D, U, F::Scalar, _, _, _, _, ROLE, HIGHEST>(
                #[inline(always)] |lane| form.cell(site.cell(lane)),
                |lane| form.cell(site.cell(lane)),
                weights, q, out,
            )
        };
    }
}

#[inline(always)]
fn point<const D: usize, U, S, A, I, B, J, const ROLE: usize, const HIGHEST: usize>(
    integrand: impl Fn(usize) -> I,
    _sharing: impl Fn(usize) -> J,
    weights: &Lanes,
    q: usize,
    out: &mut [Lanes],
) where
    U: Unknown,
    S: Scalar,
    A: Unit,
    I: Integrand<A>,
    B: Unit,
    J: Integrand<B>,
{
    let size = const { buffer_len::<S>(D, I::SHAPE.join(J::SHAPE), ROLE, HIGHEST, A::SIDES) };
    let trial_components = if ROLE == Role::LOAD { 1 } else { U::COMPONENTS };
    let out = &mut out[q * U::COMPONENTS * trial_components * size..][..U::COMPONENTS * trial_components * size];
    // The lanes go through a local array. Stores to `out` might alias what the integrand reads, and that would keep the
    // loop scalar. An array's length cannot be computed from a type, so the smallest of a few is taken.
    macro_rules! fill {
        ($out:ident, $lane:ident => $integrand:expr, $components:expr) => {
            fill!($out, $lane => $integrand, $components; 4 9 18 40 100 400)
        };
        ($out:ident, $lane:ident => $integrand:expr, $components:expr; $($len:literal)*) => {
            $(if const { buffer_len::<S>(D, I::SHAPE.join(J::SHAPE), ROLE, HIGHEST, A::SIDES) <= $len } {
                let mut local = [Lanes::ZERO; $len];
                for $lane in 0..LANES {
                    entries::<D, S, A, I, B, J, ROLE, HIGHEST>($integrand, $components, weights.0[$lane], $lane, &mut local);
                }
                $out.copy_from_slice(&local[..size]);
            } else)* {
                unreachable!("two sides and two planes of ten slots by ten are the most there can be")
            }
        };
    }
    if const { I::SHAPE.orders[ROLE].is_none() } {
        out.fill(Lanes::ZERO);
    } else if const { U::COMPONENTS == 1 } {
        fill!(out, lane => &integrand(lane), [0, 0]);
    } else {
        let integrands: [I; LANES] = std::array::from_fn(integrand);
        for (pair, out) in out.chunks_exact_mut(size).enumerate() {
            fill!(out, lane => &integrands[lane], [pair % trial_components, pair / trial_components]);
        }
    }
}

/// The number of entries at one point for one pair of components.
const fn buffer_len<S: Scalar>(dimension: usize, shape: Shape, role: usize, highest: usize, sides: usize) -> usize {
    let [trial, test] = orders(shape, role, highest);
    let sides = if role == Role::LOAD { 1 } else { sides };
    sides * (1 + S::IS_COMPLEX as usize) * slot_count(dimension, trial) * slot_count(dimension, test)
}

/// Repeats a statement for every test and trial slot there can be. The optimiser would give up on loops this large.
macro_rules! for_slots {
    ($test:ident, $trial:ident => $body:block) => {
        for_slots!(@each $test { for_slots!(@each $trial $body 0 1 2 3 4 5 6 7 8 9); } 0 1 2 3 4 5 6 7 8 9)
    };
    (@each $name:ident $body:block $($slot:literal)*) => {
        $({ const $name: usize = $slot; $body })*
    };
}

#[inline(always)]
fn entries<const D: usize, S, A, I, B, J, const ROLE: usize, const HIGHEST: usize>(
    integrand: &I,
    components: [usize; 2],
    weight: f64,
    lane: usize,
    out: &mut [Lanes],
) where
    S: Scalar,
    A: Unit,
    I: Integrand<A>,
    B: Unit,
    J: Integrand<B>,
{
    let [trials, tests] = const {
        let [trial, test] = orders(I::SHAPE.join(J::SHAPE), ROLE, HIGHEST);
        [slot_count(D, trial), slot_count(D, test)]
    };
    let (size, planes) = (trials * tests, 1 + usize::from(S::IS_COMPLEX));
    for_slots!(TEST, TRIAL => {
        if const { is_probed(D, orders(I::SHAPE.join(J::SHAPE), ROLE, HIGHEST), [TRIAL, TEST]) } {
            let inside: S = entry::<D, S, A, I, ROLE>(integrand, components, [TRIAL, TEST], 0);
            store(inside * weight, lane, &mut out[TEST * trials + TRIAL..], size);
            if const { A::SIDES == 2 && ROLE != Role::LOAD } {
                let outside: S = entry::<D, S, A, I, ROLE>(integrand, components, [TRIAL, TEST], 1);
                store(outside * weight, lane, &mut out[planes * size + TEST * trials + TRIAL..], size);
            }
        }
    });
}

const fn is_probed(dimension: usize, orders: [usize; 2], slots: [usize; 2]) -> bool {
    slots[0] < slot_count(dimension, orders[0]) && slots[1] < slot_count(dimension, orders[1])
}

#[inline(always)]
fn entry<const D: usize, S: Scalar, A: Unit, I: Integrand<A>, const ROLE: usize>(
    integrand: &I,
    components: [usize; 2],
    slots: [usize; 2],
    side: usize,
) -> S {
    let probe = Probe {
        orders: [slot_order(D, slots[0]), slot_order(D, slots[1])],
        components: [(ROLE != Role::LOAD).then_some(components[0]), Some(components[1])],
    };
    integrand.eval::<ROLE, S>(probe, &A::unit(components[0], slots[0], side), &A::unit(components[1], slots[1], 0))
}

#[inline(always)]
fn store<S: Scalar>(value: S, lane: usize, out: &mut [Lanes], plane_stride: usize) {
    out[0].0[lane] = value.re();
    if S::IS_COMPLEX {
        out[plane_stride].0[lane] = value.im();
    }
}

/// Overwrites the lanes that lie on the boundary. They are few, so plain loops serve.
pub(super) fn probe_boundary<const D: usize, U: Unknown, F: Form<D, U>, const ROLE: usize>(
    form: &F,
    mesh: &Mesh<D>,
    batch: &Batch,
    out: &mut PointMatrices,
) {
    let ([trials, _], size, stride) = (out.slots, out.size(), out.stride());
    for lane in (0..LANES).filter(|&lane| batch.on_boundary[lane]) {
        for q in 0..batch.run.len() {
            let integrand = form.boundary(batch.site(mesh, q).face(lane, true));
            let matrices = out.couplings.iter().enumerate().filter(|(_, coupling)| coupling.plane == 0);
            for (index, &Coupling { test, trial, side, .. }) in matrices {
                for (k, slots) in (0..out.slots[1]).flat_map(|a| (0..trials).map(move |b| [b, a])).enumerate() {
                    let value: F::Scalar = match side {
                        0 => entry::<D, _, Jet<D, U>, _, ROLE>(&integrand, [trial, test], slots, 0),
                        _ => 0.0.into(),
                    };
                    store(
                        value * batch.weights[q].0[lane],
                        lane,
                        &mut out.values[q * stride + index * size + k..],
                        size,
                    );
                }
            }
        }
    }
}
