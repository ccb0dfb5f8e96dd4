//! Sparse matrices are indexed with 32 bits.

use crate::error::{Error, Result};

pub(super) const NONE: u32 = u32::MAX;

pub(super) fn check_index(count: usize) -> Result<u32> {
    i32::try_from(count).map(|count| count as u32).map_err(|_| {
        Error::Memory(format!(
            "the Newton matrix needs {count} entries, and the limit is 2^31 - 1"
        ))
    })
}
