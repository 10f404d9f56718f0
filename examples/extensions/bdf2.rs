//! A new integrator: the backward differentiation formula of second order.

use windward::prelude::*;

use crate::zhang;

// ANCHOR: definition
/// BDF2 for steps of any lengths. The first one is an Euler step.
#[derive(Default)]
pub struct Bdf2<S> {
    /// The time and the coefficients with which the last step began.
    before: Option<(f64, Vec<S>)>,
}

impl<S: Scalar> Integrator<S> for Bdf2<S> {
    fn advance(&mut self, problem: &mut Evolution<S>, u: &[S], start: f64, end: f64) -> Result<Slab<S>> {
        let next = match &self.before {
            None => problem.solve_implicit(end, end - start, u)?,
            Some((time, older)) => {
                let ratio = (end - start) / (start - time);
                let (shortening, weight) = ((1.0 + ratio) / (1.0 + 2.0 * ratio), ratio * ratio / (1.0 + 2.0 * ratio));
                let base: Vec<S> = u.iter().zip(older).map(|(&u, &older)| u + (u - older) * weight).collect();
                problem.solve_implicit(end, shortening * (end - start), &base)?
            }
        };
        self.before = Some((start, u.to_vec()));
        Ok(Slab::ending_in(next))
    }
}
// ANCHOR_END: definition

/// The solution is linear in space, so that all of the error comes from the steps.
pub fn errors(steps: &[usize]) -> Result<ConvergenceTable> {
    let exact = |x: Point<2>, t: f64| (1.0 + x.x - x.y) * (3.0 * t).cos();
    let density = |x: Point<2>, t: f64| exact(x, t) + 0.5 * (3.0 * t).cos() - 3.0 * (1.0 + x.x - x.y) * (3.0 * t).sin();
    let scheme = zhang::scheme(|_| [1.0, 0.5].into(), |_| 1.0, &density, &exact, 0.05);
    let initial = Space::new(&Mesh::unit_square(4)?, Discontinuous::<1>)?.project(|x: Point<2>| exact(x, 0.0))?;
    let mut table = ConvergenceTable::new("mean step", ["Euler", "BDF2"]);
    for &n in steps {
        // ANCHOR: use
        let times = equal_steps(0.0, 1.0, 4 * n).map(|s| 0.5 * s * (1.0 + s));
        let euler = Euler.march(&scheme, initial.clone(), times.clone()).finish()?;
        let bdf2 = Bdf2::default().march(&scheme, initial.clone(), times).finish()?;
        // ANCHOR_END: use
        let last = |x: Point<2>| exact(x, 1.0);
        table.push(0.25 / n as f64, [euler.l2_error(last)?, bdf2.l2_error(last)?])?;
    }
    Ok(table)
}

#[test]
fn it_is_of_second_order() -> Result<()> {
    let table = errors(&[16, 32])?;
    assert!((table.orders("BDF2")?[0] - 2.0).abs() < 0.05, "{table}");
    Ok(())
}
