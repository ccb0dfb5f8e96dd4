//! The state of one solve, and the moves from point to point that all methods make.

use std::ffi::CStr;
use std::mem::swap;
use std::time::Instant;

use super::convergence::History;
use super::metric::Scales;
use super::point::{Perturbation, Point};
use super::progress::{Exit, Flow, Observers, Outcome, defined};
use super::slopes::Renewal;
use super::workspace::{Memory, Workspace};
use crate::Options;
use crate::error::Result;
use crate::linear::LinearSolver;
use crate::memory::refill;
use crate::problem::{Bounds, Problem};
use crate::terms::{StepInput, Terms};
use crate::vector::{all_finite, median};

pub(crate) struct Run<'s, 'a> {
    pub(super) problem: &'s mut Problem<'a>,
    pub(super) terms: &'s mut Terms<'a>,
    pub(super) linear: &'s mut LinearSolver<'a>,
    pub(super) options: &'s Options,
    pub(super) observers: &'s mut Observers<'a>,
    pub(super) work: Workspace<'s>,
    /// The name that the log shows.
    pub(super) stage: &'static CStr,
    /// Whether trial points are projected on the bounds.
    pub(super) projects: bool,
    /// Whether every iterate gets its Jacobian and metric. If not, the method sets a scalar metric.
    pub(super) linearizes: bool,
    pub(super) perturbation: Perturbation,
    /// Whether the last prox was that of the iterate, so that the active-set query may follow.
    pub(super) prox_is_current: bool,
    /// Whether the stiffness has been measured, which an affine f needs only once.
    pub(super) is_measured: bool,
    pub(super) history: History,
    /// On all processes, q is the indicator of a box.
    pub(super) is_box: bool,
    /// On all processes, f is given as M x + c.
    pub(super) is_affine: bool,
    /// The number of unknowns of all processes.
    pub(super) total_size: f64,
    /// On any process.
    pub(super) has_time_limit: bool,
    pub(super) began: Instant,
}

/// Which of the two points is meant.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum At {
    Point,
    Trial,
}

impl<'s, 'a> Run<'s, 'a> {
    pub(crate) fn new(
        problem: &'s mut Problem<'a>,
        terms: &'s mut Terms<'a>,
        linear: &'s mut LinearSolver<'a>,
        options: &'s Options,
        observers: &'s mut Observers<'a>,
        memory: &'s mut Memory,
        began: Instant,
    ) -> Flow<Self> {
        let work = (problem.reduction).agree_on_error(memory.renew(problem.n, terms))?;
        let facts = [
            !terms.is_box(),
            problem.affine_offset().is_none(),
            options.time_limit.is_finite(),
        ];
        let [not_box, not_affine, has_time_limit] =
            (problem.reduction.max(facts.map(f64::from))).map(|fact| fact > 0.0);
        Ok(Self {
            total_size: problem.reduction.sum([problem.n as f64])[0],
            problem,
            terms,
            linear,
            options,
            observers,
            work,
            stage: c"start",
            projects: options.stay_in_bounds,
            linearizes: true,
            perturbation: Perturbation::NONE,
            prox_is_current: false,
            is_measured: false,
            history: History::default(),
            is_box: !not_box,
            is_affine: !not_affine,
            has_time_limit,
            began,
        })
    }

    /// Leaves the point to return as the best. Gives its residual, if there is any such point.
    pub(crate) fn finish(&mut self, outcome: Outcome) -> Flow<Option<f64>> {
        let Workspace { point, best, .. } = &mut self.work;
        if outcome == Outcome::Converged {
            best.x.copy_from_slice(&point.x);
            best.f.copy_from_slice(&point.f);
        } else if outcome == Outcome::Stopped || best.residual.is_none() {
            // A host that asked to stop is not called again.
            return Ok(best.residual);
        } else {
            point.x.copy_from_slice(&best.x);
            point.f.copy_from_slice(&best.f);
        }
        let estimate = best.residual;
        match self.natural_residual() {
            Ok(None) | Err(Exit::With(_)) => Ok(estimate),
            exact => exact,
        }
    }

    /// Ends the solve on all processes if any of them has an error.
    pub(super) fn agree(&self, local: Result<()>) -> Flow {
        Ok(self.problem.reduction.agree_on_error(local)?)
    }

