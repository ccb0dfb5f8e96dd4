//! Lets the host's linear solver ask about the Newton system while the handle is busy.

use std::ptr::NonNull;

use libc::{c_int, c_void};

use super::Host;
use super::entry::{enter, guarded, scdvi_solver};
use crate::error::{Error, Result};
use crate::ffi::status::SCDVI_OK;
use crate::{LinearSystem, Reply};

impl Host {
    /// [`Self::call`], during which [`enter_for_linear_system`] finds `system`.
    pub(in crate::ffi) fn call_linear(
        &self,
        system: &LinearSystem,
        callback: impl FnOnce(*mut c_void) -> c_int,
    ) -> Reply {
        self.shared
            .linear_system
            .set(Some(NonNull::from(system).cast()));
        let reply = self.call(callback);
        self.shared.linear_system.set(None);
        reply
    }
}

/// [`enter`], for a body that reads the Newton system.
pub(in crate::ffi) unsafe fn enter_for_linear_system(
    s: *mut scdvi_solver,
    body: impl FnOnce(&LinearSystem) -> Result<()>,
) -> c_int {
    // SAFETY: the handle is null or live.
    if let Some(handle) = unsafe { s.as_ref() }
        && let Some(system) = handle.shared.linear_system.get()
    {
        // SAFETY: the pointer is set only while `call_linear` borrows the system, further up this
        // thread's stack, and `body` cannot keep it.
        let system = unsafe { system.as_ref() };
        return guarded(&handle.message, 0, |_| body(system).map(|()| SCDVI_OK));
    }
    let message = "there is a Newton system only inside the linear solver's callbacks";
    // SAFETY: the contract is the same.
    unsafe { enter(s, |_| Err(Error::State(message.into()))) }
}
