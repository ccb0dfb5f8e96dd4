//! The one way in from C: the null check, the guard against re-entry and panics, and the
//! translation of errors.

mod arguments;
mod entry;
mod float_mode;
mod host;
mod linear_system;
mod message;
mod panics;
mod shared;

pub(super) use arguments::{input, optional, output, required, size, slot, text};
pub use entry::scdvi_solver;
pub(super) use entry::{
    Call, describe, enter, enter_for_statistics, enter_with_code, free, last_error, new_handle,
    without_handle,
};
pub(super) use host::Host;
pub(super) use linear_system::enter_for_linear_system;
