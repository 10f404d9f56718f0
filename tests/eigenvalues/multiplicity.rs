//! A multiple eigenvalue comes with all its copies.

use windward::prelude::*;

use crate::common::*;

/// The unit square in n × n squares, each cut by both diagonals, which keeps the square's symmetry.
fn criss_cross(n: usize) -> Result<Mesh<2>> {
    let mut vertices = Vec::from_iter(Mesh::unit_square(n)?.vertices());
    let mut cells = Vec::new();
    for first in (0..n * n).map(|square| square + square / n) {
        let corners = [first, first + 1, first + n + 2, first + n + 1];
        cells.extend((0..4).map(|side| [corners[side], corners[(side + 1) % 4], vertices.len()]));
        vertices.push(vertices[first].lerp(&vertices[corners[2]], 0.5));
    }
    Ok(Mesh::new(vertices, cells)?)
}

fn two_cubes(n: usize) -> Result<Mesh<3>> {
    let cube = Mesh::unit_cube(n)?;
    let vertices = cube.vertices().chain(cube.vertices().map(|x| x + Vector::from([2.0, 0.0, 0.0])));
    let copy = |offset: usize| {
        let cells = cube.cells().map(|cell| cell.vertices().collect::<Vec<_>>());
        cells.map(move |vertices| [0, 1, 2, 3].map(|k| vertices[k] + offset))
    };
    Ok(Mesh::new(vertices, copy(0).chain(copy(cube.vertex_count())))?)
}

/// Compares with the dense solver, and returns how many eigenvalues repeat the one before.
fn repeats<const D: usize>(space: &Space<D>, count: usize) -> Result<usize> {
    let problem = conforming([0.0; D], space);
    let all = problem.all()?;
    let whole_groups = all.iter().filter(|value| value.re < all[count - 1].re + 1e-7).count();
    for shift in [0.0, -2000.0] {
        let modes = problem.nearest(shift, count)?;
        assert_same(&modes.values(), &all[..whole_groups], 1e-7);
        let matrix = mass().matrix(space)?;
        for (i, mode) in modes.iter().enumerate() {
            assert!(mode.function().im().l2_norm()? < 1e-12);
            let weighted = matrix.apply(mode.function().re().coefficients())?;
            for other in &modes[..i] {
                let product: Complex64 =
                    other.function().coefficients().iter().zip(&weighted).map(|(x, y)| x * y).sum();
                assert!(product.norm() < 1e-6);
            }
        }
    }
    Ok(all[..count].windows(2).filter(|pair| (pair[0] - pair[1]).norm() < 1e-7).count())
}

#[test]
fn forty_one_on_a_criss_cross_square() -> Outcome {
    // These are the (j, k) with j² + k² ≤ 61. Five have j = k, and the mesh keeps (j, k) and (k, j) equal.
    assert_eq!(repeats(&Space::new(&criss_cross(6)?, Lagrange::<3>)?, 41)?, 18);
    Ok(())
}

#[test]
fn a_one_way_diagonal_splits_the_doubles() -> Outcome {
    assert_eq!(repeats(&Space::new(&Mesh::unit_square(6)?, Lagrange::<2>)?, 10)?, 0);
    Ok(())
}

#[test]
fn twenty_on_two_copies_of_a_cube() -> Outcome {
    assert!(repeats(&Space::new(&two_cubes(4)?, Lagrange::<2>)?, 20)? > 10);
    Ok(())
}

#[test]
fn a_count_that_cuts_a_group_gets_all_of_it() -> Outcome {
    let cubes = Space::new(&two_cubes(3)?, Lagrange::<2>)?;
    assert_eq!(conforming([1.0, 1.0, 1.0], &cubes).nearest(0.0, 1)?.len(), 2);

    let space = Space::new(&Mesh::unit_square(4)?, Discontinuous::<2>)?;
    let problem = windward::eigen::eigen(&dg(Symmetry::Symmetric, Flux::Upwind, rotating, |_| 0.0), &mass(), &space);
    let values = problem.nearest(0.0, 2)?.values();
    assert!(values.len() == 3 && values[1].im.abs() > 1.0 && values[1] == values[2].conj());
    assert_same(
        &problem.nearest(Complex64::new(50.0, 20.0), 1)?.values(),
        &[Complex64::new(values[1].re, values[1].im.abs())],
        1e-8,
    );
    Ok(())
}
