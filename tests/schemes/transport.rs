//! Discontinuous streamline diffusion: Kang and Yu's scheme (2).

use windward::linalg::{Method, Report};
use windward::prelude::*;

use crate::{Function, Power, distorted, order, wave};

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

/// β·∇u + u = f, with u = g on the inflow boundary.
pub fn solve<const D: usize>(
    space: &Space<D>,
    wind: Function<D, Vector<D>>,
    [f, g]: [Function<D>; 2],
    delta: f64,
) -> Result<(Field<D>, Report)> {
    let scheme = (advection(wind) + reaction(1.0) - source(f)).streamline_diffusion(wind, delta)
        + upwind_jump(wind).weight(1.0 + delta).inflow(g);
    scheme.solve_with(space, Automatic)
}

pub fn discontinuous<const D: usize>(mesh: &Mesh<D>, degree: usize) -> Result<Space<D>> {
    with_degree!(degree, R in [0, 1, 2, 3, 4, 6] => Space::new(mesh, Discontinuous::<R>))
}

fn wind<const D: usize>(x: Point<D>) -> Vector<D> {
    Vector::from_fn(|axis, _| [1.0 + 0.3 * x[D - 1], 0.6 - 0.2 * x[0], 0.4][axis])
}

fn converges<const D: usize>(mesh: impl Fn(usize) -> Result<Mesh<D>>, n: usize) -> Result<()> {
    let (_, u, gradient) = wave::<D>();
    for degree in 0..=3 {
        let error = |n| {
            let f = |x: Point<D>| wind(x).dot(&gradient(x)) + u(x);
            solve(&discontinuous(&mesh(n)?, degree)?, &wind, [&f, &u], 0.1 / n as f64)?.0.l2_error(u)
        };
        let order = order(n, error)?;
        assert!((order - (degree + 1) as f64).abs() < 0.15, "degree {degree} in {D}D has order {order}");
    }
    Ok(())
}

#[test]
fn the_order_is_one_more_than_the_degree() -> Result<()> {
    converges(|n| distorted(Mesh::unit_interval(n)?), 32)?;
    converges(|n| distorted(Mesh::unit_square(n)?), 16)?;
    converges(|n| distorted(Mesh::unit_cube(n)?), 6)
}

fn reproduces<const D: usize>(space: Space<D>) -> Result<()> {
    let power = Power(space.degree() as i32);
    let u = |x| power.derivative(0, x);
    let f = |x: Point<D>| wind(x).dot(&Power::slope::<D>()) * power.derivative(1, x) + u(x);
    let (solution, report) = solve(&space, &wind, [&f, &u], 0.05)?;
    assert!(solution.l2_error(u)? < 1e-12, "degree {} in {D}D", power.0);
    assert_eq!(*report.method(), Method::Downwind);
    Ok(())
}

#[test]
fn polynomials_are_reproduced_by_the_downwind_solve() -> Result<()> {
    let (square, cube) = (distorted(Mesh::unit_square(5)?)?, distorted(Mesh::unit_cube(2)?)?);
    for degree in [0, 1, 2, 3, 4, 6] {
        reproduces(discontinuous(&square, degree)?)?;
        reproduces(discontinuous(&cube, degree)?)?;
    }
    reproduces(Space::new(&square, Discontinuous::<8>)?)?;
    reproduces(Space::new(&Mesh::interval([0.0, 0.1, 0.5, 1.0])?, Discontinuous::<8>)?)
}

#[test]
fn a_rotation_that_couples_all_cells_is_solved_to_full_accuracy() -> Result<()> {
    let rotation = |x: Point<2>| Vector::from([0.5 - x.y, x.x - 0.5]);
    let u = |x| Power(2).derivative(0, x);
    let f = |x| rotation(x).dot(&Power::slope::<2>()) * Power(2).derivative(1, x) + u(x);
    let (solution, report) = solve(&discontinuous(&Mesh::unit_square(16)?, 2)?, &rotation, [&f, &u], 0.01)?;
    assert!(solution.l2_error(u)? < 1e-11, "{report}");
    Ok(())
}

#[test]
fn numbering_does_not_matter() -> Result<()> {
    let (mesh, mut random) = (distorted(Mesh::unit_square(6)?)?, fastrand::Rng::with_seed(1));
    let mut places: Vec<_> = (0..mesh.vertex_count()).collect();
    random.shuffle(&mut places);
    let mut vertices = vec![Point::origin(); places.len()];
    mesh.vertices().zip(&places).for_each(|(vertex, &place)| vertices[place] = vertex);
    let renumbered =
        |cell: windward::mesh::Cell<2>| cell.vertices().map(|k| places[k]).collect::<Vec<_>>().try_into().unwrap();
    let mut cells: Vec<[usize; 3]> = mesh.cells().map(renumbered).collect();
    cells.iter_mut().for_each(|cell| random.shuffle(cell));
    random.shuffle(&mut cells);

    let (_, data, _) = wave::<2>();
    let solve = |mesh: &Mesh<2>| solve(&discontinuous(mesh, 1)?, &wind, [&data, &data], 0.05).map(|(u, _)| u);
    let (u, v) = (solve(&mesh)?, solve(&Mesh::new(vertices, cells)?)?);
    for cell in mesh.cells() {
        assert!((u.value_at(cell.centroid())? - v.value_at(cell.centroid())?).abs() < 1e-14);
    }
    Ok(())
}

#[test]
fn named_boundaries_and_regions_have_their_own_data() -> Result<()> {
    let mesh = Mesh::unit_square(4)?.with_region("east", |x| x.x > 0.5)?;
    let (space, wind) = (discontinuous(&mesh, 1)?, [1.0, 0.0]);
    let inflow = upwind_jump(wind).inflow(7.0).inflow_on("left", 2.0);
    let u =
        ((advection(wind) - source(4.0).in_regions("east")).streamline_diffusion(wind, Auto) + inflow).solve(&space)?;
    assert!(u.l2_error(|x: Point<2>| 2.0 + 4.0 * (x.x - 0.5).max(0.0))? < 1e-13);
    Ok(())
}

#[test]
fn the_automatic_delta_copes_with_no_wind_and_has_no_units() -> Result<()> {
    let solve = |length: f64, speed: f64| {
        let space = discontinuous(&Mesh::rectangle([0.0; 2], [length; 2], [4, 4])?, 1)?;
        let wind = |x: Point<2>| [speed * (x.y / length - 0.5).max(0.0), 0.0];
        let f = |x: Point<2>| speed / length * (5.0 * x.x / length).sin();
        let equation = advection(wind) + reaction(speed / length) - source(f);
        (equation.streamline_diffusion(wind, Auto) + upwind_jump(wind))
            .solve(&space)?
            .value_at([0.6 * length, 0.9 * length])
    };
    assert!((solve(1.0, 1.0)? - solve(1e-6, 1e5)?).abs() < 1e-12);
    Ok(())
}
