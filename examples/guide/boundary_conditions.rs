use windward::prelude::*;

pub fn run() -> Result<()> {
    let mesh = Mesh::unit_square(2)?;
    let (continuous, discontinuous) = (Space::new(&mesh, Lagrange::<1>)?, Space::new(&mesh, Discontinuous::<1>)?);

    // ANCHOR: conditions
    // u = 1 on the left, ∇u·n + 2u = 5 on the right, and no flux through the bottom and the top.
    let (b, g) = ([1.0, 0.0], 1.0);
    let equation = diffusion(1.0) + advection(b) - source(1.0) + robin(2.0, 5.0).on("right");

    let strong = equation.clone() + dirichlet(g).on("left");
    let weak = equation + interior_penalty(1.0).dirichlet_on("left", g) + upwind_jump(b).inflow(g);
    let solutions = [strong.solve(&continuous)?, weak.solve(&discontinuous)?];
    // ANCHOR_END: conditions
    for u in solutions {
        assert!(u.l2_error(|x: Point<2>| 1.0 + x.x)? < 1e-12);
    }
    Ok(())
}
