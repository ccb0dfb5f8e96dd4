//! What the assembly reads.

use crate::problem::{Matrix, NearNullSpace};
use crate::terms::Subspace;

pub(super) const WHAT: &str = "the Newton matrix";

/// What K is made of. Unlike the problem, these may cross threads.
#[derive(Clone, Copy)]
pub(in crate::linear) struct Parts<'s> {
    pub jacobian: &'s Matrix,
    /// Whether the Jacobian, less its low-rank part, is symmetric.
    pub symmetric: bool,
    pub near_null_space: &'s NearNullSpace,
    pub subspace: &'s Subspace,
    pub metric: &'s [f64],
    pub units: &'s [f64],
    pub shift: f64,
    /// Changes whenever the Jacobian's pattern does.
    pub revision: u64,
}
