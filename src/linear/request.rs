//! What a solve must reach, and the norm that measures it.

use super::Orientation;

/// What one solve is asked for.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub orientation: Orientation,
    pub tolerance: f64,
}

/// Turns a slot's residual into that of equation (5.19), in the norm of the merit function.
/// Rows of huge curvature would otherwise drown out the rest.
#[inline]
pub(super) fn residual_weight(metric: f64, unit: f64, curvature: f64) -> f64 {
    (unit * (metric + curvature.abs())).recip()
}
