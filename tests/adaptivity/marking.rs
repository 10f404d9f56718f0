use windward::Result;
use windward::adapt::Marking;

use crate::assert_refused;

#[test]
fn bulk_marking_picks_what_sorting_would() -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(3);
    for count in 0..200 {
        let indicators: Vec<f64> = (0..count).map(|_| f64::from(rng.u8(0..20))).collect();
        let theta = rng.f64();
        let mut cells: Vec<usize> = (0..count).collect();
        cells.sort_by(|&a, &b| indicators[b].total_cmp(&indicators[a]));
        let mut missing = theta * indicators.iter().map(|eta| eta * eta).sum::<f64>();
        cells.retain(|&cell| {
            let is_needed = missing > 0.0;
            missing -= indicators[cell].powi(2);
            is_needed
        });
        cells.sort_unstable();
        assert_eq!(Marking::Bulk(theta).select(&indicators)?, cells);
    }
    Ok(())
}

#[test]
fn the_rules_hold_at_their_limits() -> Result<()> {
    let indicators = [1e200, 0.0, 1.0, 1e200];
    assert_eq!(Marking::Bulk(1.0).select(&indicators)?, [0, 2, 3]);
    assert_eq!(Marking::Bulk(1e-9).select(&indicators)?, [0]);
    assert_eq!(Marking::Maximum(1.0).select(&indicators)?, [0, 3]);
    assert_eq!(Marking::Equidistribution { tolerance: 2.0, theta: 1.0 }.select(&indicators)?, [0, 3]);
    assert_eq!(Marking::Equidistribution { tolerance: 2.0, theta: 0.9 }.select(&indicators)?, [0, 2, 3]);
    assert!(Marking::Maximum(0.5).select(&[0.0; 3])?.is_empty());
    Ok(())
}

#[test]
fn parameters_out_of_range_are_errors() {
    for theta in [0.0, -0.5, 1.01, f64::NAN, f64::INFINITY] {
        let equal = Marking::Equidistribution { tolerance: 1.0, theta };
        for marking in [Marking::Bulk(theta), Marking::Maximum(theta), equal] {
            assert_refused(marking.select(&[1.0]), "must lie in (0, 1]");
        }
    }
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        assert_refused(Marking::Equidistribution { tolerance: bad, theta: 1.0 }.select(&[1.0]), "tolerance");
        assert_refused(Marking::Bulk(0.5).select(&[1.0, bad]), "indicator of cell 1");
    }
}
