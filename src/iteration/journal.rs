//! Counts the iterations, keeps the best point, and tells the host of each iterate.

use std::ffi::CStr;

use super::flow::{Exit, Flow, defined};
use super::observers::Progress;
use super::state::Iteration;
use crate::error::Fault;
use crate::statistics::{Statistics, count};
use crate::verdict::Outcome;

impl Iteration<'_, '_> {
    /// Names the stage that the log shows from here on.
    pub(crate) fn announce(&mut self, stage: &'static CStr) {
        self.stage = stage;
    }

    /// Every method calls this before each step, whether or not the step then succeeds.
    pub(crate) fn begin_iteration(&mut self) -> Flow {
        if self.iterations() >= self.options.max_iterations {
            return Err(Exit::With(Outcome::IterationLimit));
        }
        self.check_time()?;
        count(&self.problem.tally.iterations);
        Ok(())
    }

    pub(crate) fn iterations(&self) -> u64 {
        self.problem.tally.iterations.get()
    }

    /// Keeps the iterate if it is the best so far, and shows it to the log and the monitor.
    pub(super) fn record(&mut self, residual: f64, step: f64) -> Flow {
        let (point, best) = (&self.work.point, &mut self.work.best);
        if best.residual.is_none_or(|least| residual < least) {
            best.x.copy_from_slice(&point.x);
            best.f.copy_from_slice(&point.f);
            best.v.copy_from_slice(&point.step.v);
            best.residual = Some(residual);
        }
        if self.problem.tally.iterations.get() <= 1 || self.first.length == 0.0 {
            self.first.length = self
                .first
                .length
                .max(self.problem.reduction.max_abs(&point.x));
        }
        let mut reply = Ok(());
        if self.observers.log.is_some() || self.observers.monitor.is_some() {
            let statistics = Statistics {
                residual,
                seconds: self.began.elapsed().as_secs_f64(),
                reductions: self.problem.reduction.calls(),
                ..self.problem.tally.read()
            };
            reply = self.observers.show(&Progress {
                iteration: statistics.iterations,
                stage: self.stage,
                residual,
                step,
                x: &point.x,
                statistics,
            });
        }
        // Often only one process has a monitor.
        let stop = reply.map_err(|_| Fault::Stop);
        defined(self.problem.reduction.agree(stop)).map(drop)
    }
}
