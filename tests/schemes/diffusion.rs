//! Interior penalty, SUPG and mixed methods.

use windward::nalgebra::DMatrix;
use windward::prelude::*;

use crate::transport::discontinuous;
use crate::{Function, Power, distorted, order, wave};

pub fn continuous<const D: usize>(mesh: &Mesh<D>, degree: usize) -> Result<Space<D>> {
    with_degree!(degree, R in [1, 2, 3, 4] => Space::new(mesh, Lagrange::<R>))
}

fn wind<const D: usize>() -> Vector<D> {
    Vector::from_fn(|axis, _| [1.0, 0.5, -0.7][axis])
}

/// −div(ε∇u) + β·∇u = f.
pub fn supg<const D: usize>(space: &Space<D>, [epsilon, f, g]: [Function<D>; 3]) -> Result<Field<D>> {
    let equation = diffusion(epsilon) + advection(wind::<D>()) - source(f);
    (equation.streamline_diffusion(wind::<D>(), Auto) + dirichlet(g)).solve(space)
}

/// −div(κ∇u) = f.
pub fn penalised<const D: usize>(
    [kappa, f, g]: [Function<D>; 3],
    symmetry: Symmetry,
) -> Term<impl Form<D, Scalar = f64>> {
    diffusion(kappa) + interior_penalty(kappa).symmetry(symmetry).dirichlet(g) - source(f)
}

fn supg_patch<const D: usize>(mesh: Mesh<D>) -> Result<()> {
    let (a, epsilon) = (Power::slope::<D>(), |x: Point<D>| 0.05 * (1.0 + x[0] * x[D - 1]));
    for degree in 2..=4 {
        let power = Power(degree as i32);
        let u = |x| power.derivative(0, x);
        let drift = |x: Point<D>| wind::<D>().dot(&a) - 0.05 * (a[0] * x[D - 1] + a[D - 1] * x[0]);
        let f = |x| drift(x) * power.derivative(1, x) - epsilon(x) * a.norm_squared() * power.derivative(2, x);
        let error = supg(&continuous(&mesh, degree)?, [&epsilon, &f, &u])?.l2_error(u)?;
        assert!(error < 1e-11, "degree {degree} in {D}D: {error:e}");
    }
    Ok(())
}

#[test]
fn supg_is_consistent_with_a_variable_diffusivity() -> Result<()> {
    supg_patch(distorted(Mesh::unit_interval(5)?)?)?;
    supg_patch(distorted(Mesh::unit_square(4)?)?)?;
    supg_patch(distorted(Mesh::unit_cube(2)?)?)
}

#[test]
fn a_matrix_diffusivity_is_consistent_with_a_fitted_or_a_given_gradient() -> Result<()> {
    let space = discontinuous(&distorted(Mesh::unit_square(3)?)?, 2)?;
    let kappa = |x: Point<2>| Matrix::<2>::new(2.0 + x.x, 0.5 * x.x, 0.1 * x.y, 1.0 + x.y);
    // For u = xy, κ∇u = (2y + xy + x²/2, y²/10 + x + xy), whose divergence is 1.2y + 2x.
    let (u, f) = (|x: Point<2>| x.x * x.y, |x: Point<2>| x.y - (1.2 * x.y + 2.0 * x.x));
    let (rest, faces) = (advection([1.0, 0.0]) - source(f), interior_penalty(kappa).dirichlet(u));
    let fitted = (diffusion(kappa) + rest).streamline_diffusion([1.0, 0.0], 0.001) + faces;
    let given = (diffusion(kappa).with_gradient([1.1, 1.5]) + rest).streamline_diffusion([1.0, 0.0], 0.001) + faces;
    assert!(fitted.solve(&space)?.l2_error(u)? < 1e-11);
    assert!(given.solve(&space)?.l2_error(u)? < 1e-11);
    Ok(())
}

#[test]
fn a_diffusivity_may_jump_at_faces() -> Result<()> {
    let mesh = Mesh::unit_square(4)?;
    let kappa = |x: Point<2>| if x.x < 0.5 { 1.0 } else { 1e-4 };
    let u = |x: Point<2>| x.y + (x.x - 0.5) * 1e-4 / kappa(x);
    for symmetry in [Symmetry::Symmetric, Symmetry::NonSymmetric, Symmetry::Incomplete] {
        // On the continuous element this is Nitsche's method.
        for space in [discontinuous(&mesh, 1)?, continuous(&mesh, 2)?] {
            assert!(penalised([&kappa, &|_| 0.0, &u], symmetry).solve(&space)?.l2_error(u)? < 1e-11);
        }
    }
    let f = |x: Point<2>| wind::<2>().dot(&Vector::from([1e-4 / kappa(x), 1.0]));
    assert!(supg(&continuous(&mesh, 2)?, [&kappa, &f, &u])?.l2_error(u)? < 1e-11);
    Ok(())
}

