//! Calls into the host, and the checks on what it writes.

use super::Problem;
use crate::error::{Error, Fault, Reply};
use crate::statistics::timed;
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

impl Problem<'_> {
    pub(super) fn call(
        &self,
        name: &'static str,
        host: impl FnOnce() -> Reply,
    ) -> Result<(), Fault> {
        timed(&self.tally.function_seconds, host).map_err(|refusal| Fault::of(refusal, name))
    }
}
