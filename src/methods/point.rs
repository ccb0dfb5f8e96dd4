//! An iterate with what is known at it, and the perturbed problems that some stages solve.

use super::workspace::Vector;
use crate::error::Result;
use crate::memory::refill;
use crate::problem::Bounds;
use crate::terms::Approximation;

pub(crate) struct Point<'w> {
    pub x: Vector<'w>,
    pub f: Vector<'w>,
    /// The approximation step of the current [`Perturbation`].
    pub step: Approximation<Vector<'w>>,
    /// The weighted norm of `step.v`, which line searches reduce.
    pub merit: f64,
}

/// A point near the iterate, at which a difference of f is taken.
#[derive(Default)]
pub(super) struct Probe {
    pub x: Vec<f64>,
    pub f: Vec<f64>,
}

impl Probe {
    pub(super) fn resize(&mut self, n: usize) -> Result<()> {
        refill(&mut self.x, n, 0.0, "the workspace")?;
        refill(&mut self.f, n, 0.0, "the workspace")
    }

    /// Moves each unknown of `x` by its `change`, or the other way where its bounds leave no room.
    pub(super) fn place(&mut self, x: &[f64], bounds: &Bounds, change: impl Fn(usize) -> f64) {
        for (i, (near, &x)) in self.x.iter_mut().zip(x).enumerate() {
            let has_room = |x: &f64| (bounds.lower[i]..=bounds.upper[i]).contains(x);
            let change = change(i);
            *near = [x + change, x - change]
                .into_iter()
                .find(has_room)
                .unwrap_or(x);
        }
    }
}

/// Replaces f by f + shift · Γ(x − center), and rounds the kinks of q by `smoothing`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Perturbation {
    pub shift: f64,
    pub smoothing: f64,
}

impl Perturbation {
    pub(super) const NONE: Self = Self {
        shift: 0.0,
        smoothing: 0.0,
    };
}
