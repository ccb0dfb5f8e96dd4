//! What holds for every form of answer to an active-set query.

use crate::error::Fault;
use crate::vector::all_finite;

pub(super) const QUERY: &str = "the active-set callback";

pub(super) fn check_finite(answer: &[f64]) -> Result<(), Fault> {
    if all_finite(answer) {
        Ok(())
    } else {
        Err(Fault::Undefined(QUERY))
    }
}
