//! The kinds of bad news: errors of a call, a callback's refusal, and faults within a solve.

/// A call that could not be carried out. The text names the cause, and the solver stays usable.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is out of range, not finite, or at odds with another.
    #[error("{0}")]
    Argument(String),
    /// The call needs something that is missing, such as f or an earlier solve.
    #[error("{0}")]
    State(String),
    /// A callback gave an answer that cannot be used, and stepping back did not help.
    #[error("{0}")]
    Evaluation(String),
    /// A term allows no point at all.
    #[error("{0}")]
    EmptyDomain(String),
    /// The request does not fit in memory, or exceeds a size limit.
    #[error("{0}")]
    Memory(String),
    /// The solution is not isolated, so it has no derivative.
    #[error("{0}")]
    NotIsolated(String),
}

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a callback gives no answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    /// Not defined at this point: the solver steps back.
    Undefined,
    /// End the solve, which returns the best point so far.
    Stop,
}

/// What every callback returns.
pub type Reply = Result<(), Refusal>;

/// Why an evaluation within a solve gave no value.
#[derive(Debug, PartialEq)]
pub(crate) enum Fault {
    /// The named callback is not defined at this point; another point may do.
    Undefined(&'static str),
    /// The time limit has passed.
    Late,
    Stop,
    Error(Box<Error>),
}

impl Fault {
    pub(crate) fn of(refusal: Refusal, callback: &'static str) -> Self {
        match refusal {
            Refusal::Undefined => Self::Undefined(callback),
            Refusal::Stop => Self::Stop,
        }
    }

    /// Outside a solve there is no stepping back and no outcome, so every fault is an error.
    pub(crate) fn into_error(self) -> Error {
        match self {
            Self::Undefined(callback) => {
                Error::Evaluation(format!("{callback} is not defined at this point"))
            }
            Self::Late => Error::Evaluation("the time limit has passed".into()),
            Self::Stop => Error::Evaluation("a callback asked to stop".into()),
            Self::Error(error) => *error,
        }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Error(Box::new(error))
    }
}

/// An [`Error::Argument`] with a formatted message.
macro_rules! bad_argument {
    ($($message:tt)*) => { $crate::error::Error::Argument(format!($($message)*)) };
}
pub(crate) use bad_argument;
