//! How an ending passes up from the place that decides it.

use crate::error::{Error, Fault};
use crate::verdict::Outcome;

/// Ends a solve from any depth.
#[derive(Debug)]
pub(crate) enum Exit {
    With(Outcome),
    Error(Box<Error>),
}

/// `Ok` means that the solve goes on.
pub(crate) type Flow<T = ()> = Result<T, Exit>;

impl From<Error> for Exit {
    fn from(error: Error) -> Self {
        Self::Error(Box::new(error))
    }
}

/// Tells "not defined here", from which a method steps back, from the faults that end a solve.
pub(crate) fn defined<T>(result: Result<T, Fault>) -> Flow<Result<T, &'static str>> {
    match result {
        Ok(value) => Ok(Ok(value)),
        Err(Fault::Undefined(callback)) => Ok(Err(callback)),
        Err(Fault::Late) => Err(Exit::With(Outcome::TimeLimit)),
        Err(Fault::Stop) => Err(Exit::With(Outcome::Stopped)),
        Err(Fault::Error(error)) => Err(Exit::Error(error)),
    }
}

/// False, for a step that cannot be had, unless the fault ends the solve.
pub(crate) fn give_up(fault: Fault) -> Flow<bool> {
    defined::<()>(Err(fault)).map(|_| false)
}
