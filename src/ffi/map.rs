//! The map, on whose outputs terms may lie.

use libc::{c_int, c_void};

use super::doorway::{enter, input, optional, output, scdvi_solver, size};
use super::function::{Indices, read_pattern};
use crate::problem::AffineMap;

/// Sets y = A x + offset, where A is `outputs` x n and sparse. Entry k of y counts as unknown n + k
/// in every `scdvi_add_` call, so the problem becomes 0 in f(x) + dq(x) + A^T dp(y).
///
/// `format`, `entries`, `rows` and `columns` are as in `scdvi_set_pattern`, but that `SCDVI_CSR`
/// has `outputs` + 1 offsets. `offset` may be NULL for zero. A map without outputs is none.
///
/// `scdvi_add_coulomb` on outputs takes y as the relative velocity or displacement, normal entry
/// first, and the contact force is minus the multiplier.
///
/// A new map keeps f and the terms on x. With another number of outputs it removes the terms on
/// them. With the same number each of those stays until a new term overlaps it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_map(
    s: *mut scdvi_solver,
    outputs: i64,
    format: c_int,
    entries: i64,
    rows: *const c_void,
    columns: *const c_void,
    values: *const f64,
    offset: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle, and the arrays in the width stated.
    unsafe {
        enter(s, |call| {
            let (outputs, entries) = (size("outputs", outputs)?, size("entries", entries)?);
            let shape = [outputs, call.solver.size()];
            AffineMap::check_size(shape, entries)?;
            if outputs == 0 && entries == 0 {
                let nothing = crate::Pattern::<i32>::triplets(&[], &[]);
                return call.solver.set_map(0, nothing, &[], None);
            }
            let pattern = read_pattern(shape, format, entries, [rows, columns])?;
            let values = input("values", values, entries)?;
            let offset = optional("offset", offset, outputs)?;
            match pattern {
                Indices::Narrow(pattern) => call.solver.set_map(outputs, pattern, values, offset),
                Indices::Wide(pattern) => call.solver.set_map(outputs, pattern, values, offset),
            }
        })
    }
}

/// Writes one multiplier for each output: the member of dp(y) at the point that the last solve
/// returned. It may call the callbacks of custom terms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_get_multipliers(s: *mut scdvi_solver, out: *mut f64) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the array.
    unsafe {
        enter(s, |call| {
            let out = output("out", out, call.solver.outputs())?;
            call.solver.multipliers(out)
        })
    }
}

/// Has the next solve start from these multipliers, one for each output of the present map, in
/// place of zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_multipliers(s: *mut scdvi_solver, start: *const f64) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the array.
    unsafe {
        enter(s, |call| {
            let start = input("start", start, call.solver.outputs())?;
            call.solver.set_multipliers(start)
        })
    }
}
