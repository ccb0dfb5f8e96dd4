//! The callback that joins the processes of a solve.

use libc::{c_int, c_void};

use super::doorway::{enter, scdvi_solver};
use crate::Combine;

/// Reduction: the sum over all processes.
pub const SCDVI_SUM: c_int = 0;
/// Reduction: the maximum over all processes.
pub const SCDVI_MAX: c_int = 1;

/// Combines the `count` values with those of all other processes, in place, by `SCDVI_SUM` or
/// `SCDVI_MAX`. Every process must get the same result. Any return but 0 fails the solve.
pub type scdvi_reduce = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        operation: c_int,
        count: i64,
        values: *mut f64,
    ) -> c_int,
>;

/// Makes `s` one of several processes that each hold a slice of x and its terms; NULL makes it
/// stand alone again.
///
/// All processes then call `scdvi_solve` together, with the same options and the same form of
/// Jacobian, and get the same outcome. That form is products, or none. A dense or sparse Jacobian
/// counts as this process's diagonal block, and affine data couples no processes.
///
/// They also call `scdvi_get_residual`, `scdvi_get_active_set` and the sensitivities together, the
/// last with the same `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_reduction(
    s: *mut scdvi_solver,
    reduce: scdvi_reduce,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callback, whose array is live and
    // has the length that it is told.
    unsafe {
        enter(s, |call| {
            let host = call.host(data);
            match reduce {
                Some(reduce) => call.solver.set_reduction(move |how, values| {
                    let operation = match how {
                        Combine::Sum => SCDVI_SUM,
                        Combine::Max => SCDVI_MAX,
                    };
                    let (count, values) = (values.len() as i64, values.as_mut_ptr());
                    host.call(|data| reduce(data, operation, count, values))
                }),
                None => call.solver.clear_reduction(),
            }
            Ok(())
        })
    }
}
