//! The pool that a solver owns. Nothing runs on rayon's global pool, which belongs to the host.

use std::cell::Cell;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::error::{Error, Result};
use crate::machine;
use crate::memory::reserve;

pub(crate) const WORKER_NAME: &str = "scdvi worker";

/// How long the calling thread sleeps at a time while the pool works.
const NAP: Duration = Duration::from_millis(10);

#[derive(Default)]
pub(crate) struct Threads(Option<rayon::ThreadPool>);

impl Threads {
    pub(crate) fn count(&self) -> usize {
        self.0
            .as_ref()
            .map_or(1, rayon::ThreadPool::current_num_threads)
    }

    /// Starts or ends threads as needed. A count of one means the calling thread alone.
    pub(crate) fn resize(&mut self, count: usize) -> Result<()> {
        if count == 1 {
            self.0 = None;
        } else if count != self.count() {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(count)
                .thread_name(|_| WORKER_NAME.into())
                .build();
            let failed = |cause| Error::Memory(format!("cannot start {count} threads: {cause}"));
            let pool = pool.map_err(failed)?;
            // One at a time, or several could count on the same free memory.
            let turn = std::sync::Mutex::new(());
            let claims = pool.broadcast(|_| {
                let _turn = turn.lock();
                claim_kernel_memory()
            });
            claims.into_iter().collect::<Result<()>>()?;
            self.0 = Some(pool);
        }
        Ok(())
    }

    /// Runs `work`, which may use rayon only where it is handed `Par::Rayon`.
    /// Callbacks are not `Send`, so the compiler keeps them out of here.
    pub(crate) fn run<R: Send>(&self, work: impl FnOnce(Par) -> R + Send) -> R {
        match &self.0 {
            Some(pool) => pool.install(|| work(Par::rayon(pool.current_num_threads()))),
            None => work(Par::Seq),
        }
    }

    /// [`Self::run`], while the calling thread wakes now and then for `meanwhile`. Without a pool
    /// it is busy with `work` itself.
    pub(crate) fn run_beside<R: Send>(
        &self,
        work: impl FnOnce(Par) -> R + Send,
        meanwhile: impl Fn(),
    ) -> R {
        let Some(pool) = &self.0 else {
            return work(Par::Seq);
        };
        let (sender, receiver) = mpsc::sync_channel(1);
        let result = pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(work(Par::rayon(pool.current_num_threads())))));
            loop {
                match receiver.recv_timeout(NAP) {
                    Err(RecvTimeoutError::Timeout) => meanwhile(),
                    ending => break ending,
                }
            }
        });
        result.expect("work that sends nothing has panicked, and the scope has passed that on")
    }
}

/// A thread's first large product makes faer allocate twice the last-level cache, and abort if it
/// cannot. So that product is taken here, right after a trial allocation has found the room.
///
/// It also scans the system's cache files, which takes longer than a small solve. So this is called
/// before each of faer's kernels, and not when a solve begins.
pub(crate) fn claim_kernel_memory() -> Result<()> {
    thread_local! {
        static CLAIMED: Cell<bool> = const { Cell::new(false) };
    }
    if !CLAIMED.get() {
        let bytes = 2 * machine::cache_bytes().max(1 << 24) + (1 << 20);
        let mut trial = Vec::<u8>::new();
        reserve(&mut trial, bytes, "the matrix kernels")?;
        drop(std::hint::black_box(trial));

        // The smallest order that faer counts as large.
        const ORDER: usize = 17;
        let (zeros, mut product) = ([0.0; ORDER * ORDER], [0.0; ORDER * ORDER]);
        let zeros = MatRef::from_column_major_slice(&zeros, ORDER, ORDER);
        let product = MatMut::from_column_major_slice_mut(&mut product, ORDER, ORDER);
        matmul(product, Accum::Replace, zeros, zeros, 1.0, Par::Seq);
        CLAIMED.set(true);
    }
    Ok(())
}
