//! The bad news of a linear solver.

use crate::error::Fault;

/// Why a linear system gave no answer. It is the same on all processes.
#[derive(Debug, PartialEq)]
pub(crate) enum Setback {
    /// Singular as far as this solver can tell: a larger shift may help.
    Singular,
    Fault(Fault),
}

impl<T: Into<Fault>> From<T> for Setback {
    fn from(fault: T) -> Self {
        Self::Fault(fault.into())
    }
}
