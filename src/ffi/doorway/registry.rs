//! Numbers that stand for handles. Unlike an address, a number is never used twice, so a stale one
//! can be told from a live one. Only a host that asks for a number touches this table.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ptr;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{PoisonError, RwLock};

use libc::c_void;

static NEXT_ID: AtomicI64 = AtomicI64::new(1);
/// The address of the host's data, by the number of its handle.
static LIVE: RwLock<BTreeMap<i64, usize>> = RwLock::new(BTreeMap::new());

/// A handle's place in the table, if it has one.
#[derive(Default)]
pub(super) struct Registration(Cell<Option<i64>>);

impl Registration {
    /// Files `data` under the handle's number, and returns that.
    pub(super) fn set(&self, data: *mut c_void) -> i64 {
        let id = (self.0.get()).unwrap_or_else(|| NEXT_ID.fetch_add(1, Ordering::Relaxed));
        let mut live = LIVE.write().unwrap_or_else(PoisonError::into_inner);
        live.insert(id, data.expose_provenance());
        self.0.set(Some(id));
        id
    }

    pub(super) fn remove(&self) {
        if let Some(id) = self.0.take() {
            let mut live = LIVE.write().unwrap_or_else(PoisonError::into_inner);
            live.remove(&id);
        }
    }
}

/// The data that is filed under `id`, or null.
pub(in crate::ffi) fn look_up(id: i64) -> *mut c_void {
    let live = LIVE.read().unwrap_or_else(PoisonError::into_inner);
    (live.get(&id)).map_or(ptr::null_mut(), |&at| ptr::with_exposed_provenance_mut(at))
}
