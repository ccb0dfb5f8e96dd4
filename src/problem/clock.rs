//! The time limit and the host's interrupt, which every long stretch of work heeds.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Fault, Reply};

/// What long work asks from time to time. The answer is this process's alone.
pub(crate) trait Watch {
    /// Once it has failed, it fails until the next solve.
    fn check(&self) -> Result<(), Fault>;

    /// What to hand to other threads.
    fn alarm(&self) -> &Alarm;
}

/// The part of the clock that any thread may read.
#[derive(Default)]
pub(crate) struct Alarm {
    deadline: Option<Instant>,
    is_interrupted: AtomicBool,
}

impl Watch for Alarm {
    fn check(&self) -> Result<(), Fault> {
        if self.is_interrupted.load(Ordering::Relaxed) {
            Err(Fault::Stop)
        } else if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Fault::Late)
        } else {
            Ok(())
        }
    }

    fn alarm(&self) -> &Alarm {
        self
    }
}

struct Interrupt<'a> {
    poll: RefCell<Box<dyn FnMut() -> Reply + 'a>>,
    interval: Duration,
    /// It outlasts a solve, so that many short solves do not poll more often than a long one.
    next_poll: Cell<Instant>,
}

/// It is not `Sync`, so the compiler keeps the host's poll on the calling thread.
#[derive(Default)]
pub(crate) struct Clock<'a> {
    alarm: Alarm,
    interrupt: Option<Interrupt<'a>>,
}

impl<'a> Clock<'a> {
    pub(crate) fn set_interrupt(
        &mut self,
        poll: Box<dyn FnMut() -> Reply + 'a>,
        interval: Duration,
    ) {
        self.interrupt = Some(Interrupt {
            poll: RefCell::new(poll),
            interval,
            next_poll: Cell::new(Instant::now()),
        });
    }

    pub(crate) fn clear_interrupt(&mut self) {
        self.interrupt = None;
    }

    /// Allows `seconds` from now, which may be infinite.
    pub(crate) fn start(&mut self, seconds: f64) {
        let limit = Duration::try_from_secs_f64(seconds).ok();
        self.alarm = Alarm {
            deadline: limit.and_then(|limit| Instant::now().checked_add(limit)),
            is_interrupted: AtomicBool::new(false),
        };
    }

    pub(crate) fn has_interrupt(&self) -> bool {
        self.interrupt.is_some()
    }

    /// Whether a check can fail at all.
    pub(super) fn is_set(&self) -> bool {
        self.alarm.deadline.is_some() || self.has_interrupt()
    }
}

impl Watch for Clock<'_> {
    fn check(&self) -> Result<(), Fault> {
        if let Some(interrupt) = &self.interrupt
            && !self.alarm.is_interrupted.load(Ordering::Relaxed)
            && Instant::now() >= interrupt.next_poll.get()
        {
            // After a stop the poll stays due, so that the next solve asks at once.
            match interrupt.poll.borrow_mut()() {
                Ok(()) => interrupt.next_poll.set(Instant::now() + interrupt.interval),
                Err(_) => self.alarm.is_interrupted.store(true, Ordering::Relaxed),
            }
        }
        self.alarm.check()
    }

    fn alarm(&self) -> &Alarm {
        &self.alarm
    }
}
