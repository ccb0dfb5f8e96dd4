//! Runs the method that the options name.

use super::splitting::{self, DouglasRachford, ForwardBackward, ProjectionProximal, golden_ratio};
use super::{auto, heuristic, hybrid, inclusion, newton};
use crate::iteration::{Flow, Habits, Iteration};
use crate::options::Method;

/// What the methods keep from one solve to the next, so that a re-solve allocates nothing.
#[derive(Default)]
pub(crate) struct Memory {
    auto: auto::Memory,
    average: Vec<f64>,
}

pub(crate) fn habits(method: Method) -> Habits {
    use Method::{Auto, Heuristic, Hybrid, Newton};
    Habits {
        linearizes: matches!(method, Auto | Newton | Heuristic | Hybrid),
        // Outside a box f is often not defined, and the points there are no better.
        projects: method == Auto,
    }
}

/// A method returns `Ok` when it has nothing left to try.
pub(crate) fn solve(it: &mut Iteration, start: &[f64], memory: &mut Memory) -> Flow {
    if let Some(form) = it.problem().inclusion_form() {
        return inclusion::solve(it, start, form);
    }
    match it.options().method {
        Method::Auto => {
            it.invite_arrangement()?;
            auto::solve(it, start, &mut memory.auto)
        }
        Method::Newton => newton::solve(it, start),
        Method::Heuristic => heuristic::solve(it, start),
        Method::Hybrid => hybrid::solve(it, start),
        Method::ForwardBackward => splitting::solve(it, start, ForwardBackward),
        Method::DouglasRachford => splitting::solve(it, start, DouglasRachford::default()),
        Method::ProjectionProximal => splitting::solve(it, start, ProjectionProximal),
        Method::GoldenRatio => golden_ratio::solve(it, start, &mut memory.average),
    }
}
