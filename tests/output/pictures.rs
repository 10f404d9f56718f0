//! Pictures of fields and meshes.

use windward::prelude::*;

use crate::common::*;

/// Compares every pixel of a picture of the unit square with a function whose values run from 0 to 1.
#[track_caller]
fn assert_paints(picture: Picture, exact: impl Fn(f64, f64) -> f64) {
    for ([x, y], shown) in Image::of(&svg(picture).unwrap()).pixels() {
        assert!((shown.unwrap() - exact(x, y)).abs() < 0.005, "{shown:?} at {x}, {y}");
    }
}

#[test]
fn high_degrees_are_smooth_and_jumps_sharp() -> Result<()> {
    let exact = |x: f64, y: f64| if x < 0.5 { 0.5 * y.powi(4) } else { 1.0 - x * y.powi(3) / 4.0 };
    let space = Space::new(&shuffled::<2, 3>(Mesh::unit_square(2)?), Discontinuous::<4>)?;
    assert_paints(Picture::field(&space.project(move |x: Point<2>| exact(x.x, x.y))?), exact);
    Ok(())
}

#[test]
fn parts_components_and_cells_are_the_ones_asked_for() -> Result<()> {
    let mesh = shuffled::<2, 3>(Mesh::unit_square(2)?);
    let wave = Space::new(&mesh, Lagrange::<1>)?.interpolate(|x: Point<2>| Complex64::new(x.x, x.y))?;
    assert_paints(Picture::field(&wave), |x, _| x);
    assert_paints(Picture::field(&wave).imaginary_part(), |_, y| y);
    assert_paints(Picture::field(&wave).modulus(), |x, y| x.hypot(y) / 2f64.sqrt());
    assert_paints(Picture::field(&wave).range(0.25, 0.5), |x, _| (4.0 * x - 1.0).clamp(0.0, 1.0));
    assert_paints(Picture::field(&wave).x_range(0.1, 0.2).y_range(0.6, 0.7), |x, _| x);

    let pair = Space::new(&mesh, (RaviartThomas::<0>, Lagrange::<2>))?;
    let pair = pair.interpolate(|x: Point<2>| (x.coords, x.x * x.y))?;
    assert_paints(Picture::field(&pair), |x, y| x.hypot(y) / 2f64.sqrt());
    assert_paints(Picture::field(&pair).component(1), |_, y| y);
    assert_paints(Picture::field(&pair).component(2), |x, y| x * y);

    let numbers = mesh.cells().map(|cell| if cell.centroid().y > 0.5 { 1e3 } else { 1e-2 });
    let cells = Picture::cells(&mesh, numbers).logarithmic();
    assert_shows(&svg(cells.clone())?, &["10^−2", "10^3"]);
    assert_paints(cells, |_, y| f64::from(y > 0.5));
    Ok(())
}

#[test]
fn curved_cells_fill_their_domain() -> Result<()> {
    for ([x, y], shown) in Image::of(&svg(Picture::cells(&ring(3), (0..18).map(f64::from)))?).pixels() {
        let depth = 0.5 - (2.0 * x.hypot(y) - 1.5).abs();
        assert!(depth.abs() < 0.003 || shown.is_some() == (depth > 0.0), "at {x}, {y}");
    }
    Ok(())
}

#[test]
fn contours_follow_the_level_lines() -> Result<()> {
    let u = Space::new(&Mesh::unit_square(3)?, Lagrange::<1>)?.interpolate(|x: Point<2>| x.x)?;
    let svg = svg(Picture::field(&u).contours(2))?;
    let path = svg.lines().find(|line| line.contains("stroke=\"#ffffff\"")).unwrap().split('"').nth(1).unwrap();
    // Two moves to the right, of a quarter and a half of the frame, with vertical lines after each.
    let moves: Vec<Vec<f64>> = path
        .split('m')
        .skip(1)
        .map(|line| line.replace('-', " -").split_whitespace().map(|number| number.parse().unwrap()).collect())
        .collect();
    assert_eq!(moves.iter().map(|numbers| numbers[0]).collect::<Vec<_>>(), [90.0, 180.0]);
    assert!(moves.iter().all(|numbers| numbers[2..].iter().step_by(2).all(|&dx| dx == 0.0)));
    Ok(())
}

#[test]
fn files_stay_small_for_noise_on_fine_meshes() -> Result<()> {
    let noise = random_field(&Space::new(&Mesh::unit_square(150)?, Discontinuous::<1>)?);
    let line = random_field(&Space::new(&Mesh::unit_interval(50_000)?, Discontinuous::<1>)?);
    let busy = Picture::field(&noise).mesh_lines().contours(1);
    for figure in [
        Figure::row([busy.clone()]),
        Figure::row([Picture::mesh(noise.mesh())]),
        Figure::row([Picture::field(&line).mesh_lines()]),
        Figure::grid(2, vec![busy; 3]),
    ] {
        assert!(figure.to_svg()?.len() < 150_000, "{}", figure.to_svg()?.len());
    }
    Ok(())
}

#[test]
fn constants_and_nan_are_drawn() -> Result<()> {
    let mesh = Mesh::unit_square(2)?;
    let space = Space::new(&mesh, Lagrange::<3>)?;
    assert_shows(&svg(Picture::field(&space.zero()).title(AWKWARD).label(AWKWARD))?, &["−1.0", "0.0", AWKWARD]);
    let constant = svg(Picture::field(&space.interpolate(7.0)?).contours(5))?;
    assert_shows(&constant, &["7.0"]);
    assert!(!constant.contains("stroke=\"#ffffff\""), "rounding errors have no contours");

    let holed = svg(Picture::cells(&mesh, mesh.cells().map(|cell| (cell.centroid().x - 0.5).sqrt())))?;
    assert_shows(&holed, &["grey: not finite"]);
    assert!(Image::of(&holed).pixels().all(|([x, _], shown)| shown.unwrap().is_nan() == (x < 0.5)));
    assert_shows(&svg(Picture::cells(&mesh, (0..8).map(f64::from)).range(1.0, 2.0))?, &["min 0, max 7"]);
    Ok(())
}

#[test]
fn bad_options_are_errors() -> Result<()> {
    let (folder, mesh) = (tempfile::tempdir().unwrap(), Mesh::unit_square(1)?);
    let u = Picture::field(&Space::new(&mesh, Lagrange::<1>)?.zero());
    assert_fails(svg(u.clone().range(1.0, 1.0)), "the range is 1.0 to 1.0");
    assert_fails(svg(u.clone().component(1)), "must be below 1");
    assert_fails(svg(u.clone().logarithmic()), "no positive value");
    assert_fails(svg(u.clone().contours(1000)), "the most is 100");
    assert_fails(svg(u.clone().x_range(5.0, 6.0)), "no part of the mesh");
    assert_fails(svg(Picture::cells(&mesh, [f64::NAN; 2])), "no finite value");
    assert_fails(svg(Picture::cells(&mesh, [1.0])), "the mesh has 2");
    assert_fails(Figure::grid(0, [u]).to_svg(), "at least one");
    assert_fails(mesh.write_picture(folder.path().join("mesh.png")), "must end in .svg");
    Ok(())
}
