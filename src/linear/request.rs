//! What a solve must reach, and the norm that measures it.

use super::Orientation;

/// Where a sparse factorization may look for pivots.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Pivots {
    /// Anywhere, if those of its order fail. That takes many times as long.
    #[default]
    Free,
    /// Only within the fronts of its order. A monotone matrix with a shift needs no others, so
    /// where they fail, a larger shift is the cheaper remedy.
    InOrder,
}

/// What one solve is asked for.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub orientation: Orientation,
    pub tolerance: f64,
    /// Whether a substitution with factors may be taken as it comes, as long as they seem accurate.
    pub is_estimate: bool,
}

impl Request {
    pub(super) fn new(orientation: Orientation, tolerance: f64) -> Self {
        Self {
            orientation,
            tolerance,
            is_estimate: false,
        }
    }
}

/// Turns a slot's residual into that of equation (5.19), in the norm of the merit function.
/// Rows of huge curvature would otherwise drown out the rest.
#[inline]
pub(super) fn residual_weight(metric: f64, unit: f64, curvature: f64) -> f64 {
    (unit * (metric + curvature.abs())).recip()
}
