//! Options by name.

use std::ffi::CString;
use std::sync::LazyLock;

use libc::{c_char, c_int};

use super::doorway::{describe, enter, scdvi_solver, slot, text};
use crate::{OptionInfo, OptionRange, Options};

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
