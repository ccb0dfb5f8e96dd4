//! The threads that a piece of linear algebra may use, and the clock that it must heed.

use faer::Par;
use rayon::prelude::*;

use crate::error::Fault;
use crate::memory;
use crate::problem::Watch;

/// Reading the clock takes about a thousandth as long as this many operations. Unit tests read it
/// more often, so that small matrices meet every way out.
const WORK_BETWEEN_CHECKS: usize = if cfg!(test) { 1 << 9 } else { 1 << 17 };

/// The entries of a large array that are zeroed at a time.
const ZEROED_AT_ONCE: usize = 1 << 21;

/// From this many multiplications on, threads share a dense kernel.
const SHARED_WORK: f64 = 4e6;

/// From this many entries on, they share a pass over an array.
const SHARED_ENTRIES: usize = if cfg!(test) { 1 << 6 } else { 1 << 17 };

#[derive(Clone, Copy)]
pub(super) struct Crew<'c> {
    pub par: Par,
    pub watch: &'c dyn Watch,
}

impl<'c> Crew<'c> {
    /// The current thread, without help.
    pub(super) fn alone(watch: &'c dyn Watch) -> Self {
        Self {
            par: Par::Seq,
            watch,
        }
    }

    /// Those that are worth waking for this many multiplications.
    pub(super) fn for_work(self, work: f64) -> Self {
        if work < SHARED_WORK {
            Self::alone(self.watch)
        } else {
            self
        }
    }

    /// Whether there are threads that are worth waking for a pass over this many entries.
    #[inline]
    pub(super) fn shares(self, entries: usize) -> bool {
        entries >= SHARED_ENTRIES && self.par.degree() > 1
    }

    pub(super) fn check(self) -> Result<(), Fault> {
        self.watch.check()
    }

    pub(super) fn pace(self) -> Pace<'c> {
        Pace {
            watch: self.watch,
            spent: 0,
        }
    }

    /// Cuts `items` to `len`, or pads it with zeros. The first touch of gigabytes takes seconds.
    #[inline]
    pub(super) fn resize<T: Copy + Default + Send>(
        self,
        items: &mut Vec<T>,
        len: usize,
        what: &str,
    ) -> Result<(), Fault> {
        memory::reserve(items, len, what)?;
        while items.len() + ZEROED_AT_ONCE < len {
            self.pad(items, items.len() + ZEROED_AT_ONCE);
            self.check()?;
        }
        self.pad(items, len);
        Ok(())
    }

    #[inline]
    fn pad<T: Copy + Default + Send>(self, items: &mut Vec<T>, len: usize) {
        if self.shares(len.saturating_sub(items.len())) {
            items.par_extend((items.len()..len).into_par_iter().map(|_| T::default()));
        }
        items.resize(len, T::default());
    }

    /// Makes `items` hold `len` zeros.
    pub(super) fn refill<T: Copy + Default + Send>(
        self,
        items: &mut Vec<T>,
        len: usize,
        what: &str,
    ) -> Result<(), Fault> {
        items.clear();
        self.resize(items, len, what)
    }
}

/// Spaces out the checks of a loop whose turns may be short or long.
pub(super) struct Pace<'c> {
    watch: &'c dyn Watch,
    spent: usize,
}

impl Pace<'_> {
    /// Counts the rough number of operations in a turn.
    #[inline]
    pub(super) fn spend(&mut self, work: usize) -> Result<(), Fault> {
        self.spent += work;
        if self.spent < WORK_BETWEEN_CHECKS {
            return Ok(());
        }
        self.spent = 0;
        self.watch.check()
    }
}
