//! Theorem 1 bounds ‖φ‖ at every time by ‖u₀‖ + ‖f‖. Data that miss the boundary condition test that.

use windward::prelude::*;

use crate::common::{Options, Outcome};
use crate::scheme;

pub fn first_slab(options: &Options) -> Outcome {
    let mut table = Table::new(["Nx", "‖u(0⁺)‖", "‖φ(0⁺)‖"]);
    for &nx in options.sizes(&[20, 80, 320, 1280]) {
        let space = Space::new(&Mesh::unit_interval(nx)?, (VectorOf(Lagrange::<1>), Lagrange::<1>))?;
        let initial = space.interpolate(|_: Point<1>| ([0.0], 1.0))?;
        let step = Stepper::new(TimeDg::<1>, initial, 0.0).step(&scheme([0.0], 1.0, &|_, _| 1.0), 4.0 / nx as f64)?;
        let (phi, u) = step.at(0.0)?.split();
        table.push([nx.to_string(), format!("{:.3}", u.l2_norm()?), format!("{:.3}", phi.l2_norm()?)])?;
    }
    options.show("stability", "The start of the first slab, for u₀ = f = 1 and Δt = 4Δx.", &table)
}
