//! The handle, and the guard that every entry point runs in.

use std::cell::{Cell, RefCell};
use std::ffi::CString;
use std::rc::Rc;
use std::sync::LazyLock;

use libc::{c_char, c_int, c_void};

use super::Host;
use super::arguments::{size, slot};
use super::float_mode::FloatMode;
use super::message::Message;
use super::panics;
use super::shared::Shared;
use crate::error::{Result, bad_argument};
use crate::ffi::status::{self, SCDVI_ERROR_BUSY, SCDVI_ERROR_INTERNAL, SCDVI_OK};
use crate::{Solver, Statistics};

/// A problem with its options, workspace and results. Handles are independent of each other.
pub struct scdvi_solver {
    /// Borrowed for the length of a call, which is how re-entry shows.
    solver: RefCell<Solver<'static>>,
    pub(super) shared: Rc<Shared>,
    index_base: Cell<usize>,
    pub(super) message: Message,
    answer: Message<64>,
}

thread_local! {
    /// Why this thread's last call without a handle failed.
    static MESSAGE: Message = const { Message::new() };
}

/// What the body of an entry point works with.
pub(in crate::ffi) struct Call<'h> {
    pub solver: &'h mut Solver<'static>,
    handle: &'h scdvi_solver,
}

impl Call<'_> {
    /// The number by which the host knows the first unknown.
    pub(in crate::ffi) fn index_base(&self) -> usize {
        self.handle.index_base.get()
    }

    pub(in crate::ffi) fn set_index_base(&self, base: usize) {
        self.handle.index_base.set(base);
    }

    /// The argument `first`, counted from zero.
    pub(in crate::ffi) fn first(&self, first: i64) -> Result<usize> {
        let base = self.index_base();
        (usize::try_from(first).ok())
            .and_then(|first| first.checked_sub(base))
            .ok_or_else(|| bad_argument!("first = {first}, but unknowns count from {base}"))
    }

    /// What the adapter of a callback calls it through.
    pub(in crate::ffi) fn host(&self, data: *mut c_void) -> Host {
        Host::new(data, Rc::clone(&self.handle.shared))
    }

    /// Leaves a message for `scdvi_last_error`, to go with a positive code.
    pub(in crate::ffi) fn explain(&self, message: &str) {
        self.handle.message.set(message, self.index_base());
    }

    /// Keeps `text` for the host to read until the next answer.
    pub(in crate::ffi) fn answer(&self, text: &str) -> *const c_char {
        self.handle.answer.set(text, 0);
        self.handle.answer.as_ptr()
    }
}

/// Runs the body of an entry point, and turns its result into a status code.
///
/// # Safety
///
/// `s` is null, or a live handle that no other thread is using.
pub(in crate::ffi) unsafe fn enter(
    s: *mut scdvi_solver,
    body: impl FnOnce(Call) -> Result<()>,
) -> c_int {
    // SAFETY: the contract is the same.
    unsafe { enter_with_code(s, |call| body(call).map(|()| SCDVI_OK)) }
}

/// [`enter`], for a body that may end with a positive code.
pub(in crate::ffi) unsafe fn enter_with_code(
    s: *mut scdvi_solver,
    body: impl FnOnce(Call) -> Result<c_int>,
) -> c_int {
    // SAFETY: the handle is live, and only ever borrowed shared, so re-entry aliases nothing.
    let Some(handle) = (unsafe { s.as_ref() }) else {
        return without_handle(|| Err(bad_argument!("the solver handle s is NULL")));
    };
    let Ok(mut solver) = handle.solver.try_borrow_mut() else {
        let text = "this solver is busy: a callback may use other handles, but not its own";
        handle.message.set(text, 0);
        return SCDVI_ERROR_BUSY;
    };
    let code = guarded(&handle.message, handle.index_base.get(), |host_mode| {
        handle.shared.float_mode.set(host_mode);
        let solver = &mut solver;
        body(Call { solver, handle })
    });
    drop(solver);
    if handle.shared.freed.get() {
        // SAFETY: the host has given the handle up, and the last borrow of it has ended.
        unsafe { free(s) };
    }
    code
}

