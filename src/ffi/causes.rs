//! Why a solve did not converge.

use libc::c_int;

use super::doorway::{enter, scdvi_solver, slot};
use crate::Cause;

/// The solve converged.
pub const SCDVI_CAUSE_NONE: c_int = 0;
/// A limit or a callback ended the solve while it was still under way.
pub const SCDVI_CAUSE_UNFINISHED: c_int = 1;
/// The residual is at the level of the rounding or noise in f.
pub const SCDVI_CAUSE_ROUNDING: c_int = 2;
/// No short step lowers the residual, which is not zero.
pub const SCDVI_CAUSE_LOCAL_MINIMUM: c_int = 3;
/// x grows without end.
pub const SCDVI_CAUSE_RUNAWAY: c_int = 4;
/// The Newton matrix is singular at the best point.
pub const SCDVI_CAUSE_SINGULAR: c_int = 5;
/// The steps lead to where a callback is not defined.
pub const SCDVI_CAUSE_UNDEFINED: c_int = 6;
/// Differences of f contradict its Jacobian.
pub const SCDVI_CAUSE_WRONG_JACOBIAN: c_int = 7;
/// The problem has no solution, by a certificate that was checked.
pub const SCDVI_CAUSE_NO_SOLUTION: c_int = 8;
/// The steps gain too little, for none of the other reasons.
pub const SCDVI_CAUSE_NO_PROGRESS: c_int = 9;

fn code(cause: Cause) -> c_int {
    match cause {
        Cause::None => SCDVI_CAUSE_NONE,
        Cause::Unfinished => SCDVI_CAUSE_UNFINISHED,
        Cause::Rounding => SCDVI_CAUSE_ROUNDING,
        Cause::LocalMinimum => SCDVI_CAUSE_LOCAL_MINIMUM,
        Cause::Runaway => SCDVI_CAUSE_RUNAWAY,
        Cause::Singular => SCDVI_CAUSE_SINGULAR,
        Cause::Undefined => SCDVI_CAUSE_UNDEFINED,
        Cause::WrongJacobian => SCDVI_CAUSE_WRONG_JACOBIAN,
        Cause::NoSolution => SCDVI_CAUSE_NO_SOLUTION,
        Cause::NoProgress => SCDVI_CAUSE_NO_PROGRESS,
    }
}

/// Gives the `SCDVI_CAUSE_` constant for the last solve, which must have returned no error.
///
/// `worst` may be NULL. It gets the row that shows the cause most, in the index base, or -1 where
/// there is none. For `SCDVI_CAUSE_RUNAWAY` that is an unknown. Later releases may add causes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_get_cause(
    s: *mut scdvi_solver,
    cause: *mut c_int,
    worst: *mut i64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and both outputs.
    unsafe {
        enter(s, |call| {
            let (found, index) = call.solver.cause()?;
            let cause = slot("cause", cause)?;
            if !worst.is_null() {
                slot("worst", worst)?.write(index.map_or(-1, |i| (i + call.index_base()) as i64));
            }
            cause.write(code(found));
            Ok(())
        })
    }
}
