use std::sync::Arc;

use windward::prelude::*;

pub fn run() -> Result<()> {
    let space = Space::new(&Mesh::unit_square(4)?, Lagrange::<1>)?;
    let scheme = diffusion(1.0) + dirichlet(1.0);

    // ANCHOR: choice
    let (u, report) = scheme.solve_with(&space, Gmres::new().tolerance(1e-8))?;
    println!("{report}"); // the method, its iterations and the relative residual
    // ANCHOR_END: choice
    assert!(u.l2_error(1.0)? < 1e-6);

    // ANCHOR: matrix
    let csr = windward::sprs::CsMat::new((2, 2), vec![0, 1, 3], vec![0, 0, 1], vec![2.0, -1.0, 2.0]);
    let mut factors = Gmres::new().factor(Arc::new(SparseMatrix::from_csr(&csr)?))?;
    let mut x = [0.0; 2]; // the first guess
    factors.solve(&[2.0, 1.0], &mut x)?;
    // ANCHOR_END: matrix
    assert!(x.iter().all(|x: &f64| (x - 1.0).abs() < 1e-9));
    Ok(())
}
