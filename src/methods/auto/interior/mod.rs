//! One regularized primal-dual path through the interior of the domain of q.
//!
//! Its length hardly depends on how far the active set has to move, or on whether the Newton
//! matrix is singular at the solution. Its matrix is ∇f plus the curvature of the barriers, in the
//! form of any other [`crate::terms::Subspace`], so every linear solver serves.

mod conflict;
mod course;
mod finish;
mod start;
mod state;
mod step;

pub(super) use course::{applies, follow};
pub(super) use state::Path;