fn optimal_orders<const D: usize>(mesh: impl Fn(usize) -> Result<Mesh<D>>, n: usize) -> Result<()> {
    let (a, u, gradient) = wave::<D>();
    let laplace = |x| a.norm_squared() * u(x);
    for degree in 1..=2 {
        let sipg = penalised([&|_| 1.0, &laplace, &u], Symmetry::Symmetric);
        let sipg = order(n, |n| sipg.solve(&discontinuous(&mesh(n)?, degree)?)?.l2_error(u))?;
        let f = |x| laplace(x) + wind::<D>().dot(&gradient(x));
        let supg = order(n, |n| supg(&continuous(&mesh(n)?, degree)?, [&|_| 1.0, &f, &u])?.l2_error(u))?;
        for order in [sipg, supg] {
            assert!((order - (degree + 1) as f64).abs() < 0.2, "degree {degree} in {D}D: {sipg}, {supg}");
        }
    }

    let potential = boundary_term(|p: FacePoint<D>| {
        let weighted_normal = p.normal() * u(p.x());
        linear(move |v: &Jet<D, Vector<D>>| v.value().dot(&weighted_normal))
    });
    let mixed =
        (mass() + potential).on_field::<0>() + pressure_gradient() + divergence() - source(laplace).on_field::<1>();
    for (family, expected) in [1.0, 2.0, 2.0].into_iter().enumerate() {
        let space = |mesh: &Mesh<D>| match family {
            0 => Space::new(mesh, (RaviartThomas::<0>, Discontinuous::<0>)),
            1 => Space::new(mesh, (RaviartThomas::<1>, Discontinuous::<1>)),
            _ => Space::new(mesh, (BrezziDouglasMarini::<1>, Discontinuous::<0>)),
        };
        let order = order(n, |n| mixed.solve(&space(&mesh(n)?)?)?.split().0.l2_error(|x| -gradient(x)))?;
        assert!((order - expected).abs() < 0.2, "mixed family {family} in {D}D: {order}");
    }
    Ok(())
}

#[test]
fn orders_are_optimal() -> Result<()> {
    optimal_orders(|n| distorted(Mesh::unit_square(n)?), 8)?;
    optimal_orders(|n| Ok(Mesh::unit_cube(n)?), 4)
}

fn is_coercive<const D: usize>(space: Space<D>) -> Result<bool> {
    let matrix = penalised([&|_| 1.0, &|_| 0.0, &|_| 0.0], Symmetry::Symmetric).matrix(&space)?.to_csr();
    let mut dense = DMatrix::zeros(space.size(), space.size());
    matrix.iter().for_each(|(&value, place)| dense[place] = value);
    Ok(dense.cholesky().is_some())
}

#[test]
fn the_default_penalty_is_coercive_on_stretched_cells_at_the_highest_degree() -> Result<()> {
    let (strip, slab) =
        (Mesh::rectangle([0.0; 2], [1.0, 1e-3], [2, 2])?, Mesh::cuboid([0.0; 3], [1.0, 1.0, 1e-3], [1; 3])?);
    assert!(is_coercive(discontinuous(&strip, 1)?)? && is_coercive(Space::new(&strip, Discontinuous::<8>)?)?);
    assert!(is_coercive(discontinuous(&slab, 1)?)? && is_coercive(discontinuous(&slab, 6)?)?);
    Ok(())
}

#[test]
fn zero_mean_gives_the_multiplier_solution() -> Result<()> {
    // The load is not compatible, so the multiplier takes up its mean.
    let space = continuous(&distorted(Mesh::unit_square(3)?)?, 2)?;
    for rate in [0.0, 2.0] {
        let form = diffusion(1.0) + advection([1.0, 0.5]) + reaction(rate) - source(|x: Point<2>| 1.0 + x.x * x.y);
        let (n, means) = (space.size(), (-source(1.0)).load(&space)?);
        let mut bordered = DMatrix::zeros(n + 1, n + 1);
        form.matrix(&space)?.to_csr().iter().for_each(|(&value, place)| bordered[place] = value);
        (0..n).for_each(|k| (bordered[(k, n)], bordered[(n, k)]) = (means[k], means[k]));
        let load = DMatrix::from_iterator(n + 1, 1, form.load(&space)?.into_iter().chain([0.0]));
        let expected = bordered.lu().solve(&load).unwrap();
        let u = (form + zero_mean()).solve(&space)?;
        assert!(u.coefficients().iter().zip(&expected).all(|(u, expected)| (u - expected).abs() < 1e-12));
    }
    Ok(())
}