    /// Takes the approximation step at a point whose f is known, and sets its merit.
    pub(super) fn approximate(&mut self, at: At) -> Flow<Result<(), &'static str>> {
        let work = &mut self.work;
        let point = match at {
            At::Point => &mut work.point,
            At::Trial => &mut work.trial,
        };
        let input = perturbed_input(
            self.perturbation,
            &work.metric,
            [&point.x, &point.f, work.center],
            &mut work.scratch,
        );
        let step = defined(self.terms.approximate(self.problem, input, &mut point.step))?;
        self.prox_is_current = step.is_ok() && at == At::Point;
        point.merit = f64::INFINITY;
        if step.is_ok() {
            let weighted = point.step.v.iter().zip(&work.metric.weights);
            for (out, (v, weight)) in work.scratch.iter_mut().zip(weighted) {
                *out = v * weight;
            }
            point.merit = self.problem.reduction.norm(&work.scratch);
        }
        Ok(step)
    }

    /// The active-set query at the iterate. False where a callback is not defined there.
    pub(super) fn query(&mut self) -> Flow<bool> {
        if !self.prox_is_current && self.approximate(At::Point)?.is_err() {
            return Ok(false);
        }
        let work = &mut self.work;
        let Point { x, f, step, .. } = &work.point;
        let input = perturbed_input(
            self.perturbation,
            &work.metric,
            [x, f, work.center],
            &mut work.scratch,
        );
        let subspace = &mut work.subspace;
        Ok(defined(self.terms.subspace(self.problem, input, step, subspace))?.is_ok())
    }

    /// Changes the problem that the steps solve, and returns the iterate's merit in it.
    pub(super) fn perturb(&mut self, perturbation: Perturbation) -> Flow<f64> {
        self.perturbation = perturbation;
        self.approximate(At::Point).map(|_| self.work.point.merit)
    }

    /// Perturbs the problem around the iterate, in a metric taken there, and returns its merit.
    pub(super) fn recenter(&mut self, perturbation: Perturbation) -> Flow<f64> {
        self.set_center()?;
        if !self.is_affine {
            self.set_metric();
        }
        self.perturb(perturbation)
    }

    /// Copies the iterate to the center.
    pub(super) fn set_center(&mut self) -> Flow {
        let sized = refill(self.work.center, self.problem.n, 0.0, "the workspace");
        self.agree(sized)?;
        self.work.center.copy_from_slice(&self.work.point.x);
        Ok(())
    }

    /// Goes back to where the last perturbation began. False if f is no longer defined there.
    pub(super) fn return_to_center(&mut self) -> Flow<bool> {
        self.perturbation = Perturbation::NONE;
        let center = std::mem::take(self.work.center);
        let moved = self.move_near(&center);
        *self.work.center = center;
        Ok(moved?.is_ok())
    }

    /// Tries the point at this fraction of the way to the target, and returns its merit.
    pub(super) fn try_step(&mut self, fraction: f64) -> Flow<f64> {
        self.work.place_trial(fraction);
        self.try_trial()
    }

    /// Evaluates the trial point and returns its merit, which is infinite where it is not defined.
    pub(super) fn try_trial(&mut self) -> Flow<f64> {
        self.check_time()?;
        if self.evaluate_trial()?.is_err() {
            self.work.trial.merit = f64::INFINITY;
            return Ok(f64::INFINITY);
        }
        self.approximate(At::Trial).map(|_| self.work.trial.merit)
    }

    /// Evaluates f alone at the trial point, after any projection.
    pub(super) fn evaluate_trial(&mut self) -> Flow<Result<(), &'static str>> {
        let Workspace { trial, bounds, .. } = &mut self.work;
        // The host never sees a point that has overflowed.
        if !self.problem.reduction.all(all_finite(&trial.x)) {
            return Ok(Err("f"));
        }
        if self.projects {
            project(&mut trial.x, bounds);
        }
        defined(self.problem.evaluate(&trial.x, &mut trial.f))
    }

    /// Moves to the trial point, which was the last one tried, and tests it for convergence.
    /// False where no Jacobian can be had at it or near it, so that the stage cannot go on.
    pub(super) fn accept(&mut self, step: f64) -> Flow<bool> {
        swap(&mut self.work.point, &mut self.work.trial);
        self.prox_is_current = true;
        let perturbation = self.perturbation;
        if perturbation != Perturbation::NONE {
            self.perturb(Perturbation::NONE)?;
        }
        self.record(self.residual_estimate(), step)?;
        let mut can_go_on = true;
        if !self.linearizes {
            self.measure_secant();
        } else if !self.is_affine {
            if self.step_was_short() {
                // The old Jacobian still gives the scales, which saves the last evaluation.
                self.test_convergence()?;
            }
            // A perturbed problem depends on the metric, and must not change as it is solved.
            can_go_on = self.linearize_or_retreat(if perturbation == Perturbation::NONE {
                Renewal::IfDrifted
            } else {
                Renewal::Never
            })?;
        }
        if can_go_on {
            self.test_convergence()?;
        }
        if perturbation != Perturbation::NONE {
            self.perturb(perturbation)?;
        }
        Ok(can_go_on)
    }
}

pub(super) fn project(x: &mut [f64], bounds: &Bounds) {
    for ((x, &lower), &upper) in x.iter_mut().zip(&bounds.lower).zip(&bounds.upper) {
        *x = median(lower, *x, upper);
    }
}

fn perturbed_input<'v>(
    Perturbation { shift, smoothing }: Perturbation,
    scales: &'v Scales,
    [x, mut f, center]: [&'v [f64]; 3],
    shifted: &'v mut [f64],
) -> StepInput<'v> {
    let metric = &scales.diagonal;
    if shift != 0.0 {
        for (i, shifted) in shifted.iter_mut().enumerate() {
            *shifted = f[i] + shift * metric[i] * (x[i] - center[i]);
        }
        f = shifted;
    }
    StepInput {
        x,
        f,
        metric,
        smoothing,
        smoothing_factors: &scales.balance.ratios,
    }
}
