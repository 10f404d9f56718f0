//! Steady schemes against reference values, exact solutions and orders of convergence.

mod transport;
