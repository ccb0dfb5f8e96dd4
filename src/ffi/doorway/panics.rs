//! A panic is a bug, but it must neither unwind into the host nor write to its terminal.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::threads::WORKER_NAME;

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `body`, and returns the text of its panic if it has one.
pub(super) fn catch<R>(body: impl FnOnce() -> R) -> Result<R, String> {
    silence_own_panics();
    let outer = GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(body));
    GUARDED.set(outer);
    result.map_err(|cause| match cause.downcast::<String>() {
        Ok(text) => *text,
        Err(cause) => (*cause.downcast_ref::<&str>().unwrap_or(&"a panic")).into(),
    })
}

/// The hook belongs to the library's own copy of Rust's runtime. Where a host shares that copy,
/// its panics go on to the hook that it had.
fn silence_own_panics() {
    static INSTALLED: Once = Once::new();
    // Taking the hook would itself panic on a thread that is unwinding.
    if INSTALLED.is_completed() || std::thread::panicking() {
        return;
    }
    INSTALLED.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() && std::thread::current().name() != Some(WORKER_NAME) {
                earlier(info);
            }
        }));
    });
}
