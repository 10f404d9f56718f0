//! Kang and Yu's estimator, against values from independent programs.

use std::f64::consts::TAU;

use windward::prelude::*;

use crate::assert_close;

type Function = fn(Point<2>) -> f64;

fn scheme(wind: [f64; 2], delta: f64, f: Function, g: Function) -> Term<impl Form<2, Scalar = f64>> {
    (advection(wind) + reaction(1.0) - source(f)).streamline_diffusion(wind, delta)
        + upwind_jump(wind).weight(1.0 + delta).inflow(g)
}

/// By row: ∫U, ‖U‖, two values of U; η, η_res, η_jump; the same with exact data; osc_f, osc_g. By column: the degree.
const REFERENCE: [[f64; 4]; 12] = [
    [0.8319690898291, 0.8458006973307, 1.3537903866218, 0.3987001143246],
    [0.8931853880828, 0.9099153084916, 1.3926982431908, 0.4892358944790],
    [0.6209151041667, 0.6975231055264, 1.1093995933138, 0.07415812038077],
    [1.1244700305697, 1.1137326620713, 1.7635470171790, 0.7231356227302],
    [0.1969611369495, 0.05980684685592, 0.05981958255180, 0.00615564413055],
    [0.1551550301830, 0.05055876836516, 0.04296239191717, 0.00533671059837],
    [0.1213285048015, 0.03194792438087, 0.04162469624427, 0.00306781268190],
    [0.2138366099913, 0.05821141489440, 0.05975734550753, 0.00615647693601],
    [0.1655807264493, 0.05175962106377, 0.04292254362026, 0.00533664207590],
    [0.1353111924458, 0.02663663738805, 0.04157638261409, 0.00306960251780],
    [0.05873178665200, 0.01425001740461, 0.00085285748361, 0.00002117838700],
    [0.05681231108414, 0.01469830589841, 0.00164319027963, 0.00001991087691],
];

#[test]
fn the_reference_cases_match() -> Result<()> {
    let f: Function = |x| 1.0 + 3.0 * x.x * x.x * x.y - 2.0 * x.y.powi(4);
    let g: Function = |x| 1.0 + x.x.powi(4) - 2.0 * x.y * x.y + x.y.powi(4);
    let cases = [
        ([1.0, 0.5], 0.125, 0.3, 3),
        ([1.0, 0.5], 0.125, 0.06, 9),
        ([-1.0, 2.0], 0.05, 0.006, 24),
        ([0.5, -1.0], 0.05, 0.0003, 29),
    ];
    let mesh = Mesh::unit_square(4)?;
    for (degree, (wind, delta, tolerance, marked)) in cases.into_iter().enumerate() {
        let space = with_degree!(degree, R in [0, 1, 2, 3] => Space::new(&mesh, Discontinuous::<R>))?;
        let scheme = scheme(wind, delta, f, g);
        let u = scheme.solve(&space.with_quadrature(Quadrature::all(10))?)?;
        let (eta, exact_data) = (Estimator::new().interpolated_data().steady(&scheme, &u)?, scheme.estimate(&u)?);
        let mut found = vec![u.integral()?, u.l2_norm()?, u.value_at([0.3, 0.6])?, u.value_at([0.85, 0.2])?];
        for eta in [&eta, &exact_data] {
            found.extend([eta.total(), eta.total_of(Part::Cells), eta.total_of(Part::Jumps)]);
        }
        found.extend([Part::CellOscillation, Part::BoundaryOscillation].map(|part| eta.total_of(part)));
        (0..REFERENCE.len()).for_each(|row| assert_close(found[row], REFERENCE[row][degree], 1e-10));
        assert_eq!(Marking::Equidistribution { tolerance, theta: 1.0 }.select(eta.indicators())?.len(), marked);
        assert_eq!((eta.total_of(Part::Fluxes), exact_data.oscillation()), (0.0, 0.0));
    }
    Ok(())
}

#[test]
fn the_papers_example_stops_after_two_refinements() -> Result<()> {
    fn rho(x: Point<2>) -> f64 {
        (x.x - 0.5).powi(2) + (x.y - 0.5).powi(2)
    }
    fn exact(x: Point<2>) -> f64 {
        0.2 * (TAU * x.x).sin() * (TAU * x.y).cos() - 0.8 * (10.0 * rho(x)).exp() * (1.5 * rho(x)).cos()
    }
    fn f(x: Point<2>) -> f64 {
        let by_rho = -0.8 * (10.0 * rho(x)).exp() * (10.0 * (1.5 * rho(x)).cos() - 1.5 * (1.5 * rho(x)).sin());
        0.2 * TAU * (TAU * (x.x + x.y)).cos() + 2.0 * (x.x + x.y - 1.0) * by_rho + exact(x)
    }
    let solve = |mesh: &Mesh<2>| {
        let scheme = scheme([1.0, 1.0], mesh.min_diameter().powi(2), f, exact);
        let u = scheme.solve(&Space::new(mesh, Discontinuous::<1>)?.with_quadrature(Quadrature::all(14))?)?;
        Estimator::new().interpolated_data().steady(&scheme, &u).map(|estimate| (u, estimate))
    };
    let mut rows = Vec::new();
    let adapted = Adaptivity::new(4.0)
        .marking(Marking::Equidistribution { tolerance: 4.0, theta: 1.0 })
        .bisection(Bisection::AllEdges)
        .run_watched(&Mesh::unit_square(4)?, solve, |round| {
            let (eta, error) = (round.estimate().total(), round.solution().l2_error(exact)?);
            rows.push(format!("{} {eta:.3e} {error:.3e} {}", round.mesh().cell_count(), round.marked().len()));
            Ok(())
        })?;
    assert_eq!(rows, ["32 5.950e1 3.596e0 24", "120 1.190e1 1.370e0 32", "252 2.846e0 4.151e-1 0"]);
    assert_eq!((adapted.stop(), adapted.rounds(), adapted.best().index()), (Stop::Tolerance, 3, 2));
    Ok(())
}
