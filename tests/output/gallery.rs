//! One picture of each kind, left in `target/tmp/gallery` to be looked at.

use windward::prelude::*;

use crate::common::*;

fn fields() -> Result<Vec<(&'static str, Figure)>> {
    let (square, ring, l_shape) = (Mesh::unit_square(12)?, ring(4), Mesh::l_shape(60)?);
    let front = |x: Point<2>| (3.0 * x.x).sin() * 0.3 + f64::from(x.coords.norm() > 0.7);
    let front = Picture::field(&Space::new(&square, Discontinuous::<2>)?.project(front)?);
    let wave = Space::new(&ring, Lagrange::<5>)?.interpolate(|x: Point<2>| x.y * Complex64::cis(6.0 * x.x))?;
    let wave = Picture::field(&wave).colours(ColourMap::Diverging);
    let graded = l_shape.mapped(|x| x * x.coords.amax())?;
    let channel = Space::new(&Mesh::rectangle([0.0; 2], [2.2, 0.41], [22, 4])?, VectorOf(Lagrange::<3>))?;
    let flow =
        channel.interpolate(|x: Point<2>| Vector::<2>::new(x.y * (0.41 - x.y), 0.02 * (9.0 * x.x).sin()) * 1e-5)?;
    let sizes = Picture::cells(&graded, graded.cells().map(|cell| cell.measure())).logarithmic().label("area");
    let schemes = ["Galerkin", "SUPG", "SIPG + upwind"].map(|name| front.clone().title(name).range(0.0, 1.3));
    let parts = [wave.clone().mesh_lines(), wave.clone().imaginary_part().contours(8), Picture::mesh(&ring), sizes];
    Ok(vec![
        ("front", Figure::row([front.title("A front at degree 2").mesh_lines().label("u")])),
        ("schemes", Figure::row(schemes)),
        ("grid", Figure::grid(2, parts).title("Curved and graded meshes")),
        ("channel", Figure::row([Picture::field(&flow).contours(8)])),
        ("fine-mesh", Figure::row([Picture::mesh(&graded)])),
    ])
}

fn plots() -> Result<Vec<(&'static str, Figure)>> {
    let errors = (1..=3).fold(Plot::new().log_x().log_y().x_label("h").y_label("L² error"), |plot, r| {
        let sizes = (2..7).map(|k| 0.5f64.powi(k));
        plot.marked_line(format!("degree {r}"), sizes.map(|h| (h, h.powi(r + 1) * (1.0 + h)))).slope(f64::from(r + 1))
    });
    let layer = |x: f64| x - (40.0 * (x - 1.0)).exp();
    let u = Space::new(&Mesh::unit_interval(6)?, Discontinuous::<2>)?.project(move |x: Point<1>| layer(x.x))?;
    let exact = (0..=200).map(|k| f64::from(k) / 200.0).map(|x| (x, layer(x)));
    let profiles = Plot::new().profile("degree 2", &u).dashed_line("exact", exact).x_label("x").title("A layer");

    let eigenvalues =
        [(10.0, 0.0), (25.0, 12.0), (25.0, -12.0), (42.0, 5.0), (42.0, -5.0)].map(|(a, b)| Complex64::new(a, b));
    let [re, im] =
        [0.0, -22.0].map(|start| Vec::from_iter((0..30).map(|k| start + f64::from(k) * (1.9 + start / 57.0))));
    let norm = |z: Complex64| eigenvalues.iter().map(|lambda| (4.0 / (z - lambda).norm()).powi(3)).sum::<f64>();
    let norms = Vec::from_iter(im.iter().flat_map(|&y| re.iter().map(move |&x| norm(Complex64::new(x, y)))));
    let spectrum = Plot::new().pseudospectra(&re, &im, &norms).eigenvalues("eigenvalues", eigenvalues);
    let graded = Mesh::unit_interval(20)?.mapped(|x| [x.x * x.x])?;
    Ok(vec![
        ("errors", Figure::row([errors])),
        ("profiles", Figure::row([profiles]).with(Picture::mesh(&graded))),
        ("spectrum", Figure::row([spectrum])),
    ])
}

#[test]
fn every_kind_of_picture_is_well_formed_and_small() -> Result<()> {
    let folder = kept_folder("gallery");
    for (name, figure) in fields()?.into_iter().chain(plots()?) {
        let path = folder.join(name).with_extension("svg");
        figure.write(&path)?;
        let svg = std::fs::read_to_string(path).unwrap();
        assert!(texts(&svg).len() >= 6 && svg.len() < 150_000, "{name}");
    }
    Ok(())
}
