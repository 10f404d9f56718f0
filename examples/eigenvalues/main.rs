//! Interior penalty DG for −Δu + b·∇u + cu = λu, after L. Duan and Y. Zhang, "The DG Finite Element Method for
//! Convection-Diffusion Eigenvalue Problems" (2022).
//!
//! The paper computes only λ₁ for b = 0, and its tables do not reproduce; their limits do. This goes on to what it
//! sets up: complex eigenvalues, the orders of its theorems, and what a strong wind does to the conditioning.

#[path = "../common/mod.rs"]
mod common;
mod conditioning;
mod orders;
mod printed;
mod scheme;
mod spectra;

fn main() -> std::process::ExitCode {
    common::run(|| {
        let options = common::Options::parse("eigenvalues")?;
        printed::first_eigenvalues(&options)?;
        spectra::constant_wind(&options)?;
        spectra::rotating_wind(&options)?;
        orders::of_eigenvalues(&options)?;
        orders::of_functions(&options)?;
        conditioning::growth(&options)?;
        conditioning::pseudospectra(&options)
    })
}
