//! The algorithms, one a file, and the parts of an iteration that they share.

mod auto;
mod balance;
mod convergence;
mod heuristic;
mod hybrid;
mod inclusion;
mod metric;
mod newton;
mod point;
mod progress;
mod run;
mod slopes;
mod splitting;
mod start;
mod workspace;

pub(crate) use progress::{Exit, Flow, Observers};
pub use progress::{Outcome, Progress};
pub(crate) use run::Run;
pub(crate) use workspace::{Memory, Workspace};

use crate::Method;
use splitting::{DouglasRachford, ForwardBackward, ProjectionProximal, golden_ratio};

/// Runs the method that the options name. A method returns `Ok` when it has nothing left to try.
pub(crate) fn solve(run: &mut Run, start: &[f64]) -> Flow {
    if let Some(form) = run.problem.inclusion_form() {
        return inclusion::solve(run, start, form);
    }
    match run.options.method {
        Method::Auto => auto::solve(run, start),
        Method::Newton => newton::solve(run, start),
        Method::Heuristic => heuristic::solve(run, start),
        Method::Hybrid => hybrid::solve(run, start),
        Method::ForwardBackward => splitting::solve(run, start, ForwardBackward),
        Method::DouglasRachford => splitting::solve(run, start, DouglasRachford::default()),
        Method::ProjectionProximal => splitting::solve(run, start, ProjectionProximal),
        Method::GoldenRatio => golden_ratio::solve(run, start),
    }
}
