//! The spaces and forms that are timed.

use windward::mesh::MeshError;
use windward::prelude::*;

/// Makes the unit square or cube with so many boxes along a side.
pub type Generator<const D: usize> = fn(usize) -> Result<Mesh<D>, MeshError>;

/// A mesh on which there are about so many unknowns, or under `cargo test` a hundred.
fn mesh<const D: usize>(generate: Generator<D>, unknowns: usize, per_box: usize) -> Mesh<D> {
    let unknowns = if std::env::args().any(|argument| argument == "--bench") { unknowns } else { 100 };
    let side = (unknowns as f64 / per_box as f64).powf(1.0 / D as f64).round() as usize;
    generate(side.max(1)).expect("the mesh is small")
}

pub fn discontinuous<const D: usize, const R: usize>(generate: Generator<D>, unknowns: usize) -> Space<D> {
    Space::new(&mesh(generate, unknowns, (R + 1..=R + D).product()), Discontinuous::<R>).expect("the space is small")
}

pub fn continuous<const D: usize, const R: usize>(generate: Generator<D>, unknowns: usize) -> Space<D> {
    Space::new(&mesh(generate, unknowns, R.pow(D as u32)), Lagrange::<R>).expect("the space is small")
}

pub const PENALTY: f64 = 10.0;

pub fn diffusivity<const D: usize>(x: Point<D>) -> f64 {
    1e-3 * (1.0 + x[0] * x[1])
}

fn wind<const D: usize>(x: Point<D>) -> [f64; D] {
    std::array::from_fn(|axis| 1.0 + x[(axis + 1) % D])
}

pub fn sipg<const D: usize>() -> Term<impl Form<D, Scalar = f64>> {
    diffusion(diffusivity::<D>) + interior_penalty(diffusivity::<D>).penalty(OverDiameter(PENALTY))
}

pub fn sipg_and_upwind<const D: usize>() -> Term<impl Form<D, Scalar = f64>> {
    sipg() + advection(wind::<D>) + upwind_jump(wind::<D>) + reaction(1.0)
}

pub fn supg<const D: usize>() -> Term<impl Form<D, Scalar = f64>> {
    (diffusion(1e-3) + advection(wind::<D>) + reaction(1.0) - source(1.0)).streamline_diffusion(wind::<D>, Auto)
}

pub fn transport<const D: usize>() -> Term<impl Form<D, Scalar = f64>> {
    (time_derivative() + advection(wind::<D>) + reaction(1.0)).streamline_diffusion(wind::<D>, Auto)
        + upwind_jump(wind::<D>).inflow(1.0)
}

pub fn heat<const D: usize>() -> Term<impl Form<D, Scalar = f64>> {
    time_derivative() + diffusion(1.0) + advection(wind::<D>) - source(1.0) + dirichlet(0.0)
}
