//! What a solver did.

use std::borrow::Cow;
use std::fmt;

/// How a system was solved.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Cell by cell along the flow.
    Downwind,
    /// By a sparse LU factorisation.
    Direct,
    /// By preconditioned GMRES.
    Gmres,
    /// By a solver from outside this crate, with its name.
    Custom(Cow<'static, str>),
}

/// What a solver did. It prints as one line.
#[derive(Clone, Debug)]
pub struct Report {
    pub(super) method: Method,
    pub(super) residual: f64,
    pub(super) iterations: usize,
    pub(super) cycles: usize,
    pub(super) largest_cycle: usize,
    /// The cells of the cycles that sweeping left to another method.
    pub(super) handed_over: usize,
}

impl Report {
    /// The report of your own solver. The residual is filled in when the answer is checked.
    pub fn new(name: impl Into<Cow<'static, str>>) -> Self {
        Self::of(Method::Custom(name.into()), f64::NAN)
    }

    pub(crate) fn of(method: Method, residual: f64) -> Self {
        Self { method, residual, iterations: 0, cycles: 0, largest_cycle: 0, handed_over: 0 }
    }

    /// Sets the number of iterations.
    #[must_use]
    pub fn with_iterations(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }

    /// The method that gave the answer.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The relative residual ‖b − Ax‖₂ / ‖b‖₂ of the answer; NaN until it has been checked.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The iterations of GMRES, the refinement steps after an LU solve, or the most sweeps that any cell took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The number of groups of cells that a downwind solve found to depend on each other in a circle.
    pub fn cycles(&self) -> usize {
        self.cycles
    }

    /// The number of cells in the largest such group, or 0.
    pub fn largest_cycle(&self) -> usize {
        self.largest_cycle
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count| if count == 1 { "" } else { "s" };
        let (name, step) = match &self.method {
            Method::Downwind => ("downwind solve", "sweep"),
            Method::Direct => ("sparse LU", "refinement step"),
            Method::Gmres => ("GMRES", "iteration"),
            Method::Custom(name) => (name.as_ref(), "iteration"),
        };
        f.write_str(name)?;
        if self.iterations > 0 {
            write!(f, ", {} {step}{}", self.iterations, plural(self.iterations))?;
        }
        if self.cycles > 0 {
            write!(f, ", {} cycle{} of up to {} cells", self.cycles, plural(self.cycles), self.largest_cycle)?;
        }
        if self.handed_over > 0 {
            write!(f, ", {} cells solved together because sweeps converged slowly", self.handed_over)?;
        }
        if self.residual.is_nan() { Ok(()) } else { write!(f, ", relative residual {:.1e}", self.residual) }
    }
}
