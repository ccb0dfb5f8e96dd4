//! The state that a callback can reach while its handle is busy.

use std::cell::Cell;
use std::ptr::NonNull;

use super::float_mode::FloatMode;
use crate::{LinearSystem, Statistics};

/// What a handle shares with the adapters of its callbacks.
#[derive(Default)]
pub(super) struct Shared {
    /// A callback has freed the handle, which takes effect when the call that it runs in returns.
    pub freed: Cell<bool>,
    pub float_mode: Cell<FloatMode>,
    /// The counts so far, while the monitor runs.
    pub monitored: Cell<Option<Statistics>>,
    /// The Newton system, while the host's linear solver runs.
    pub linear_system: Cell<Option<NonNull<LinearSystem<'static>>>>,
}
