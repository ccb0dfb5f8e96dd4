//! The factors, and how threads share the work on them.

use std::ops::Range;

use rayon::prelude::*;

use super::job::{Job, STABLE_MULTIPLIER, WHAT, area};
use super::worker::{Room, Worker};
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::real::Real;
use crate::memory;

#[derive(Default)]
pub(in crate::linear) struct Frontal<T = f64> {
    pub(super) is_cholesky: bool,
    /// The corner, below and beside of each front in turn.
    pub(super) entries: Vec<T>,
    pub(super) swaps: Vec<u32>,
    pub(super) worker: Worker<T>,
    pub(super) vector: Vec<T>,
    pub(super) batch: Vec<T>,
}

/// Fronts that depend on no others, with their part of the factors.
struct Subtree<'s, T> {
    fronts: Range<usize>,
    room: Room<'s, T>,
    /// What its root hands on. `None` if the factorization failed.
    update: Option<Vec<T>>,
    largest_multiplier: f64,
}

impl<T: Real> Frontal<T> {
    /// Whether a failure of these factors says that the matrix is singular.
    pub(in crate::linear::sparse) fn is_stable(&self) -> bool {
        self.worker.largest_multiplier <= STABLE_MULTIPLIER
    }

    /// Says whether the factorization went through. Threads take a subtree each, and then share the
    /// dense kernels of the large fronts near the root.
    pub(in crate::linear::sparse) fn factor(
        &mut self,
        job: Job,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let (n, fronts) = (job.tree.order.len(), &job.tree.fronts);
        self.is_cholesky = job.is_cholesky;
        let len = fronts
            .iter()
            .map(|front| area(front, job.is_cholesky))
            .sum();
        if self.entries.capacity() < len {
            // Growing in place would double the memory, and copy what is of no use.
            self.entries = Vec::new();
            let peaks = job.tree.peaks_of_updates()?;
            // Memory that is reserved but not yet touched would not show in a second test.
            memory::check_available(
                (len + peaks[0] + peaks[1]) as f64 * size_of::<T>() as f64,
                WHAT,
            )?;
            memory::reserve(&mut self.entries, len, WHAT)?;
            self.worker.reserve(peaks)?;
        }
        crew.resize(&mut self.entries, len, WHAT)?;
        memory::refill(&mut self.swaps, n, 0, WHAT)?;
        memory::refill(&mut self.vector, 2 * n, T::default(), WHAT)?;
        self.worker.start(job)?;

        let mut room = Room {
            entries: &mut self.entries,
            swaps: &mut self.swaps,
        };
        let (mut subtrees, mut gaps, mut next) = (Vec::new(), Vec::new(), 0);
        for range in job.tree.share_out(crew.par.degree())? {
            gaps.push((
                next..range.start,
                room.take(&fronts[next..range.start], job),
            ));
            next = range.end;
            let room = room.take(&fronts[range.clone()], job);
            subtrees.push(Subtree {
                fronts: range,
                room,
                update: None,
                largest_multiplier: 0.0,
            });
        }
        if !subtrees.is_empty() {
            let alarm = crew.watch.alarm();
            subtrees
                .par_iter_mut()
                .with_max_len(1)
                .try_for_each(|subtree| subtree.factor(job, Crew::alone(alarm)))?;
        }
        for ((gap, mut room), subtree) in gaps.into_iter().zip(subtrees) {
            self.worker.largest_multiplier = self
                .worker
                .largest_multiplier
                .max(subtree.largest_multiplier);
            match subtree.update {
                Some(update) if self.worker.eliminate(job, gap, &mut room, crew)? => self
                    .worker
                    .adopt(job, subtree.fronts.end - 1, &update, crew)?,
                _ => return Ok(false),
            }
        }
        self.worker
            .eliminate(job, next..fronts.len(), &mut room, crew)
    }
}

impl<T: Real> Subtree<'_, T> {
    fn factor(&mut self, job: Job, crew: Crew) -> Result<(), Fault> {
        let mut worker = Worker::default();
        worker.start(job)?;
        let is_done = worker.eliminate(job, self.fronts.clone(), &mut self.room, crew)?;
        self.largest_multiplier = worker.largest_multiplier;
        self.update = is_done.then(|| worker.into_update(&job.tree.fronts[self.fronts.end - 1]));
        Ok(())
    }
}
