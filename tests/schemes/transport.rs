//! Discontinuous streamline diffusion: Kang and Yu's scheme (2).

use windward::prelude::*;

#[test]
fn reference_cases() -> Result<()> {
    #[rustfmt::skip]
    let cases = [
        (0, [1.0, 0.5], 0.125, [0.8319690898291, 0.8931853880828, 0.6209151041667, 1.1244700305697]),
        (1, [1.0, 0.5], 0.125, [0.8458006973307, 0.9099153084916, 0.6975231055264, 1.1137326620713]),
        (2, [-1.0, 2.0], 0.05, [1.3537903866218, 1.3926982431908, 1.1093995933138, 1.7635470171790]),
        (3, [0.5, -1.0], 0.05, [0.3987001143246, 0.4892358944790, 0.07415812038077, 0.7231356227302]),
    ];
    let mesh = Mesh::unit_square(4)?;
    let f = |x: Point<2>| 1.0 + 3.0 * x.x * x.x * x.y - 2.0 * x.y.powi(4);
    let g = |x: Point<2>| 1.0 + x.x.powi(4) - 2.0 * x.y * x.y + x.y.powi(4);
    for (degree, wind, delta, expected) in cases {
        let space = with_degree!(degree, R in [0, 1, 2, 3] => Space::new(&mesh, Discontinuous::<R>))?;
        let scheme = (advection(wind) + reaction(1.0) - source(f)).streamline_diffusion(wind, delta)
            + upwind_jump(wind).weight(1.0 + delta).inflow(g);
        let u = scheme.solve(&space.with_quadrature(Quadrature::all(10))?)?;
        let computed = [u.integral()?, u.l2_norm()?, u.value_at([0.3, 0.6])?, u.value_at([0.85, 0.2])?];
        for (computed, expected) in computed.into_iter().zip(expected) {
            assert!((computed - expected).abs() < 1e-10, "K{degree}: {computed} is not {expected}");
        }
    }
    Ok(())
}
