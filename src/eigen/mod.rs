//! Eigenvalues of forms.

pub use crate::linalg::spectrum::SpectrumError;
