use windward::prelude::*;

pub fn run() -> Result<()> {
    let exact = |x: Point<2>| (3.0 * x.x * x.y).sin();
    let solve = |n| Space::new(&Mesh::unit_square(n)?, Discontinuous::<1>)?.project(exact);
    let u = solve(4)?;
    let mesh = u.mesh();
    let indicators: Vec<f64> = (1..=mesh.cell_count()).map(|k| 1.0 / k as f64).collect();

    // ANCHOR: vtu
    Vtu::new(mesh).field("temperature", &u).cells("eta", &indicators).write("heat.vtu")?;
    // ANCHOR_END: vtu

    // ANCHOR: pictures
    let field = Picture::field(&u).title("Solution").range(0.0, 1.0).contours(10).mesh_lines();
    let cells = Picture::cells(mesh, &indicators).logarithmic().label("η");
    Figure::row([field, cells]).write("u.svg")?;
    // ANCHOR_END: pictures

    // ANCHOR: table
    let mut table = ConvergenceTable::new("h", ["L2"]); // or by_unknowns(dimension, …)
    for n in [4, 8] {
        table.push(1.0 / n as f64, [solve(n)?.l2_error(exact)?])?;
    }
    println!("{table}");
    assert!(table.orders("L2")?[0] > 1.9);
    // ANCHOR_END: table

    // ANCHOR: plot
    let errors = [0.25, 0.125].into_iter().zip(table.errors("L2")?);
    Plot::new().marked_line("degree 1", errors).slope(2.0).log_x().log_y().x_label("h").write("errors.svg")?;
    // ANCHOR_END: plot
    Ok(())
}
