//! The vertices that may move, by their rounded gain. Of equal ones, the latest comes first.

use crate::error::Result;
use crate::linear::indices::NONE;
use crate::linear::sparse::ordering::buckets::WHAT;
use crate::memory;

/// Gains are told apart in steps of about a quarter of a mean vertex, from this many below zero.
const LOSSES: i32 = 224;
const BUCKETS: usize = 256;

#[derive(Default)]
pub(super) struct Queue {
    /// The latest entry with each gain, and a bound on the buckets that have one.
    heads: Vec<u32>,
    top: usize,
    /// A vertex, and the entry before it in its bucket.
    entries: Vec<(u32, u32)>,
    shift: u32,
}

impl Queue {
    /// Empties it, for vertices of this mean weight.
    pub(super) fn start_over(&mut self, weight: u32) -> Result<()> {
        self.entries.clear();
        (self.top, self.shift) = (0, weight.ilog2().saturating_sub(2));
        memory::refill(&mut self.heads, BUCKETS, NONE, WHAT)
    }

    /// Any earlier entry of the vertex stays.
    #[inline]
    pub(super) fn push(&mut self, vertex: usize, gain: i32) -> Result<()> {
        let bucket = ((gain >> self.shift) + LOSSES).clamp(0, BUCKETS as i32 - 1) as usize;
        let before = std::mem::replace(&mut self.heads[bucket], self.entries.len() as u32);
        self.top = self.top.max(bucket);
        memory::push(&mut self.entries, (vertex as u32, before), WHAT)
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<usize> {
        self.top = self.heads[..=self.top]
            .iter()
            .rposition(|&head| head != NONE)?;
        let (vertex, before) = self.entries[self.heads[self.top] as usize];
        self.heads[self.top] = before;
        Some(vertex as usize)
    }
}
