//! What a term from outside can learn of the cell, the face and the boundary that its point lies on.

use windward::form::{Boundaries, Sampler};
use windward::prelude::*;

use crate::distorted;

fn function(x: Point<2>) -> Vector<2, Complex64> {
    [Complex64::new(x.x.powi(3), x.y), Complex64::new(1.0, x.x * x.y)].into()
}

/// Tests the divergence of `function` in the cells, and the square of the mean of x on the faces of "top".
#[derive(Clone, Default)]
struct Sampled {
    remembers: bool,
    samplers: [Sampler; 2],
    top: Boundaries,
}

impl Form<2> for Sampled {
    type Scalar = Complex64;

    fn prepare(&mut self, setup: &mut Setup<2>) -> Result<()> {
        if self.remembers {
            self.samplers = [setup.sampler(), setup.sampler()];
        }
        self.top = setup.boundaries("top")?;
        Ok(())
    }

    fn cell(&self, p: CellPoint<2>) -> impl Integrand<Jet<2>> {
        let [along_x, along_y] = self.samplers[0].partials(p, |p| function(p.x()));
        linear(move |v: &Jet<2>| (along_x.x + along_y.y) * v.value())
    }

    fn boundary(&self, p: FacePoint<2>) -> impl Integrand<Jet<2>> {
        let mean = self.top.contains(p).then(|| self.samplers[1].face_mean(p, |p| p.x().x))?;
        Some(linear(move |v: &Jet<2>| mean * mean * v.value()))
    }
}

#[test]
fn a_sampler_gives_the_same_with_and_without_its_memory() -> Result<()> {
    let one = Space::new(&distorted(Mesh::unit_square(2)?)?, Lagrange::<1>)?.interpolate(1.0)?;
    // The cells give ∫ 3x² + ix, and the top's faces have the means 1/4 and 3/4.
    let exact = Complex64::new(1.0 + 0.5 * (1.0 + 9.0) / 16.0, 0.5);
    for remembers in [true, false] {
        let value = Term::new(Sampled { remembers, ..Sampled::default() }).evaluate(&one, &one)?;
        assert!((value - exact).norm() < 1e-12, "{value}");
    }
    Ok(())
}
