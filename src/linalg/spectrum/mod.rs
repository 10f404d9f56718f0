//! Eigenvalues of matrix pencils.
