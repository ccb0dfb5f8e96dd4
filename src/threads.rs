//! The pool that a solver owns. Nothing runs on rayon's global pool, which belongs to the host.

use faer::Par;

use crate::error::{Error, Result};

pub(crate) const WORKER_NAME: &str = "scdvi worker";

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
            self.0 = Some(pool.map_err(failed)?);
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
}
