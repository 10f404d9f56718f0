//! Gauss rules on the unit interval.

use std::f64::consts::PI;

/// The `n` points and weights for the weight function (1 − x)^`alpha`. The weights sum to one.
pub(crate) fn gauss_jacobi(n: usize, alpha: usize) -> Vec<(f64, f64)> {
    let roots = jacobi_roots(n, alpha as f64, 0.0);
    let weight = |x: f64| 1.0 / ((1.0 - x * x) * jacobi_slope(n, alpha as f64, 0.0, x).powi(2));
    let total: f64 = roots.iter().map(|&x| weight(x)).sum();
    roots.iter().map(|&x| (0.5 + 0.5 * x, weight(x) / total)).collect()
}

/// The `degree + 1` Gauss–Lobatto points, or the midpoint for degree 0.
pub(crate) fn lobatto_points(degree: usize) -> Vec<f64> {
    if degree == 0 {
        return vec![0.5];
    }
    let inner = jacobi_roots(degree - 1, 1.0, 1.0).into_iter().map(|x| 0.5 + 0.5 * x);
    [0.0].into_iter().chain(inner).chain([1.0]).collect()
}

/// Newton's method, with the roots already found divided out.
fn jacobi_roots(n: usize, alpha: f64, beta: f64) -> Vec<f64> {
    let mut roots: Vec<f64> = Vec::with_capacity(n);
    for k in 0..n {
        let chebyshev = -(PI * (k as f64 + 0.5) / n as f64).cos();
        let mut x = roots.last().map_or(chebyshev, |last| 0.5 * (last + chebyshev));
        for _ in 0..100 {
            let value = jacobi(n, alpha, beta, x);
            let deflation: f64 = roots.iter().map(|root| 1.0 / (x - root)).sum();
            let step = value / (jacobi_slope(n, alpha, beta, x) - value * deflation);
            x -= step;
            if step.abs() < 1e-15 {
                break;
            }
        }
        roots.push(x);
    }
    roots
}

/// The factors in Pₙ = (a x + b) Pₙ₋₁ − c Pₙ₋₂ for Jacobi polynomials on (−1, 1).
pub(crate) fn jacobi_recurrence(n: usize, alpha: f64, beta: f64) -> [f64; 3] {
    if n == 1 {
        return [0.5 * (alpha + beta) + 1.0, 0.5 * (alpha - beta), 0.0];
    }
    let n = n as f64;
    let s = 2.0 * n + alpha + beta;
    [
        (s - 1.0) * s * (s - 2.0),
        (s - 1.0) * (alpha * alpha - beta * beta),
        2.0 * (n + alpha - 1.0) * (n + beta - 1.0) * s,
    ]
    .map(|factor| factor / (2.0 * n * (s - n) * (s - 2.0)))
}

fn jacobi(n: usize, alpha: f64, beta: f64, x: f64) -> f64 {
    let (mut previous, mut current) = (0.0, 1.0);
    for k in 1..=n {
        let [a, b, c] = jacobi_recurrence(k, alpha, beta);
        (previous, current) = (current, (a * x + b) * current - c * previous);
    }
    current
}

fn jacobi_slope(n: usize, alpha: f64, beta: f64, x: f64) -> f64 {
    0.5 * (n as f64 + alpha + beta + 1.0) * jacobi(n - 1, alpha + 1.0, beta + 1.0, x)
}
