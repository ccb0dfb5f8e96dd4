//! Status codes and the version.

use std::ffi::CStr;

use libc::{c_char, c_int};

use crate::{Error, Outcome};

/// Changes only with the soname: within one major version the ABI only grows.
pub const SCDVI_VERSION_MAJOR: c_int = 1;
/// Grows when something is added.
pub const SCDVI_VERSION_MINOR: c_int = 1;
/// Grows when something is mended.
pub const SCDVI_VERSION_PATCH: c_int = 0;

/// The call succeeded.
pub const SCDVI_OK: c_int = 0;
/// The tolerances hold at x, which lies in the domain of q.
pub const SCDVI_CONVERGED: c_int = 0;
/// The option `max_iterations` ended the solve.
pub const SCDVI_ITERATION_LIMIT: c_int = 1;
/// The option `time_limit` ended the solve.
pub const SCDVI_TIME_LIMIT: c_int = 2;
/// No step makes progress: the residual is at rounding level, or no solution is in reach.
pub const SCDVI_STALLED: c_int = 3;
/// A callback asked to stop.
pub const SCDVI_STOPPED: c_int = 4;
/// The sensitivities were written, but the solution lies at a kink, so they are one-sided.
pub const SCDVI_KINK: c_int = 5;
/// The derivative checker found an entry that differences do not confirm.
pub const SCDVI_MISMATCH: c_int = 6;
/// An argument is NULL, out of range, not finite, or at odds with another.
pub const SCDVI_ERROR_ARGUMENT: c_int = -1;
/// The call needs something that is missing, such as f, a pattern or an earlier solve.
pub const SCDVI_ERROR_STATE: c_int = -2;
/// A callback gave an answer that cannot be used, and stepping back did not help.
pub const SCDVI_ERROR_EVALUATION: c_int = -3;
/// A term allows no point at all.
pub const SCDVI_ERROR_EMPTY_DOMAIN: c_int = -4;
/// The request does not fit in memory, or exceeds a size limit.
pub const SCDVI_ERROR_MEMORY: c_int = -5;
/// The solution is not isolated, so it has no derivative.
pub const SCDVI_ERROR_NOT_ISOLATED: c_int = -6;
/// A callback called into the handle that it is running for.
pub const SCDVI_ERROR_BUSY: c_int = -7;
/// A bug in the library, which the message describes. Free the handle.
pub const SCDVI_ERROR_INTERNAL: c_int = -8;

pub(super) fn of_outcome(outcome: Outcome) -> c_int {
    match outcome {
        Outcome::Converged => SCDVI_CONVERGED,
        Outcome::IterationLimit => SCDVI_ITERATION_LIMIT,
        Outcome::TimeLimit => SCDVI_TIME_LIMIT,
        Outcome::Stalled => SCDVI_STALLED,
        Outcome::Stopped => SCDVI_STOPPED,
    }
}

pub(super) fn of_error(error: &Error) -> c_int {
    match error {
        Error::Argument(_) => SCDVI_ERROR_ARGUMENT,
        Error::State(_) => SCDVI_ERROR_STATE,
        Error::Evaluation(_) => SCDVI_ERROR_EVALUATION,
        Error::EmptyDomain(_) => SCDVI_ERROR_EMPTY_DOMAIN,
        Error::Memory(_) => SCDVI_ERROR_MEMORY,
        Error::NotIsolated(_) => SCDVI_ERROR_NOT_ISOLATED,
    }
}

pub(super) fn text(code: c_int) -> &'static CStr {
    match code {
        SCDVI_OK => c"success",
        SCDVI_ITERATION_LIMIT => c"iteration limit reached",
        SCDVI_TIME_LIMIT => c"time limit reached",
        SCDVI_STALLED => c"stalled",
        SCDVI_STOPPED => c"stopped by a callback",
        SCDVI_KINK => c"solution at a kink",
        SCDVI_MISMATCH => c"derivative mismatch",
        SCDVI_ERROR_ARGUMENT => c"bad argument",
        SCDVI_ERROR_STATE => c"call out of order",
        SCDVI_ERROR_EVALUATION => c"evaluation failed",
        SCDVI_ERROR_EMPTY_DOMAIN => c"empty domain",
        SCDVI_ERROR_MEMORY => c"too large for memory",
        SCDVI_ERROR_NOT_ISOLATED => c"solution not isolated",
        SCDVI_ERROR_BUSY => c"solver busy",
        SCDVI_ERROR_INTERNAL => c"internal error",
        _ => c"unknown status",
    }
}

/// The version of the library that is loaded, such as "1.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn scdvi_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// A few words for any status code. The string is never NULL and never changes.
#[unsafe(no_mangle)]
pub extern "C" fn scdvi_status_text(code: c_int) -> *const c_char {
    text(code).as_ptr()
}
