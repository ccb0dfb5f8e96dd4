//! The Newton system, reduced to the range of G. [`crate::terms::Subspace`] gives the notation.
//!
//! [`assembled`] solves it from the entries of ∇f, and [`matrix_free`] from products with it.

mod assembled;
mod assembly;
mod condensed;
mod crew;
mod dense;
mod direct;
mod eigenblocks;
mod fingerprint;
mod host;
mod indices;
mod inverse;
mod kernels;
mod krylov;
mod matrix_free;
mod multigrid;
mod newton_matrix;
mod orientation;
mod pieces;
mod real;
mod relay;
mod request;
mod scaling;
mod setback;
mod sharing;
mod solver;
mod sparse;
#[cfg(test)]
mod tests;
mod triangles;
mod woodbury;

pub(crate) use host::Host;
pub use host::{HostSolver, LinearSystem};
pub(crate) use kernels::solve_tiny;
pub(crate) use multigrid::BoxSweeps;
pub(crate) use newton_matrix::NewtonMatrix;
use orientation::Orientation;
pub(crate) use request::Pivots;
pub(crate) use setback::Setback;
pub(crate) use solver::LinearSolver;
