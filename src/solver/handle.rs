//! The solver as a Rust host sees it: set it up once, solve often.

use std::time::Instant;

use super::map::Mapped;
use crate::error::{Reply, Result, bad_argument};
use crate::iteration::{Ending, Exit, Iteration, Memory, Observers, Progress, Setup};
use crate::linear::LinearSolver;
use crate::methods;
use crate::options::Options;
use crate::problem::Problem;
use crate::statistics::Statistics;
use crate::terms::{Term, Terms};
use crate::verdict::{Cause, Diagnosis, Outcome};

/// A smaller problem is solved in less time than it takes to start and wake threads.
const THREADED_SIZE: usize = 256;

/// The first point of an iteration, and what is to follow.
pub(super) enum Start<'x> {
    Solve(&'x [f64]),
    /// The same from the answer of an equivalent problem.
    Settled(&'x [f64]),
    /// No step, but this ending.
    End(&'x [f64], Outcome),
}

/// Solves 0 ∈ f(x) + ∂q(x) for one number of unknowns. Callbacks may borrow for `'a`.
pub struct Solver<'a> {
    pub(crate) problem: Problem<'a>,
    pub(crate) terms: Terms<'a>,
    pub(crate) linear: LinearSolver<'a>,
    pub(crate) options: Options,
    pub(crate) observers: Observers<'a>,
    pub(crate) memory: Memory,
    methods: methods::Memory,
    /// How the last solve ended, while the workspace holds its point and the problem is unchanged.
    pub(crate) outcome: Option<Outcome>,
    pub(super) statistics: Statistics,
    pub(super) diagnosis: Option<Diagnosis>,
    pub(super) message: String,
    pub(super) mapped: Option<Box<Mapped<'a>>>,
    /// Solves the problem that this one poses in place of its own.
    pub(super) inner: Option<Box<Self>>,
    /// Solves the condensed problem, where there is one.
    pub(super) condensed: Option<Box<Self>>,
    /// In an inner solver: the unknowns from here on stand for outputs, and need not be unique.
    pub(super) multipliers_from: Option<usize>,
}

impl<'a> Solver<'a> {
    /// A solver for `n` unknowns, with q = 0 and no f yet.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            problem: Problem::new(n)?,
            terms: Terms::default(),
            linear: LinearSolver::default(),
            options: Options::default(),
            observers: Observers::default(),
            memory: Memory::default(),
            methods: methods::Memory::default(),
            outcome: None,
            statistics: Statistics::default(),
            diagnosis: None,
            message: String::new(),
            mapped: None,
            inner: None,
            condensed: None,
            multipliers_from: None,
        })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.problem.n
    }

    /// Adds a term to q, on the unknowns from `first` on. Output k of a map counts as unknown n + k.
    ///
    /// A term on exactly the range of an earlier one replaces it. Any other overlap is an error.
    pub fn add(&mut self, first: usize, term: Term<'a>) -> Result<()> {
        if first.saturating_add(term.unknowns()) <= self.problem.n {
            self.terms.add(self.problem.n, first, term)?;
        } else {
            self.add_on_outputs(first, term)?;
        }
        self.outcome = None;
        Ok(())
    }

    /// Removes every term, which leaves all unknowns free.
    pub fn clear_terms(&mut self) {
        self.terms.clear();
        if let Some(mapped) = &mut self.mapped {
            mapped.terms.clear();
        }
        self.outcome = None;
    }

    /// The options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The options, to change.
    pub fn options_mut(&mut self) -> &mut Options {
        &mut self.options
    }

    /// Shows every iterate to `monitor`. A refusal of either kind stops the solve.
    pub fn set_monitor(&mut self, monitor: impl FnMut(&Progress) -> Reply + 'a) {
        self.observers.monitor = Some(Box::new(monitor));
    }

    /// Removes the monitor.
    pub fn clear_monitor(&mut self) {
        self.observers.monitor = None;
    }

    /// Hands `log` a line of text for every iterate, without a line end. A refusal stops the solve.
    pub fn set_log(&mut self, log: impl FnMut(&str) -> Reply + 'a) {
        self.observers.log = Some(Box::new(log));
    }

    /// Removes the log.
    pub fn clear_log(&mut self) {
        self.observers.log = None;
    }

    /// Solves from the start `x`, and leaves the best point found there.
    /// After an error `x` is as it was.
    pub fn solve(&mut self, x: &mut [f64]) -> Result<Outcome> {
        let began = Instant::now();
        self.forget_results();
        self.problem.reduction.restart();
        // A process without a map must make the same collective calls as one that has one.
        if self.problem.reduction.any(self.outputs() > 0) {
            return self.solve_with_map(x, began);
        }
        self.mapped = None;
        self.solve_as_posed(x, began)
    }

    pub(super) fn forget_results(&mut self) {
        self.outcome = None;
        self.diagnosis = None;
        self.message.clear();
        self.observers.skips_next = false;
        self.problem.tally = Default::default();
        self.problem.arrangement.forget();
    }

    /// Solves with f and the terms on x alone.
    pub(super) fn solve_as_posed(&mut self, x: &mut [f64], began: Instant) -> Result<Outcome> {
        let ending = self.run(x, began);
        (self.problem.arrangement).suspend(self.memory.solution_f_mut());
        self.statistics = Statistics {
            residual: ending
                .as_ref()
                .ok()
                .and_then(|end| end.residual)
                .unwrap_or(f64::NAN),
            reductions: self.problem.reduction.calls(),
            seconds: began.elapsed().as_secs_f64(),
            ..self.problem.tally.read()
        };
        let Ending {
            outcome,
            residual,
            diagnosis,
        } = match ending {
            Ok(ending) => ending,
            Err(Exit::With(outcome)) => Ending {
                outcome,
                residual: None,
                diagnosis: Diagnosis::new(Cause::Unfinished, 0, |_| 0.0),
            },
            Err(Exit::Error(error)) => return Err(*error),
        };
        diagnosis.explain(outcome, residual, &mut self.message);
        self.diagnosis = Some(diagnosis);
        if residual.is_some() {
            x.copy_from_slice(self.memory.solution()[0]);
            self.outcome = Some(outcome);
        }
        self.observers.summarize(outcome, &self.statistics);
        Ok(outcome)
    }

    fn run(&mut self, start: &[f64], began: Instant) -> Result<Ending, Exit> {
        let prepared = self.prepare(start);
        self.problem.reduction.agree_on_error(prepared)?;
        let Some((x, outcome)) = self.take_shortcut(start, began)? else {
            return self.iterate(Start::Solve(start), began);
        };
        match outcome {
            Outcome::Converged => return self.iterate(Start::Settled(&x), began),
            Outcome::Stalled => return self.iterate(Start::Solve(&x), began),
            _ => {}
        }
        // The point is still to be measured, though the time is up.
        let clock = std::mem::take(&mut self.problem.clock);
        self.observers.skips_next = true;
        let ending = self.iterate(Start::End(&x, outcome), began);
        self.problem.clock = clock;
        ending
    }

    /// For a solver that has been prepared.
    pub(super) fn iterate(&mut self, start: Start, began: Instant) -> Result<Ending, Exit> {
        let setup = Setup {
            problem: &mut self.problem,
            terms: &mut self.terms,
            linear: &mut self.linear,
            options: &self.options,
            observers: &mut self.observers,
            memory: &mut self.memory,
            began,
        };
        let mut iteration = Iteration::new(setup, methods::habits(self.options.method))?;
        let flow = match start {
            Start::Solve(x) => methods::solve(&mut iteration, x, &mut self.methods),
            Start::Settled(x) => {
                iteration.expect_settled_start();
                methods::solve(&mut iteration, x, &mut self.methods)
            }
            Start::End(x, outcome) => iteration.start(x).and(Err(Exit::With(outcome))),
        };
        let outcome = match flow {
            Ok(()) => Outcome::Stalled,
            Err(Exit::With(outcome)) => outcome,
            Err(error) => return Err(error),
        };
        let ending = iteration.finish(outcome)?;
        // A reduction that failed since the last agreement may have decided the outcome.
        self.problem.reduction.agree_on_error(Ok(()))?;
        Ok(ending)
    }

    pub(super) fn check_start(&self, start: &[f64]) -> Result<()> {
        let n = self.problem.n;
        if start.len() != n {
            return Err(bad_argument!("x has {} entries, not {n}", start.len()));
        }
        if let Some(i) = start.iter().position(|entry| !entry.is_finite()) {
            return Err(bad_argument!(
                "x[{i}] is {}, and the start must be finite",
                start[i]
            ));
        }
        Ok(())
    }

    pub(super) fn prepare(&mut self, start: &[f64]) -> Result<()> {
        self.check_start(start)?;
        self.options.check()?;
        self.problem.prepare(&self.options)?;
        let threads = if self.problem.n < THREADED_SIZE {
            1
        } else {
            self.options.threads
        };
        self.problem.threads.resize(threads as usize)?;
        self.linear.restart(&self.options);
        if !self.options.warm_start {
            self.terms.forget();
        }
        Ok(())
    }
}
