//! An iterate with what is known at it, and the easier problems that a method may pose.

use super::lent::Vector;
use crate::terms::Approximation;
use crate::verdict::Sample;

pub(crate) struct Point<'w> {
    pub x: Vector<'w>,
    pub f: Vector<'w>,
    /// The approximation step, under the [`Perturbation`] that was last asked for.
    pub step: Approximation<Vector<'w>>,
    /// The weighted norm of `step.v`, which line searches reduce.
    pub merit: f64,
}

impl Point<'_> {
    pub(super) fn sample(&self) -> Sample<'_> {
        Sample {
            x: &self.x,
            f: &self.f,
            v: &self.step.v,
        }
    }
}

/// The iterate with the least residual so far.
pub(crate) struct Best<'w> {
    pub x: Vector<'w>,
    pub f: Vector<'w>,
    pub(super) v: Vector<'w>,
    pub residual: Option<f64>,
}

/// Replaces f by f + shift · Γ(x − center), and rounds the kinks of q by `smoothing`.
///
/// It belongs to the method, which hands it to each call that is to heed it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Perturbation<'c> {
    pub shift: f64,
    pub center: &'c [f64],
    pub smoothing: f64,
}

impl Perturbation<'_> {
    pub(crate) const NONE: Self = Self {
        shift: 0.0,
        center: &[],
        smoothing: 0.0,
    };

    pub(super) fn is_none(self) -> bool {
        self.shift == 0.0 && self.smoothing == 0.0
    }
}
