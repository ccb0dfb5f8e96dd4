//! C's arguments as Rust values. Each error names the argument.

use std::borrow::Cow;
use std::ffi::CStr;
use std::mem::MaybeUninit;

use libc::c_char;

use crate::error::{Result, bad_argument};
use crate::memory::too_large;

pub(in crate::ffi) fn size(name: &str, value: i64) -> Result<usize> {
    usize::try_from(value).map_err(|_| bad_argument!("{name} = {value} is not a valid size"))
}

pub(in crate::ffi) fn required<F>(name: &str, callback: Option<F>) -> Result<F> {
    callback.ok_or_else(|| bad_argument!("{name} is NULL"))
}

/// An array that the host has filled. An empty one may be null.
///
/// # Safety
///
/// `array` is null, or holds `len` items that nothing writes during `'p`.
pub(in crate::ffi) unsafe fn input<'p, T>(
    name: &str,
    array: *const T,
    len: usize,
) -> Result<&'p [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check(name, array, len)?;
    // SAFETY: the pointer is aligned and not null, and the caller vouches for the length.
    Ok(unsafe { std::slice::from_raw_parts(array, len) })
}

/// [`input`], where null stands for a default.
pub(in crate::ffi) unsafe fn optional<'p, T>(
    name: &str,
    array: *const T,
    len: usize,
) -> Result<Option<&'p [T]>> {
    // SAFETY: the contract is the same.
    (!array.is_null())
        .then(|| unsafe { input(name, array, len) })
        .transpose()
}

/// An array that the library writes. An empty one may be null.
///
/// # Safety
///
/// `array` is null, or has room for `len` doubles that nothing else uses during `'p`.
pub(in crate::ffi) unsafe fn output<'p>(
    name: &str,
    array: *mut f64,
    len: usize,
) -> Result<&'p mut [f64]> {
    if len == 0 {
        return Ok(&mut []);
    }
    check(name, array, len)?;
    // SAFETY: the pointer is aligned and not null, and the caller vouches for the length.
    Ok(unsafe { std::slice::from_raw_parts_mut(array, len) })
}

/// The place for one result.
///
/// # Safety
///
/// `place` is null, or may be written during `'p`.
pub(in crate::ffi) unsafe fn slot<'p, T>(
    name: &str,
    place: *mut T,
) -> Result<&'p mut MaybeUninit<T>> {
    check(name, place, 1)?;
    // SAFETY: the pointer is aligned and not null, and its old content is never read.
    Ok(unsafe { &mut *place.cast() })
}

/// # Safety
///
/// `string` is null, or ends in a NUL and stays as it is during `'p`.
pub(in crate::ffi) unsafe fn text<'p>(name: &str, string: *const c_char) -> Result<Cow<'p, str>> {
    check(name, string, 1)?;
    // SAFETY: the pointer is not null, and the caller vouches for the NUL.
    Ok(unsafe { CStr::from_ptr(string) }.to_string_lossy())
}

fn check<T>(name: &str, array: *const T, len: usize) -> Result<()> {
    if array.is_null() {
        Err(bad_argument!("{name} is NULL"))
    } else if !array.is_aligned() {
        Err(bad_argument!("{name} is not aligned for its type"))
    } else if len > isize::MAX as usize / size_of::<T>() {
        Err(too_large(len as f64 * size_of::<T>() as f64, name))
    } else {
        Ok(())
    }
}
