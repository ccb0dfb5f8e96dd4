//! How a solve ends, and what the host hears on the way.

use std::ffi::CStr;
use std::fmt::{self, Write};
use std::time::Instant;

use super::Run;
use super::workspace::Vector;
use crate::error::{Error, Fault, Reply};
use crate::statistics::Statistics;

/// How a solve ended. In every case x holds the best point found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "a solve may end without having converged"]
pub enum Outcome {
    /// The tolerances hold at x, which lies in the domain of q.
    Converged,
    /// The option `max_iterations` ended it.
    IterationLimit,
    /// The option `time_limit` ended it.
    TimeLimit,
    /// No step makes progress: the residual is at rounding level, or no solution is in reach.
    Stalled,
    /// A callback asked to stop.
    Stopped,
}

/// Ends a solve from any depth.
#[derive(Debug)]
pub(crate) enum Exit {
    With(Outcome),
    Error(Box<Error>),
}

/// `Ok` means that the solve goes on.
pub(crate) type Flow<T = ()> = Result<T, Exit>;

impl From<Error> for Exit {
    fn from(error: Error) -> Self {
        Self::Error(Box::new(error))
    }
}

/// Tells "not defined here", from which a method steps back, from the faults that end a solve.
pub(super) fn defined<T>(result: Result<T, Fault>) -> Flow<Result<T, &'static str>> {
    match result {
        Ok(value) => Ok(Ok(value)),
        Err(Fault::Undefined(callback)) => Ok(Err(callback)),
        Err(Fault::Stop) => Err(Exit::With(Outcome::Stopped)),
        Err(Fault::Error(error)) => Err(Exit::Error(error)),
    }
}

/// False, for a step that cannot be had, unless the fault ends the solve.
pub(super) fn give_up(fault: Fault) -> Flow<bool> {
    defined::<()>(Err(fault)).map(|_| false)
}

/// What a monitor is shown of each iterate.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress<'p> {
    /// The number of iterations so far, which is 0 at the start.
    pub iteration: u64,
    /// The stage or method that gave this iterate.
    pub stage: &'static CStr,
    /// For a box, the norm of x − prox(x − f(x)); otherwise that of Γ(x − d), its like in the metric.
    pub residual: f64,
    /// The fraction of the step that was taken.
    pub step: f64,
    /// The iterate.
    pub x: &'p [f64],
    /// The counts so far.
    pub statistics: Statistics,
}

type Monitor<'a> = Box<dyn FnMut(&Progress) -> Reply + 'a>;
type Log<'a> = Box<dyn FnMut(&str) -> Reply + 'a>;

#[derive(Default)]
pub(crate) struct Observers<'a> {
    pub monitor: Option<Monitor<'a>>,
    pub log: Option<Log<'a>>,
    line: String,
}

impl Observers<'_> {
    fn write(&mut self, text: fmt::Arguments) -> Reply {
        let Some(log) = &mut self.log else {
            return Ok(());
        };
        self.line.clear();
        // Writing to a string cannot fail.
        let _ = self.line.write_fmt(text);
        log(&self.line)
    }

    fn show(&mut self, progress: &Progress) -> Reply {
        let Progress {
            iteration,
            residual,
            step,
            ..
        } = *progress;
        let stage = progress.stage.to_str().unwrap_or_default();
        let evaluations = progress.statistics.function_evaluations;
        if iteration == 0 {
            self.write(format_args!(" iter   residual      step  f calls  stage"))?;
        }
        let (residual, step) = (Scientific(residual), Scientific(step));
        self.write(format_args!(
            "{iteration:5}  {residual:9.3}  {step:8.2}  {evaluations:7}  {stage}"
        ))?;
        self.monitor.as_mut().map_or(Ok(()), |call| call(progress))
    }

    /// The last line of the log. The solve is over, so a request to stop changes nothing.
    pub(crate) fn summarize(&mut self, outcome: Outcome, statistics: &Statistics) {
        let ending = match outcome {
            Outcome::Converged => "converged",
            Outcome::IterationLimit => "reached the iteration limit",
            Outcome::TimeLimit => "reached the time limit",
            Outcome::Stalled => "stalled",
            Outcome::Stopped => return,
        };
        let _ = self.write(format_args!(
            "{ending} after {} iterations, with residual {:.3}",
            statistics.iterations,
            Scientific(statistics.residual)
        ));
    }
}

/// So many seconds after an instant, on this process.
#[derive(Clone, Copy)]
pub(super) struct Deadline(Instant, f64);

impl Deadline {
    pub(super) fn has_passed(self) -> bool {
        self.1.is_finite() && self.0.elapsed().as_secs_f64() >= self.1
    }
}

/// Shows a number as C's `%e` does, so that a column of them lines up.
struct Scientific(f64);

impl fmt::Display for Scientific {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        use std::io::Write;
        // On the stack, since a re-solve allocates nothing.
        let mut buffer = std::io::Cursor::new([0; 32]);
        write!(buffer, "{:.*e}", out.precision().unwrap_or(6), self.0).map_err(|_| fmt::Error)?;
        let text = String::from_utf8_lossy(&buffer.get_ref()[..buffer.position() as usize]);
        match text
            .split_once('e')
            .map(|(digits, power)| (digits, power.parse::<i32>()))
        {
            Some((digits, Ok(power))) => write!(out, "{digits}e{power:+03}"),
            _ => write!(out, "{text:>0$}", out.width().unwrap_or(0)),
        }
    }
}

/// The iterate with the least residual so far.
pub(super) struct Best<'w> {
    pub x: Vector<'w>,
    pub f: Vector<'w>,
    pub residual: Option<f64>,
}

impl Run<'_, '_> {
    /// Keeps the iterate if it is the best so far, and shows it to the log and the monitor.
    pub(super) fn record(&mut self, residual: f64, step: f64) -> Flow {
        let (point, best) = (&self.work.point, &mut self.work.best);
        if best.residual.is_none_or(|least| residual < least) {
            best.x.copy_from_slice(&point.x);
            best.f.copy_from_slice(&point.f);
            best.residual = Some(residual);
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

    /// Every method calls this before each step, whether or not the step then succeeds.
    pub(super) fn begin_iteration(&mut self) -> Flow {
        if self.iterations() >= self.options.max_iterations {
            return Err(Exit::With(Outcome::IterationLimit));
        }
        self.check_time()?;
        crate::statistics::count(&self.problem.tally.iterations);
        Ok(())
    }

    pub(super) fn iterations(&self) -> u64 {
        self.problem.tally.iterations.get()
    }

    pub(super) fn deadline(&self) -> Deadline {
        Deadline(self.began, self.options.time_limit)
    }

    pub(super) fn check_time(&self) -> Flow {
        if self.has_time_limit && self.problem.reduction.any(self.deadline().has_passed()) {
            return Err(Exit::With(Outcome::TimeLimit));
        }
        Ok(())
    }
}
