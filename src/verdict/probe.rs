//! A point near the iterate.

use crate::error::Result;
use crate::memory::refill;
use crate::problem::Bounds;

/// A point near the iterate, at which a difference of f is taken.
#[derive(Default)]
pub(crate) struct Probe {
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
