//! Making, running and freeing a solver.

pub use super::doorway::scdvi_solver;
use libc::{c_char, c_int};

use super::doorway::{self, enter, enter_with_code, optional, output, size, slot, without_handle};
use super::status;
use crate::Solver;
use crate::error::bad_argument;

/// Makes a solver for `n` unknowns, from 0 to 2^31 - 1, with q = 0 and no f yet.
///
/// On failure `*out` is left alone, and `scdvi_last_error(NULL)` gives the cause.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_solver_new(n: i64, out: *mut *mut scdvi_solver) -> c_int {
    without_handle(|| {
        // SAFETY: the contract of the ABI covers `out`.
        let out = unsafe { slot("out", out) }?;
        out.write(doorway::new_handle(Solver::new(size("n", n)?)?));
        Ok(())
    })
}

/// Frees a solver. NULL is allowed.
///
/// From inside one of its callbacks this stops the solve, no callback of that solver is called
/// again, and the memory is freed when the solve returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_solver_free(s: *mut scdvi_solver) {
    // SAFETY: the contract of the ABI covers the handle.
    unsafe { doorway::free(s) }
}

/// Why the last call on `s` that did not return 0 ended as it did. A solve that converges empties
/// the message. With `s` NULL: why this thread's last call without a handle failed.
///
/// Never NULL. The string belongs to the handle, or to the thread, and later calls overwrite it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_last_error(s: *const scdvi_solver) -> *const c_char {
    // SAFETY: the contract of the ABI covers the handle.
    unsafe { doorway::last_error(s) }
}

/// Sets whether `first`, and the entries that messages name, count from 0 (the default) or from 1.
/// A sparse pattern states its own base.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_index_base(s: *mut scdvi_solver, base: c_int) -> c_int {
    // SAFETY: the contract of the ABI covers the handle.
    unsafe {
        enter(s, |call| {
            if !matches!(base, 0 | 1) {
                return Err(bad_argument!("base = {base}, but must be 0 or 1"));
            }
            call.set_index_base(base as usize);
            Ok(())
        })
    }
}

/// Gives the size that each of the n unknowns and each row of f is expected to have, as positive
/// numbers. For an array that is NULL the solver finds the units itself, as it does by default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_typical_sizes(
    s: *mut scdvi_solver,
    x: *const f64,
    f: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the arrays.
    unsafe {
        enter(s, |call| {
            let n = call.solver.size();
            (call.solver).set_typical_sizes(optional("x", x, n)?, optional("f", f, n)?)
        })
    }
}

/// Solves from the start in `x`, which has n finite entries and need not be feasible. Callbacks
/// must not write to that array.
///
/// Returns `SCDVI_CONVERGED` with the solution in `x`; or a positive code with the best point
/// found in `x`; or a negative code with `x` untouched. If a callback stops the solve before the
/// first iterate is complete, `x` stays the start and there are no results to read. After a
/// positive code, `scdvi_last_error` says what happened, and `scdvi_get_cause` tells a program.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_solve(s: *mut scdvi_solver, x: *mut f64) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and `x`.
    unsafe {
        enter_with_code(s, |call| {
            let outcome = call.solver.solve(output("x", x, call.solver.size())?)?;
            call.explain(call.solver.message());
            Ok(status::of_outcome(outcome))
        })
    }
}
