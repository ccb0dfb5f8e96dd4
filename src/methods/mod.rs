//! The algorithms, one a file, and the parts of an iteration that they share.

mod auto;
mod convergence;
mod heuristic;
mod metric;
mod newton;
mod point;
mod progress;
mod run;
mod start;

pub(crate) use progress::{Exit, Flow, Observers};
pub use progress::{Outcome, Progress};
pub(crate) use run::{Run, Workspace};

use crate::Method;

/// Runs the method that the options name. A method returns `Ok` when it has nothing left to try.
pub(crate) fn solve(run: &mut Run, start: &[f64]) -> Flow {
    match run.options.method {
        Method::Newton => newton::solve(run, start),
        Method::Heuristic => heuristic::solve(run, start),
        _ => auto::solve(run, start),
    }
}
