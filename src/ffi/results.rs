//! What the host can read after a solve.

use std::ffi::CString;
use std::sync::LazyLock;

use libc::{c_char, c_int};

use super::doorway::{self, describe, enter, output, scdvi_solver, slot, text};
use crate::error::{Result, bad_argument};
use crate::{Solver, Statistics};

/// Gives a count or time of the last solve, such as "iterations". Inside the monitor it gives the
/// figure so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_get_statistic(
    s: *mut scdvi_solver,
    name: *const c_char,
    value: *mut f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle, the string and `value`.
    unsafe {
        doorway::enter_for_statistics(s, |statistics| {
            let name = text("name", name)?;
            let figure = statistics.get(&name).ok_or_else(|| {
                let names: Vec<_> = Statistics::LIST.iter().map(|entry| entry.0).collect();
                let names = names.join(", ");
                bad_argument!("there is no statistic \"{name}\"; the statistics are {names}")
            })?;
            slot("value", value)?.write(figure);
            Ok(())
        })
    }
}

/// The number of statistics.
#[unsafe(no_mangle)]
pub extern "C" fn scdvi_statistic_count() -> i64 {
    Statistics::LIST.len() as i64
}

/// Describes the statistic at `index`, from 0 to the count less one. Any output may be NULL. The
/// strings never change.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_describe_statistic(
    index: i64,
    name: *mut *const c_char,
    help: *mut *const c_char,
) -> c_int {
    static TABLE: LazyLock<Vec<[CString; 2]>> = LazyLock::new(|| {
        let row =
            |&(name, help)| [name, help].map(|text: &str| CString::new(text).unwrap_or_default());
        Statistics::LIST.iter().map(row).collect()
    });
    // SAFETY: the contract of the ABI covers the outputs.
    unsafe { describe(&TABLE, index, [name, help]) }
}

/// Writes the n entries of x - prox(x - f(x)) at the point that the last solve returned.
///
/// Results can be read until the problem changes or the next solve begins. This function and
/// `scdvi_get_active_set` call the callbacks of custom terms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_get_residual(s: *mut scdvi_solver, out: *mut f64) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the array.
    unsafe { get_vector(s, out, Solver::residual) }
}

/// Writes the n entries of -f(x), which at a solution is a subgradient of q: the multipliers or
/// contact forces. With a map, this and the other results of n entries take f(x) + A^T lambda for f.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_get_subgradient(s: *mut scdvi_solver, out: *mut f64) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the array.
    unsafe { get_vector(s, out, |solver, out| solver.subgradient(out)) }
}

/// Writes n weights y of the rows that prove that an affine problem has no solution: every solution
/// has y . f(x) >= 0, but y . f(x) < 0 for all x within the bounds. The rows whose weight is not zero
/// conflict. Gives `SCDVI_ERROR_STATE` if the last solve found no such proof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_get_certificate(s: *mut scdvi_solver, out: *mut f64) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the array.
    unsafe { get_vector(s, out, |solver, out| solver.certificate(out)) }
}

/// Writes the n diagonal entries of G, the derivative of the prox at the returned point: 0 for an
/// unknown that is held, 1 for one that is free, and between them on a curved or slanted face.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_get_active_set(s: *mut scdvi_solver, out: *mut f64) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the array.
    unsafe { get_vector(s, out, Solver::active_set) }
}

/// # Safety
///
/// As for [`enter`], and `out` is null or has room for n doubles.
unsafe fn get_vector(
    s: *mut scdvi_solver,
    out: *mut f64,
    get: impl FnOnce(&mut Solver<'static>, &mut [f64]) -> Result<()>,
) -> c_int {
    // SAFETY: the contract is the same.
    unsafe {
        enter(s, |call| {
            let out = output("out", out, call.solver.size())?;
            get(call.solver, out)
        })
    }
}
