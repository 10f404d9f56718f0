//! The paper's form (2.5), and its variants.

use windward::prelude::*;

/// σ. It has no factor for the degree, and 40 suits degrees up to 2 or so.
pub fn penalty(degree: usize) -> f64 {
    if degree < 3 { 40.0 } else { 80.0 }
}

#[derive(Clone, Copy)]
pub struct Method {
    pub name: &'static str,
    symmetry: Symmetry,
    upwind: bool,
}

/// (2.5) has the sign of NIPG and no convective face term.
pub const AS_PRINTED: Method = Method { name: "as printed", symmetry: Symmetry::NonSymmetric, upwind: false };
/// What the paper says it computes with.
pub const SIPG: Method = Method { name: "SIPG", symmetry: Symmetry::Symmetric, upwind: false };
/// Adjoint consistent, as the paper's proofs need.
pub const SIPG_UPWIND: Method = Method { name: "SIPG + upwind", symmetry: Symmetry::Symmetric, upwind: true };

/// The wind `drift` + `spin` (−y, x) about `centre`, and a constant c.
#[derive(Clone, Copy, Default)]
pub struct Coefficients {
    pub drift: [f64; 2],
    pub spin: f64,
    pub centre: [f64; 2],
    pub c: f64,
}

impl Coefficients {
    pub fn constant(drift: [f64; 2], c: f64) -> Self {
        Self { drift, c, ..Self::default() }
    }

    pub fn rotating(spin: f64, centre: [f64; 2]) -> Self {
        Self { spin, centre, ..Self::default() }
    }
}

impl Method {
    pub fn form(self, coefficients: Coefficients, degree: usize) -> Term<impl Form<2, Scalar = f64>> {
        let Coefficients { drift, spin, centre, c } = coefficients;
        let b = move |x: Point<2>| [drift[0] - spin * (x.y - centre[1]), drift[1] + spin * (x.x - centre[0])];
        let (sigma, symmetry, upwinding) = (penalty(degree), self.symmetry, f64::from(self.upwind));
        // ANCHOR: scheme
        diffusion(1.0)
            + advection(b)
            + reaction(c)
            + interior_penalty(1.0).penalty(OverDiameter(sigma)).symmetry(symmetry)
            + upwinding * upwind_jump(b)
        // ANCHOR_END: scheme
    }

    /// (2.6).
    pub fn problem(self, coefficients: Coefficients, space: &Space<2>) -> Eigenproblem<'static, 2> {
        // ANCHOR: problem
        eigen(&self.form(coefficients, space.degree()), &mass(), space)
        // ANCHOR_END: problem
    }
}

pub fn space(mesh: &Mesh<2>, degree: usize) -> Result<Space<2>> {
    with_degree!(degree, R in [1, 2, 3] => Space::new(mesh, Discontinuous::<R>))
}

/// A table's entry for the order between two errors on meshes that halve.
pub fn order(coarse: Option<f64>, fine: f64) -> String {
    coarse.map_or_else(String::new, |coarse| format!("{:.2}", (coarse / fine).log2()))
}
