//! Discontinuous Galerkin on the unit step, in the Lagrange basis ℓⱼ on the right Radau points.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::Complex64;
use crate::quadrature::gauss_jacobi;

/// Function `k` of the Lagrange basis on `nodes`.
pub(super) fn lagrange(nodes: &[f64], k: usize, s: f64) -> f64 {
    (0..nodes.len()).filter(|&j| j != k).map(|j| (s - nodes[j]) / (nodes[k] - nodes[j])).product()
}

/// Its derivative.
pub(super) fn lagrange_slope(nodes: &[f64], k: usize, s: f64) -> f64 {
    let others = || (0..nodes.len()).filter(|&j| j != k);
    let factor = |j: usize, varied: usize| if j == varied { 1.0 } else { s - nodes[j] } / (nodes[k] - nodes[j]);
    others().map(|varied| others().map(|j| factor(j, varied)).product::<f64>()).sum()
}

/// One eigenvalue of W⁻¹K, where K = ∫ ℓᵢ ℓⱼ′ + ℓᵢ(0) ℓⱼ(0) and W is the diagonal mass matrix.
pub(super) struct Mode {
    pub shift: Complex64,
    /// Its column of the eigenvector matrix V, and its row of V⁻¹.
    pub right: Vec<Complex64>,
    pub left: Vec<Complex64>,
}

pub(super) struct Radau {
    pub nodes: Vec<f64>,
    /// ∫ ℓᵢ, which is also the diagonal of the mass matrix.
    pub weights: Vec<f64>,
    /// The real one, if any, is exactly real. Complex ones are followed by their conjugates.
    pub modes: Vec<Mode>,
}

impl Radau {
    #[inline(never)]
    pub fn new(degree: usize) -> Self {
        let nodes: Vec<_> = gauss_jacobi(degree, 1).into_iter().map(|(s, _)| s).chain([1.0]).collect();
        let (n, gauss) = (nodes.len(), gauss_jacobi(degree + 1, 0));
        let weights: Vec<f64> = (0..n).map(|i| gauss.iter().map(|&(s, w)| w * lagrange(&nodes, i, s)).sum()).collect();
        let jump = |i, j| lagrange(&nodes, i, 0.0) * lagrange(&nodes, j, 0.0);
        let matrix =
            Mat::from_fn(n, n, |i, j| Complex64::from(lagrange_slope(&nodes, j, nodes[i]) + jump(i, j) / weights[i]));
        let eigen = matrix.eigen().expect("these few small matrices have simple eigenvalues");

        // Scaled to end in 1, a real eigenvalue's vector is real and a conjugate's vector is the conjugate.
        let mut pairs: Vec<(Complex64, Vec<Complex64>)> = Vec::new();
        for k in 0..n {
            let (shift, vector) = (eigen.S()[k], (0..n).map(|i| eigen.U()[(i, k)] / eigen.U()[(n - 1, k)]));
            if shift.im.abs() < 1e-6 {
                pairs.push((shift.re.into(), vector.map(|entry| entry.re.into()).collect()));
            } else if shift.im > 0.0 {
                pairs.push((shift, vector.clone().collect()));
                pairs.push((shift.conj(), vector.map(|entry| entry.conj()).collect()));
            }
        }
        let inverse = Mat::from_fn(n, n, |i, k| pairs[k].1[i]).partial_piv_lu().inverse();
        let mode = |(k, (shift, right))| Mode { shift, right, left: (0..n).map(|j| inverse[(k, j)]).collect() };
        Self { nodes, weights, modes: pairs.into_iter().enumerate().map(mode).collect() }
    }
}
