//! The step that the host supplies for Algorithm 3.

use super::{Problem, UNWRITTEN, check_written};
use crate::error::{Error, Fault, Result};
use crate::{Fallback, Method, Options};

const FALLBACK: &str = "the fallback step";

impl Problem<'_> {
    /// A missing step must show at once, and not on the day that Newton's method fails.
    pub(super) fn check_fallback(&self, options: &Options) -> Result<()> {
        let is_needed = options.method == Method::Hybrid && options.fallback == Fallback::Host;
        if is_needed && self.fallback.is_none() {
            let message = "the option fallback is host, but no fallback step is set";
            return Err(Error::State(message.into()));
        }
        Ok(())
    }

    /// Writes 𝒯(x), which is finite on success.
    pub(crate) fn fall_back(&self, x: &[f64], next: &mut [f64]) -> Result<(), Fault> {
        next.fill(UNWRITTEN);
        let local = match &self.fallback {
            Some(step) => self.call(FALLBACK, || step.borrow_mut()(x, next)),
            None => Err(Fault::Undefined(FALLBACK)),
        };
        (self.reduction).agree(local.and_then(|()| check_written(FALLBACK, next, 0)))
    }
}
