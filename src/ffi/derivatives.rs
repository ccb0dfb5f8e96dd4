//! Derivatives of the solution, and the check of the host's own.

use libc::c_int;

use super::doorway::{enter_with_code, input, output, scdvi_solver, size, slot};
use super::status::{SCDVI_KINK, SCDVI_MISMATCH, SCDVI_OK};
use crate::error::Result;
use crate::memory::{area, copied};
use crate::{Smoothness, Solver};

/// # Safety
///
/// As for [`enter_with_code`], and each array is null or holds n × `count` doubles.
unsafe fn differentiate(
    s: *mut scdvi_solver,
    count: i64,
    (from_name, from): (&str, *const f64),
    (to_name, to): (&str, *mut f64),
    method: fn(&mut Solver<'static>, usize, &[f64], &mut [f64]) -> Result<Smoothness>,
) -> c_int {
    // SAFETY: the contract is the same. The input is copied first, so the arrays may be one.
    unsafe {
        enter_with_code(s, |call| {
            let count = size("count", count)?;
            let len = area(call.solver.size(), count, from_name)?;
            let from = copied(input(from_name, from, len)?, from_name)?;
            let smoothness = method(call.solver, count, &from, output(to_name, to, len)?)?;
            let Smoothness::Kink { unknown } = smoothness else {
                return Ok(SCDVI_OK);
            };
            let place =
                unknown.map_or("on another process".into(), |i| format!("in unknown [{i}]"));
            call.explain(&format!(
                "the solution lies at a kink {place}, so its derivative is one-sided"
            ));
            Ok(SCDVI_KINK)
        })
    }
}

/// After a solve that converged: for each column of `df`, a change of f at the solution, writes the
/// change of x to `dx`. Both are n x count, and may be the same array. One factorization, without
/// regularization, serves all columns.
///
/// `SCDVI_KINK` means that `dx` was written, but holds on one side of a kink only.
/// `SCDVI_ERROR_NOT_ISOLATED` means that there is no derivative.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_sensitivity(
    s: *mut scdvi_solver,
    count: i64,
    df: *const f64,
    dx: *mut f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the arrays.
    unsafe { differentiate(s, count, ("df", df), ("dx", dx), Solver::sensitivity) }
}

/// The adjoint of `scdvi_sensitivity`. For each column of `gradient_x`, the gradient of some
/// function of the solution, it writes that function's gradient by a constant added to f. The
/// derivative by any parameter p is then the inner product of that column with df/dp.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_sensitivity_adjoint(
    s: *mut scdvi_solver,
    count: i64,
    gradient_x: *const f64,
    gradient_f: *mut f64,
) -> c_int {
    let (from, to) = (("gradient_x", gradient_x), ("gradient_f", gradient_f));
    // SAFETY: the contract of the ABI covers the handle and the arrays.
    unsafe { differentiate(s, count, from, to, Solver::sensitivity_adjoint) }
}

/// Holds the Jacobian at `x`, and the active-set answers of custom terms near `x` and near
/// x - f(x), against differences. It runs on one process only.
///
/// It writes the relative error, the row and the column of the worst entry; each output may be
/// NULL, and the indices follow the index base. If that error is above 1e-4 it returns
/// `SCDVI_MISMATCH`, and `scdvi_last_error` describes the entry.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_check_derivatives(
    s: *mut scdvi_solver,
    x: *const f64,
    worst_error: *mut f64,
    row: *mut i64,
    column: *mut i64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle, the array and the outputs.
    unsafe {
        enter_with_code(s, |call| {
            let check = call
                .solver
                .check_derivatives(input("x", x, call.solver.size())?)?;
            if let Ok(place) = slot("worst_error", worst_error) {
                place.write(check.error);
            }
            for (place, index) in [(row, check.row), (column, check.column)] {
                if let Ok(place) = slot("index", place) {
                    place.write((index + call.index_base()) as i64);
                }
            }
            if check.passed() {
                return Ok(SCDVI_OK);
            }
            call.explain(&check.to_string());
            Ok(SCDVI_MISMATCH)
        })
    }
}
