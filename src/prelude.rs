//! What a program needs, in one import.

pub use crate::eigen::eigen;
pub use crate::element::{BrezziDouglasMarini, CrouzeixRaviart, Discontinuous, Lagrange, RaviartThomas, VectorOf};
pub use crate::form::{Form, Integrand, bilinear, linear, per_cell, per_region};
pub use crate::io::{ConvergenceTable, Figure, Picture, Plot, Table, TimeSeries, Vtu};
pub use crate::linalg::{Automatic, Direct, Downwind, Gmres};
pub use crate::terms::{Auto, OverDiameter, Symmetry};
pub use crate::terms::{advection, central_flux, diffusion, interior_penalty, jump_penalty, upwind_jump};
pub use crate::terms::{boundary_term, cell_term, face_term};
pub use crate::terms::{dirichlet, dirichlet_component, neumann, robin, zero_mean};
pub use crate::terms::{divergence, flux_advection, grad_div, pressure_gradient};
pub use crate::terms::{mass, reaction, source, time_derivative};
pub use crate::time::{Euler, Integrator, Stepper, TimeDg, equal_steps};
pub use crate::{CellPoint, FacePoint, Jet, Traces};
pub use crate::{Complex64, Matrix, Point, Vector};
pub use crate::{Field, Mesh, Quadrature, Result, Space, Term, with_degree};
