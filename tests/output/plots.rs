//! Line plots and spectra.

use windward::prelude::*;

use crate::common::*;

/// The data of the first path in the first series' colour.
fn first_line(svg: &str) -> &str {
    svg.lines().find(|line| line.contains("stroke=\"#0072b2\"")).unwrap().split('"').nth(1).unwrap()
}

#[test]
fn a_power_law_is_straight_on_logarithmic_axes_and_clipped_to_them() -> Result<()> {
    let points = (-8..8).map(|k| (2f64.powi(k), 4f64.powi(k)));
    let svg = svg(Plot::new().line(AWKWARD, points).log_x().log_y().x_range(0.1, 10.0).y_range(0.01, 100.0))?;
    assert_eq!(first_line(&svg), "m0 360 468-360");
    assert_shows(&svg, &[AWKWARD, "10^−2", "10^1"]);
    Ok(())
}

#[test]
fn a_profile_has_gaps_at_jumps_only() -> Result<()> {
    let space = Space::new(&shuffled::<1, 2>(Mesh::unit_interval(8)?), Discontinuous::<2>)?;
    let u = space.project(|x: Point<1>| x.x * x.x + f64::from(x.x > 0.5))?;
    for svg in [svg(Picture::field(&u))?, svg(Plot::new().profile("u", &u))?] {
        assert_eq!(first_line(&svg).matches('m').count(), 2);
    }
    Ok(())
}

#[test]
fn what_cannot_be_drawn_is_counted_or_an_error() -> Result<()> {
    let points = [(1.0, 1.0), (2.0, 0.0), (3.0, f64::NAN), (4.0, 0.1)];
    let plot = Plot::new().marked_line("error", points).line("later", []);
    assert_shows(&svg(plot.clone().log_y())?, &["error (2 not shown)", "later (no points)"]);
    assert_fails(svg(Plot::new()), "has no point");
    assert_fails(svg(Plot::new().line("", [(1.0, -1.0)]).log_y()), "positive on its logarithmic axes");
    assert_fails(svg(plot.clone().log_x().x_range(0.0, 1.0)), "must be positive");
    assert_fails(svg(plot.slope(1.0)), "two logarithmic axes");
    Ok(())
}

#[test]
fn every_range_gets_distinct_ticks() -> Result<()> {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..300 {
        let low = 10f64.powf(500.0 * (random.f64() - 0.5) * random.f64().powi(4));
        let high = low * (1.0 + 10f64.powf(30.0 * random.f64() - 17.0));
        let plot = Plot::new().points("", [(0.0, low), (1.0, high)]).x_range(0.0, 1.0);
        let mut labels = texts(&svg(if random.bool() { plot.log_y() } else { plot })?).split_off(6);
        let count = labels.len();
        labels.dedup();
        assert!((2..=12).contains(&count) && labels.len() == count, "{low:e} to {high:e}: {labels:?}");
    }
    Ok(())
}

#[test]
fn pseudospectra_of_a_normal_operator_are_discs() -> Result<()> {
    let (re, im): (Vec<_>, Vec<_>) =
        ((0..=40).map(|k| f64::from(k) / 40.0).collect(), (0..=20).map(|k| f64::from(k) / 20.0).collect());
    let distance = |x: f64, y: f64| (x + 0.3).hypot(y + 0.4);
    let norms: Vec<_> = im.iter().flat_map(|&y| re.iter().map(move |&x| 1.0 / distance(x, y))).collect();
    let picture = svg(Plot::new().pseudospectra(&re, &im, &norms).eigenvalues("", [Complex64::new(-0.3, -0.4)]))?;
    assert_shows(&picture, &["Re λ", "Im λ", "ε"]);
    for ([x, y], shown) in Image::of(&picture).pixels() {
        assert!((shown.unwrap() - (distance(x, y) / 0.5).ln() / (distance(1.0, 1.0) / 0.5).ln()).abs() < 0.005);
    }
    assert_fails(svg(Plot::new().pseudospectra(&re, &im, &[1.0])), "1 norms for 41 × 21 points");
    assert_fails(svg(Plot::new().pseudospectra(&[1.0, 0.0], &im, &norms)), "increasing");
    Ok(())
}
