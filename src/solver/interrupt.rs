//! Letting the host stop a solve at any moment.

use std::time::Duration;

use super::Solver;
use crate::error::Reply;

/// Short beside a person's patience, and long beside a poll that takes an interpreter's lock.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

impl<'a> Solver<'a> {
    /// Has the calling thread ask `poll` whether to go on, at most every 50 ms and also within a
    /// factorization. A refusal of either kind ends the solve as [`crate::Outcome::Stopped`].
    pub fn set_interrupt(&mut self, poll: impl FnMut() -> Reply + 'a) {
        self.problem
            .clock
            .set_interrupt(Box::new(poll), POLL_INTERVAL);
    }

    /// Removes the interrupt.
    pub fn clear_interrupt(&mut self) {
        self.problem.clock.clear_interrupt();
    }
}
