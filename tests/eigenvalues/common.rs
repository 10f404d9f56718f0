use windward::prelude::*;

pub type Outcome = Result<()>;
pub type Wind<const D: usize> = fn(Point<D>) -> [f64; D];

/// The convective face term.
#[derive(Clone, Copy, PartialEq)]
pub enum Flux {
    None,
    Central,
    Upwind,
}

/// Interior penalty DG for −Δu + b·∇u + cu with the penalty 40/h.
pub fn dg<const D: usize>(
    symmetry: Symmetry,
    flux: Flux,
    b: Wind<D>,
    c: fn(Point<D>) -> f64,
) -> Term<impl Form<D, Scalar = f64>> {
    let weight = |choice| f64::from(flux == choice);
    diffusion(1.0)
        + interior_penalty(1.0).penalty(OverDiameter(40.0)).symmetry(symmetry)
        + advection(b)
        + weight(Flux::Central) * central_flux(b)
        + weight(Flux::Upwind) * upwind_jump(b)
        + reaction(c)
}

/// −Δu + b·∇u = λu on a continuous space, with u = 0 on the boundary.
pub fn conforming<const D: usize>(b: [f64; D], space: &Space<D>) -> Eigenproblem<'static, D> {
    eigen(&(diffusion(1.0) + advection(b) + dirichlet(0.0)), &mass(), space)
}

pub fn rotating(x: Point<2>) -> [f64; 2] {
    [-20.0 * (x.y - 0.5), 20.0 * (x.x - 0.5)]
}

pub fn real(values: impl IntoIterator<Item = f64>) -> Vec<Complex64> {
    values.into_iter().map(Complex64::from).collect()
}

/// Each (re, im), and its conjugate unless it is real.
pub fn with_conjugates(values: &[(f64, f64)]) -> Vec<Complex64> {
    let both =
        |&(re, im): &(f64, f64)| [im, -im].map(|im| Complex64::new(re, im)).into_iter().skip(usize::from(im == 0.0));
    values.iter().flat_map(both).collect()
}

/// The largest distance when each expected value is paired with a found one of its own.
#[track_caller]
pub fn distance(found: &[Complex64], expected: &[Complex64]) -> f64 {
    assert_eq!(found.len(), expected.len(), "found {found:?}, expected {expected:?}");
    let mut left = found.to_vec();
    let mut take_nearest = |value: &Complex64| {
        left.sort_by(|a, b| (b - value).norm().total_cmp(&(a - value).norm()));
        (left.pop().unwrap() - value).norm()
    };
    expected.iter().map(&mut take_nearest).max_by(f64::total_cmp).unwrap()
}

#[track_caller]
pub fn assert_same(found: &[Complex64], expected: &[Complex64], tolerance: f64) {
    let distance = distance(found, expected);
    assert!(distance < tolerance, "off by {distance:e}: found {found:?}, expected {expected:?}");
}

/// The order between the last two errors, on meshes that halve.
pub fn order(errors: &[f64]) -> f64 {
    let order = (errors[errors.len() - 2] / errors[errors.len() - 1]).log2();
    println!("errors {errors:?}, order {order:.2}");
    order
}
