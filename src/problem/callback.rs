//! Calls into the host, and the checks on what it writes.

use std::cell::RefCell;

use super::Reduction;
use crate::error::{Error, Fault, Reply};
use crate::statistics::{Tally, count, timed};
use crate::vector::all_finite;

/// Takes x, and writes a vector or the entries of a matrix.
pub(crate) type VectorCallback<'a> = Box<dyn FnMut(&[f64], &mut [f64]) -> Reply + 'a>;

/// Fills an output before a callback runs. No computation yields a NaN with this payload, and it
/// is a quiet one, so that a host that traps on invalid operations may still copy it.
pub(crate) const UNWRITTEN: f64 = f64::from_bits(0x7ff8_5cd5_0000_5cd5);

/// Output still [`UNWRITTEN`] is an error. Any other that is not finite means "not defined here".
/// `first` is the number of the unknown that `out` begins with.
pub(crate) fn check_written(name: &'static str, out: &[f64], first: usize) -> Result<(), Fault> {
    if all_finite(out) {
        return Ok(());
    }
    let unwritten = |value: &f64| value.abs().to_bits() == UNWRITTEN.to_bits();
    Err(match out.iter().position(unwritten) {
        Some(entry) => Error::Evaluation(format!(
            "{name} reported success but did not write its output for unknown [{}]",
            first + entry
        ))
        .into(),
        None => Fault::Undefined(name),
    })
}

pub(super) fn check_finite(name: &'static str, out: &[f64]) -> Result<(), Fault> {
    all_finite(out).then_some(()).ok_or(Fault::Undefined(name))
}

/// Runs the callback that messages know as `name`, on the host's time.
pub(super) fn call(
    tally: &Tally,
    name: &'static str,
    host: impl FnOnce() -> Reply,
) -> Result<(), Fault> {
    timed(&tally.function_seconds, host).map_err(|refusal| Fault::of(refusal, name))
}

/// An f that is a callback, with the tally of its calls and the processes that share them.
#[derive(Clone, Copy)]
pub(super) struct HostFunction<'p, 'a> {
    pub callback: &'p RefCell<VectorCallback<'a>>,
    pub tally: &'p Tally,
    pub reduction: &'p Reduction<'a>,
}

impl HostFunction<'_, '_> {
    /// Writes f(x), which is finite on success.
    pub(super) fn evaluate(self, x: &[f64], f: &mut [f64]) -> Result<(), Fault> {
        count(&self.tally.function_evaluations);
        f.fill(UNWRITTEN);
        let local = call(self.tally, "f", || self.callback.borrow_mut()(x, f));
        self.reduction
            .agree(local.and_then(|()| check_written("f", f, 0)))
    }
}
