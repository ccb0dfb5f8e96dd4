//! Options by name, and the callbacks that watch or coordinate a solve.

use std::ffi::CString;
use std::sync::LazyLock;

use libc::{c_char, c_int, c_void};

use super::doorway::{describe, enter, scdvi_solver, slot, text};
use crate::{Combine, OptionInfo, OptionRange, Options};

/// Reduction: the sum over all processes.
pub const SCDVI_SUM: c_int = 0;
/// Reduction: the maximum over all processes.
pub const SCDVI_MAX: c_int = 1;

/// Is shown each iterate `x`, from iteration 0 on, with the `stage` that gave it, its `residual`,
/// and the fraction of the `step` that was taken. Any return but 0 stops the solve.
pub type scdvi_monitor = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        iteration: i64,
        stage: *const c_char,
        residual: f64,
        step: f64,
        n: i64,
        x: *const f64,
    ) -> c_int,
>;

/// Is handed a line of text, without a line end. A negative return stops the solve. Any other goes
/// on, so the callback may return what `puts` or `printf` did.
pub type scdvi_log = Option<unsafe extern "C" fn(data: *mut c_void, line: *const c_char) -> c_int>;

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

/// Sets an option from text, as in `scdvi_set_option(s, "method", "hybrid")`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_option(
    s: *mut scdvi_solver,
    name: *const c_char,
    value: *const c_char,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the strings.
    unsafe {
        enter(s, |call| {
            (call.solver.options_mut()).set(&text("name", name)?, &text("value", value)?)
        })
    }
}

/// Sets an option that is a real number, a whole number, or a flag (0 or 1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_option_number(
    s: *mut scdvi_solver,
    name: *const c_char,
    value: f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the string.
    unsafe {
        enter(s, |call| {
            let digits = format!("{value:?}");
            (call.solver.options_mut()).set(&text("name", name)?, digits.trim_end_matches(".0"))
        })
    }
}

/// Gives an option as text that `scdvi_set_option` takes. The string belongs to the handle, and
/// the next call of this function overwrites it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_get_option(
    s: *mut scdvi_solver,
    name: *const c_char,
    value: *mut *const c_char,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle, the string and `value`.
    unsafe {
        enter(s, |call| {
            let setting = call.solver.options().get(&text("name", name)?)?;
            slot("value", value)?.write(call.answer(&setting));
            Ok(())
        })
    }
}

/// The number of options.
#[unsafe(no_mangle)]
pub extern "C" fn scdvi_option_count() -> i64 {
    Options::LIST.len() as i64
}

/// Describes the option at `index`, from 0 to the count less one. `kind` is "real", "integer",
/// "flag" or "choice". Any output may be NULL. The strings never change.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_describe_option(
    index: i64,
    name: *mut *const c_char,
    kind: *mut *const c_char,
    range: *mut *const c_char,
    default_value: *mut *const c_char,
    help: *mut *const c_char,
) -> c_int {
    static TABLE: LazyLock<Vec<[CString; 5]>> =
        LazyLock::new(|| Options::LIST.iter().map(description).collect());
    // SAFETY: the contract of the ABI covers the outputs.
    unsafe { describe(&TABLE, index, [name, kind, range, default_value, help]) }
}

fn description(option: &OptionInfo) -> [CString; 5] {
    let kind = match option.range {
        OptionRange::Real(..) => "real",
        OptionRange::Integer(..) => "integer",
        OptionRange::Flag => "flag",
        OptionRange::Choice(_) => "choice",
    };
    let range = option.range.to_string();
    let default = Options::default().get(option.name).unwrap_or_default();
    [option.name, kind, &range, &default, option.help]
        .map(|text| CString::new(text).unwrap_or_default())
}

/// Sets the monitor, or removes it with NULL. It may call `scdvi_get_statistic` on `s`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_monitor(
    s: *mut scdvi_solver,
    monitor: scdvi_monitor,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callback, whose string and array
    // outlive its call.
    unsafe {
        enter(s, |call| {
            let host = call.host(data);
            match monitor {
                Some(monitor) => call.solver.set_monitor(move |now| {
                    let (iteration, stage) = (now.iteration as i64, now.stage.as_ptr());
                    let (n, x) = (now.x.len() as i64, now.x.as_ptr());
                    host.call_monitor(now.statistics, |data| {
                        monitor(data, iteration, stage, now.residual, now.step, n, x)
                    })
                }),
                None => call.solver.clear_monitor(),
            }
            Ok(())
        })
    }
}

/// Sets the log, or removes it with NULL. Without one the library is silent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_log(
    s: *mut scdvi_solver,
    log: scdvi_log,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callback, whose string ends in a
    // NUL and outlives its call.
    unsafe {
        enter(s, |call| {
            let (host, mut bytes) = (call.host(data), Vec::new());
            match log {
                Some(log) => call.solver.set_log(move |line| {
                    bytes.clear();
                    bytes.extend(line.bytes().chain([0]));
                    host.call(|data| log(data, bytes.as_ptr().cast()).min(0))
                }),
                None => call.solver.clear_log(),
            }
            Ok(())
        })
    }
}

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
