//! Where a Jacobian is taken, and how far a difference of f steps from there.

use super::bounds::Bounds;

/// √ε, which balances truncation against rounding.
pub(super) const RELATIVE_STEP: f64 = 1.0 / (1u64 << 26) as f64;

#[derive(Clone, Copy)]
pub(crate) struct Place<'p> {
    pub x: &'p [f64],
    pub f: &'p [f64],
    /// The typical size of each unknown. Zero or absent where none is known.
    pub typical: &'p [f64],
    /// Differences stay within these, if given.
    pub bounds: Option<&'p Bounds>,
}

impl Place<'_> {
    pub(super) fn typical(&self, unknown: usize) -> f64 {
        self.typical.get(unknown).copied().unwrap_or(0.0)
    }

    /// The size that a difference in this unknown is measured by, or zero where nothing tells it.
    ///
    /// Far below its typical size an unknown may have a small solution, or be lost among constants
    /// that cancel in f. A step that follows it down from some distance serves both.
    pub(super) fn size(&self, unknown: usize) -> f64 {
        let (own, typical) = (self.x[unknown].abs(), self.typical(unknown));
        if own == 0.0 {
            typical
        } else {
            own.max(typical.min(1e4 * own)).max(1e-290)
        }
    }
}