/// [`enter`], for an entry point that has no handle.
pub(in crate::ffi) fn without_handle(body: impl FnOnce() -> Result<()>) -> c_int {
    MESSAGE.with(|message| guarded(message, 0, |_| body().map(|()| SCDVI_OK)))
}

pub(super) fn guarded(
    message: &Message,
    base: usize,
    body: impl FnOnce(FloatMode) -> Result<c_int>,
) -> c_int {
    let host_mode = FloatMode::enter_library();
    let code = match panics::catch(|| body(host_mode)) {
        Ok(Ok(code)) => code,
        Ok(Err(error)) => {
            message.set(&error.to_string(), base);
            status::of_error(&error)
        }
        Err(cause) => {
            message.set(&format!("internal error, please report it: {cause}"), 0);
            SCDVI_ERROR_INTERNAL
        }
    };
    host_mode.restore();
    code
}

pub(in crate::ffi) fn new_handle(solver: Solver<'static>) -> *mut scdvi_solver {
    Box::into_raw(Box::new(scdvi_solver {
        solver: RefCell::new(solver),
        shared: Rc::default(),
        index_base: Cell::new(0),
        message: Message::new(),
        answer: Message::new(),
    }))
}

/// Frees the handle now or, from inside one of its callbacks, when the call in progress returns.
///
/// # Safety
///
/// As for [`enter`], and the host does not use `s` again.
pub(in crate::ffi) unsafe fn free(s: *mut scdvi_solver) {
    // SAFETY: the handle is null or live.
    let Some(handle) = (unsafe { s.as_ref() }) else {
        return;
    };
    handle.shared.freed.set(true);
    if handle.solver.try_borrow_mut().is_ok() {
        // SAFETY: the pointer came from `new_handle`, and no call is using it.
        let _ = panics::catch(|| drop(unsafe { Box::from_raw(s) }));
    }
}

/// # Safety
///
/// As for [`enter`].
pub(in crate::ffi) unsafe fn last_error(s: *const scdvi_solver) -> *const c_char {
    // SAFETY: the handle is null or live.
    match unsafe { s.as_ref() } {
        Some(handle) => handle.message.as_ptr(),
        None => MESSAGE.with(Message::as_ptr),
    }
}

/// [`enter`], for a body that only reads statistics, which the monitor may do during a solve.
pub(in crate::ffi) unsafe fn enter_for_statistics(
    s: *mut scdvi_solver,
    body: impl FnOnce(&Statistics) -> Result<()>,
) -> c_int {
    // SAFETY: the handle is null or live.
    if let Some(handle) = unsafe { s.as_ref() }
        && let Some(so_far) = handle.shared.monitored.get()
    {
        return guarded(&handle.message, 0, |_| body(&so_far).map(|()| SCDVI_OK));
    }
    // SAFETY: the contract is the same.
    unsafe { enter(s, |call| body(call.solver.statistics())) }
}

/// Points each output that is not null at its string in one row of `table`.
///
/// # Safety
///
/// Each output is null or may be written.
pub(in crate::ffi) unsafe fn describe<const N: usize>(
    table: &'static LazyLock<Vec<[CString; N]>>,
    index: i64,
    outputs: [*mut *const c_char; N],
) -> c_int {
    without_handle(|| {
        let last = table.len() - 1;
        let row = (table.get(size("index", index)?))
            .ok_or_else(|| bad_argument!("index = {index}, but must be from 0 to {last}"))?;
        for (output, string) in outputs.into_iter().zip(row) {
            // SAFETY: the caller vouches for the outputs.
            if let Ok(output) = unsafe { slot("output", output) } {
                output.write(string.as_ptr());
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::*;

    #[test]
    fn a_panic_becomes_an_error_and_releases_the_handle() {
        let s = new_handle(Solver::new(1).unwrap());
        // SAFETY: the handle is live until the last line.
        unsafe {
            assert_eq!(enter(s, |_| panic!("entry {}", 3)), SCDVI_ERROR_INTERNAL);
            assert!(
                CStr::from_ptr(last_error(s))
                    .to_bytes()
                    .ends_with(b"entry 3")
            );
            assert_eq!(enter(s, |_| Ok(())), SCDVI_OK);
            free(s);
        }
    }
}
