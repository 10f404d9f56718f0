//! The experiment of the paper's §5: a layer of width ε along x + y = 1.

use windward::prelude::*;

use crate::common::{Options, Outcome, progress};
use crate::scheme::scheme;
use crate::space;

const EPSILON: f64 = 1e-3;
pub const END: f64 = 1.05;

/// The paper divides this by 1 − exp(−1/ε), which is 1 to over 400 digits.
pub fn exact(x: Point<2>, t: f64) -> f64 {
    1.0 - (-(1.0 - x.x - x.y) * t / EPSILON).exp()
}

fn load(x: Point<2>, t: f64) -> f64 {
    let u = exact(x, t);
    (1.0 - x.x - x.y - 2.0 * t) / EPSILON * (1.0 - u) + u
}

/// U at the end, with τ = h = 1/n.
pub fn solve(space: &Space<2>, n: usize, delta: f64, mut series: Option<TimeSeries>) -> Result<Field<2>> {
    let (form, steps) =
        (scheme(|_| [1.0, 1.0].into(), |_| 1.0, &load, &exact, delta), (END * n as f64).round() as usize);
    let mut march = Euler.march(&form, space.zero(), equal_steps(0.0, END, steps));
    for step in progress(format!("layer, n = {n}"), steps).wrap_iter(&mut march) {
        let step = step?;
        if let Some(series) = &mut series {
            series.write(step.time(), step.solution())?;
        }
    }
    Ok(march.solution().clone())
}

/// The paper's mesh of size 1/n up to y = 0.4, which holds the points of Table 1 and all that is upstream of them.
///
/// Its whole triangle reaches beyond x + y = 1, where the data overflow.
fn upstream_part(n: usize) -> Result<Mesh<2>> {
    Ok(Mesh::triangle([[0.0, 0.0], [0.4, 0.4], [0.0, 0.4]], 2 * n / 5)?)
}

pub fn table_1(options: &Options) -> Outcome {
    const HEIGHTS: [f64; 5] = [0.10, 0.15, 0.20, 0.25, 0.30];
    const PRINTED: [(usize, [f64; 5]); 2] =
        [(20, [1.0335, 0.9673, 0.9558, 0.9572, 0.9559]), (200, [0.9956, 0.9950, 0.9950, 0.9950, 0.9950])];
    let mut table = Table::new(["h = τ", "y", "U, printed", "U, ours", "u − U, ours"]);
    for &(n, printed) in &PRINTED[..if options.quick { 1 } else { 2 }] {
        let u = solve(&space(&upstream_part(n)?, 1)?, n, 0.01, None)?;
        for (y, printed) in HEIGHTS.into_iter().zip(printed) {
            let (h, value) = (1.0 / n as f64, u.value_at([0.05, y])?);
            let error = exact([0.05, y].into(), END) - value;
            table.push([
                h.to_string(),
                format!("{y:.2}"),
                format!("{printed:.4}"),
                format!("{value:.4}"),
                format!("{error:.1e}"),
            ])?;
        }
    }
    let caption = "Table 1, at x = 0.05 and t = 1.05, with r = 1 and δ = 0.01. It does not reproduce: upstream of these \
                   points u = 1, and the scheme is exact for constants.";
    options.show("table_1", caption, &table)
}
