//! The one way out to C.

use std::cmp::Ordering;
use std::rc::Rc;

use libc::{c_int, c_void};

use super::shared::Shared;
use crate::{Refusal, Reply, Statistics};

/// The `data` of a callback, and the handle that it was set on.
#[derive(Clone)]
pub(in crate::ffi) struct Host {
    data: *mut c_void,
    pub(super) shared: Rc<Shared>,
}

impl Host {
    pub(super) fn new(data: *mut c_void, shared: Rc<Shared>) -> Self {
        Self { data, shared }
    }

    /// Hands `callback` the data, and reads its return code. A host that has freed the handle may
    /// have freed the data too, so it is not called again.
    pub(in crate::ffi) fn call(&self, callback: impl FnOnce(*mut c_void) -> c_int) -> Reply {
        if self.shared.freed.get() {
            return Err(Refusal::Stop);
        }
        let code = self.shared.float_mode.get().within(|| callback(self.data));
        match code.cmp(&0) {
            Ordering::Equal if !self.shared.freed.get() => Ok(()),
            Ordering::Greater => Err(Refusal::Undefined),
            _ => Err(Refusal::Stop),
        }
    }

    /// [`Self::call`], during which the host may read `statistics` from the handle.
    pub(in crate::ffi) fn call_monitor(
        &self,
        statistics: Statistics,
        monitor: impl FnOnce(*mut c_void) -> c_int,
    ) -> Reply {
        self.shared.monitored.set(Some(statistics));
        let reply = self.call(monitor);
        self.shared.monitored.set(None);
        reply
    }
}
