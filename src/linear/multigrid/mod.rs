//! Algebraic multigrid by aggregation, on a matrix whose unknowns are numbered for locality.
//!
//! A scalar field gets plain aggregates of four, which [`forest`] finds once for all Newton steps.
//! A vector field, whose nodes [`layout`] finds, gets [`smoothed`] aggregates that hold the
//! near-null space. Both share the smoother and the cycle, which runs in single precision.

mod aggregation;
mod block;
mod coarsest;
mod drift;
mod finest;
mod forest;
mod hierarchy;
mod layout;
mod method;
mod pieces;
mod placement;
mod plain;
mod relaxation;
mod rows;
mod smoothed;
mod smoother;
mod source;

pub(super) use layout::is_diffusion;
pub(super) use method::{Multigrid, Operand};
pub(crate) use relaxation::BoxSweeps;
