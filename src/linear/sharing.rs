//! Short passes over arrays, shared among the threads of a crew.
//!
//! Waking a thread takes about as long as a pass over ten thousand rows, and a multigrid cycle makes
//! a hundred such passes. So no thread sleeps between them.

use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

use faer::Par;
use rayon::Yield;

use super::crew::Crew;
use crate::error::Fault;

/// Threads that are awake already share a vector in parts of at least this length.
const LEAST_PART: usize = if cfg!(test) { 1 << 6 } else { 1 << 12 };

/// Raises its flag when it goes, even by a panic.
struct Done<'f>(&'f AtomicBool);

impl Drop for Done<'_> {
    fn drop(&mut self) {
        self.0.store(true, Release);
    }
}

/// Takes jobs by `help` until the flag is up. Other programs may have the core in between.
fn help_until(is_done: &AtomicBool, help: fn() -> Option<Yield>) {
    while !is_done.load(Acquire) {
        if help() != Some(Yield::Executed) {
            std::thread::yield_now();
        }
    }
}

/// Does `work` while the other threads stay awake. It must not be called from within shared work.
pub(super) fn with_threads_awake<R>(par: Par, work: impl FnOnce() -> R) -> R {
    if par == Par::Seq {
        return work();
    }
    let (is_done, awake) = (AtomicBool::new(false), AtomicUsize::new(1));
    let leader = rayon::current_thread_index();
    rayon::in_place_scope(|scope| {
        let _done = Done(&is_done);
        scope.spawn_broadcast(|_, thread| {
            if Some(thread.index()) != leader {
                awake.fetch_add(1, Release);
                help_until(&is_done, rayon::yield_now);
            }
        });
        // A thread that began its wait in the middle of a job would never finish that.
        while awake.load(Acquire) < rayon::current_num_threads() {
            std::thread::yield_now();
        }
        work()
    })
}

/// [`rayon::join`], where the first to finish does not fall asleep.
fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let is_done = AtomicBool::new(false);
    rayon::join(
        || {
            let result = first();
            help_until(&is_done, rayon::yield_local);
            result
        },
        || {
            let _done = Done(&is_done);
            second()
        },
    )
}

type Work<'w, T> = dyn Fn(T, Crew) -> Result<(), Fault> + Sync + 'w;

/// Does `work` on every item, each on a thread of its own if the crew has any.
pub(super) fn spread<I>(crew: Crew, mut items: I, work: &Work<I::Item>) -> Result<(), Fault>
where
    I: ExactSizeIterator<Item: Send> + Send,
{
    if crew.par == Par::Seq || items.len() < 2 {
        return items.try_for_each(|item| work(item, crew));
    }
    let (first, par, watch) = (items.next(), crew.par, crew.watch.alarm());
    let (first, rest) = join(
        || first.map_or(Ok(()), |item| work(item, Crew::alone(watch))),
        || spread(Crew { par, watch }, items, work),
    );
    first.and(rest)
}

/// [`spread`], for work that cannot fail.
pub(super) fn share<I>(crew: Crew, items: I, work: impl Fn(I::Item) + Sync)
where
    I: ExactSizeIterator<Item: Send> + Send,
{
    reduce_shared(crew.par, items, &work, |(), ()| ());
}

/// [`share`], where the results are combined in a fixed order.
pub(super) fn reduce_shared<I, R: Default + Send>(
    par: Par,
    mut items: I,
    work: &(impl Fn(I::Item) -> R + Sync),
    combine: fn(R, R) -> R,
) -> R
where
    I: ExactSizeIterator<Item: Send> + Send,
{
    if par == Par::Seq || items.len() < 2 {
        return items.map(work).reduce(combine).unwrap_or_default();
    }
    let first = items.next();
    let (first, rest) = join(
        || first.map(work).unwrap_or_default(),
        || reduce_shared(par, items, work, combine),
    );
    combine(first, rest)
}

/// The length of each thread's part in a pass over vectors of this length.
pub(super) fn stride(par: Par, len: usize) -> usize {
    let parts = (len / LEAST_PART).clamp(1, par.degree());
    len.div_ceil(parts).max(1)
}

/// What the parts of a pass add up.
pub(super) struct Sums<const K: usize>(pub [f64; K]);

impl<const K: usize> Default for Sums<K> {
    fn default() -> Self {
        Self([0.0; K])
    }
}

impl<const K: usize> Sums<K> {
    pub(super) fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] + other.0[k]))
    }
}
