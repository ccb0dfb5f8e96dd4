//! Tells by its diagonal whether a matrix is still like the one that something was made for.

use super::block::WHAT;
use crate::error::Result;
use crate::memory;

/// An entry has changed if it is this many times larger or smaller.
const FACTOR: f64 = 2.0;

/// Empty where nothing has been made.
#[derive(Default)]
pub(super) struct Drift(Vec<f64>);

impl Drift {
    pub(super) fn forget(&mut self) {
        self.0.clear();
    }

    /// Whether no more than this `share` of the `n` entries has changed.
    pub(super) fn is_within(&self, share: f64, n: usize, entry: impl Fn(usize) -> f64) -> bool {
        let has_changed = |&i: &usize| {
            let (old, new) = (self.0[i].abs(), entry(i).abs());
            !(new <= FACTOR * old && old <= FACTOR * new)
        };
        let allowed = (share * n as f64) as usize;
        n == self.0.len() && n > 0 && (0..n).filter(has_changed).nth(allowed).is_none()
    }

    pub(super) fn note(&mut self, n: usize, entry: impl Fn(usize) -> f64) -> Result<()> {
        self.0.clear();
        memory::reserve(&mut self.0, n, WHAT)?;
        self.0.extend((0..n).map(entry));
        Ok(())
    }
}
