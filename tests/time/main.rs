//! Time stepping: the three time-dependent papers, the integrators' orders, reuse of work, and bad input.

mod bad_input;
mod chen_xie;
mod integrators;
mod liu_li_he;
mod reuse;
mod zhang;

use windward::prelude::*;
use windward::time::TunedTimeDg;

/// Data of space and time behind one type, so that each scheme is compiled once.
type Data<'a, const D: usize, T = f64> = &'a (dyn Fn(Point<D>, f64) -> T + Sync);

/// `TimeDg<q>` with `extra` Gauss points beyond the default.
fn time_dg(q: usize, extra: usize) -> TunedTimeDg {
    let n = q + 1 + extra;
    [TimeDg::<0>.points(n), TimeDg::<1>.points(n), TimeDg::<2>.points(n), TimeDg::<3>.points(n), TimeDg::<4>.points(n)]
        [q]
}

/// From 0 to 1, in steps whose lengths alternate as 1 : 2.
fn uneven_steps(steps: usize) -> Vec<f64> {
    (0..=steps).map(|k| (3 * (k / 2) + k % 2) as f64 / (3 * steps / 2) as f64).collect()
}

/// The root mean square of the errors inside the steps, and the error at the end of the last.
fn errors<const D: usize, V: Value>(
    steps: impl Iterator<Item = Result<Step<D, V>>>,
    error: impl Fn(&Field<D, V>, f64) -> Result<f64>,
) -> Result<[f64; 2]> {
    let (mut inside, mut last) = (0.0, f64::NAN);
    for step in steps {
        let step = step?;
        let length = step.time() - step.start_time();
        let time = step.start_time() + 0.5 * length;
        inside += length * error(&step.at(time)?, time)?.powi(2);
        last = error(step.solution(), step.time())?;
    }
    Ok([f64::sqrt(inside), last])
}

/// The orders at which errors fall from `n` to `2 n`.
fn orders<const N: usize>(n: usize, errors: impl Fn(usize) -> Result<[f64; N]>) -> Result<[f64; N]> {
    let (coarse, fine) = (errors(n)?, errors(2 * n)?);
    Ok(std::array::from_fn(|k| (coarse[k] / fine[k]).log2()))
}

#[track_caller]
fn assert_close(case: &str, computed: &[f64], expected: &[f64], tolerance: f64) {
    let agree =
        computed.len() == expected.len() && computed.iter().zip(expected).all(|(a, b)| (a - b).abs() < tolerance);
    assert!(agree, "{case}: {computed:?} is not within {tolerance:e} of {expected:?}");
}
