//! The step that the host supplies for Algorithm 3.

use std::cell::RefCell;

use super::callback::{UNWRITTEN, VectorCallback, call, check_written};
use crate::error::{Error, Fault, Result};
use crate::options::{Fallback, Method, Options};
use crate::statistics::Tally;

const FALLBACK: &str = "the fallback step";

pub(super) type Step<'a> = Option<RefCell<VectorCallback<'a>>>;

/// A missing step must show at once, and not on the day that Newton's method fails.
pub(super) fn check(step: &Step, options: &Options) -> Result<()> {
    let is_needed = options.method == Method::Hybrid && options.fallback == Fallback::Host;
    if is_needed && step.is_none() {
        let message = "the option fallback is host, but no fallback step is set";
        return Err(Error::State(message.into()));
    }
    Ok(())
}

/// The fault is this process's alone.
pub(super) fn take(step: &Step, tally: &Tally, x: &[f64], next: &mut [f64]) -> Result<(), Fault> {
    next.fill(UNWRITTEN);
    let step = step.as_ref().ok_or(Fault::Undefined(FALLBACK))?;
    call(tally, FALLBACK, || step.borrow_mut()(x, next))?;
    check_written(FALLBACK, next, 0)
}
