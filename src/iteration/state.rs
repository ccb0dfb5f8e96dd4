//! The state of one solve, what a method may see of it, and the evaluation of its points.

use std::ffi::CStr;
use std::time::Instant;

use super::flow::{Flow, defined};
use super::metric::Metric;
use super::observers::Observers;
use super::point::{Best, Perturbation, Point};
use super::units::Units;
use super::workspace::{Memory, Workspace};
use crate::error::Result;
use crate::linear::{BoxSweeps, LinearSolver};
use crate::options::Options;
use crate::problem::{Bounds, Problem, Watch};
use crate::terms::{StepInput, Subspace, Sweep, Terms};
use crate::vector::{all_finite, max_abs, median};
use crate::verdict::{Diagnosis, Tolerances};

/// What the solver lends to one solve.
pub(crate) struct Setup<'s, 'a> {
    pub problem: &'s mut Problem<'a>,
    pub terms: &'s mut Terms<'a>,
    pub linear: &'s mut LinearSolver<'a>,
    pub options: &'s Options,
    pub observers: &'s mut Observers<'a>,
    pub memory: &'s mut Memory,
    pub began: Instant,
}

/// What holds on all processes together.
#[derive(Clone, Copy)]
pub(crate) struct Facts {
    /// q is the indicator of a box.
    pub is_box: bool,
    /// f is given as M x + c.
    pub is_affine: bool,
    /// The number of unknowns.
    pub size: f64,
}

/// What a method asks of the iteration, once and for the whole solve.
#[derive(Clone, Copy)]
pub(crate) struct Habits {
    /// Whether every iterate gets its Jacobian and metric. If not, the method sets a scalar metric.
    pub linearizes: bool,
    /// Whether trial points are projected on the bounds where q is a box.
    pub projects: bool,
}

/// What is remembered of the first iterates.
#[derive(Default)]
pub(super) struct First {
    pub merit: f64,
    /// The residual that the log shows.
    pub estimate: f64,
    /// The paper's residual, if a tolerance asks for it.
    pub residual: f64,
    /// The larger ‖x‖∞ of the start and of the iterate after it, or else the first that is not zero.
    pub length: f64,
    /// Whether some step has been long beside x, so that the start was not already at the solution.
    pub is_left: bool,
}

pub(crate) struct Iteration<'s, 'a> {
    pub(super) problem: &'s mut Problem<'a>,
    pub(super) terms: &'s mut Terms<'a>,
    pub(super) linear: &'s mut LinearSolver<'a>,
    pub(super) options: &'s Options,
    pub(super) observers: &'s mut Observers<'a>,
    pub(super) facts: Facts,
    pub(super) habits: Habits,
    pub(super) work: Workspace<'s>,
    pub(super) tolerances: Tolerances,
    pub(super) first: First,
    /// What a method has found out about a problem that it gives up.
    pub(super) diagnosis: Option<Diagnosis>,
    /// That of the last Newton matrix.
    pub(super) shift: f64,
    /// The name that the log shows.
    pub(super) stage: &'static CStr,
    /// Whether the last prox was that of the iterate, so that the active-set query may follow.
    pub(super) prox_is_current: bool,
    /// Whether the units have been fitted, which an affine f needs only once.
    pub(super) is_fitted: bool,
    /// See [`Self::expect_settled_start`].
    pub(super) start_is_settled: bool,
    pub(super) began: Instant,
}

/// What a method builds a step of its own from. It cannot change the iterate or the metric.
pub(crate) struct Tools<'t, 's, 'a> {
    pub problem: &'t mut Problem<'a>,
    pub linear: &'t mut LinearSolver<'a>,
    pub point: &'t Point<'s>,
    pub metric: &'t Metric<'s>,
    pub units: &'t Units<'s>,
    pub bounds: &'t Bounds,
    pub subspace: &'t mut Subspace,
    pub trial: &'t mut Point<'s>,
    /// Where a full step ends.
    pub target: &'t mut [f64],
    /// Holds nothing from one call of the iteration to the next.
    pub scratch: &'t mut [f64],
}

/// Which of the two points is meant.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum At {
    Point,
    Trial,
}

impl<'s, 'a> Iteration<'s, 'a> {
    pub(crate) fn new(setup: Setup<'s, 'a>, habits: Habits) -> Flow<Self> {
        let Setup {
            problem,
            terms,
            options,
            ..
        } = setup;
        let tolerances = Tolerances::of(options);
        let work =
            (problem.reduction).agree_on_error(setup.memory.renew(problem.n, terms, tolerances))?;
        (setup.linear).learn_roles(problem, options, (terms, work.bounds))?;
        let facts = [!terms.is_box(), problem.affine_offset().is_none()];
        let [not_box, not_affine] =
            (problem.reduction.max(facts.map(f64::from))).map(|fact| fact > 0.0);
        Ok(Self {
            facts: Facts {
                is_box: !not_box,
                is_affine: !not_affine,
                size: problem.reduction.sum([problem.n as f64])[0],
            },
            habits: Habits {
                projects: options.stay_in_bounds || (habits.projects && !not_box),
                ..habits
            },
            problem,
            terms,
            linear: setup.linear,
            options,
            observers: setup.observers,
            work,
            tolerances,
            first: First::default(),
            diagnosis: None,
            stage: c"start",
            shift: 0.0,
            prox_is_current: false,
            is_fitted: false,
            start_is_settled: false,
            began: setup.began,
        })
    }

    pub(crate) fn problem(&self) -> &Problem<'a> {
        self.problem
    }

    pub(crate) fn terms(&self) -> &Terms<'a> {
        self.terms
    }

    pub(crate) fn options(&self) -> &'s Options {
        self.options
    }

    pub(crate) fn facts(&self) -> Facts {
        self.facts
    }

    pub(crate) fn projects(&self) -> bool {
        self.habits.projects
    }

    pub(crate) fn has_host_solver(&self) -> bool {
        self.linear.host.is_some()
    }

    /// The iterate.
    pub(crate) fn point(&self) -> &Point<'s> {
        &self.work.point
    }

    /// The candidate for the next iterate. After a step, the iterate before.
    pub(crate) fn trial(&self) -> &Point<'s> {
        &self.work.trial
    }

    pub(crate) fn best(&self) -> &Best<'s> {
        &self.work.best
    }

    pub(crate) fn metric(&self) -> &Metric<'s> {
        &self.work.metric
    }

    pub(crate) fn units(&self) -> &Units<'s> {
        &self.work.units
    }

    pub(crate) fn tolerances(&self) -> Tolerances {
        self.tolerances
    }

    pub(crate) fn bounds(&self) -> &'s Bounds {
        self.work.bounds
    }

    pub(crate) fn tools(&mut self) -> Tools<'_, 's, 'a> {
        let work = &mut self.work;
        Tools {
            problem: self.problem,
            linear: self.linear,
            point: &work.point,
            metric: &work.metric,
            units: &work.units,
            bounds: work.bounds,
            subspace: work.subspace,
            trial: &mut work.trial,
            target: &mut work.target,
            scratch: &mut work.scratch,
        }
    }

    /// Makes the metric γ times the identity.
    pub(crate) fn set_gamma(&mut self, gamma: f64) {
        self.work.metric.set_scalar(gamma);
    }

    /// Multiplies the metric, and leaves the weights of the merit as they are.
    pub(crate) fn stiffen(&mut self, factor: f64) {
        (self.work.metric.diagonal.iter_mut()).for_each(|gamma| *gamma *= factor);
    }

    /// Ends the solve on all processes if any of them has an error.
    pub(crate) fn agree(&self, local: Result<()>) -> Flow {
        Ok(self.problem.reduction.agree_on_error(local)?)
    }

    pub(crate) fn check_time(&self) -> Flow {
        defined(self.problem.check_clock()).map(drop)
    }

    /// Takes the approximation step at a point whose f is known, and sets its merit.
    pub(crate) fn approximate(
        &mut self,
        at: At,
        easier: Perturbation,
    ) -> Flow<Result<(), &'static str>> {
        let work = &mut self.work;
        let point = match at {
            At::Point => &mut work.point,
            At::Trial => &mut work.trial,
        };
        let input = perturbed_input(easier, &work.metric, &point.x, &point.f, &mut work.scratch);
        let step = defined(self.terms.approximate(self.problem, input, &mut point.step))?;
        self.prox_is_current = step.is_ok() && at == At::Point;
        point.merit = f64::INFINITY;
        if step.is_ok() {
            work.metric.weigh(&point.step.v, &mut work.scratch);
            point.merit = self.problem.reduction.norm(&work.scratch);
        }
        Ok(step)
    }

    /// The iterate's merit in an easier problem, whose approximation step it then holds.
    pub(crate) fn merit_in(&mut self, easier: Perturbation) -> Flow<f64> {
        (self.approximate(At::Point, easier)).map(|_| self.work.point.merit)
    }

    /// The active-set query at the iterate. False where a callback is not defined there.
    pub(crate) fn query(&mut self, easier: Perturbation) -> Flow<bool> {
        if !self.prox_is_current && self.approximate(At::Point, easier)?.is_err() {
            return Ok(false);
        }
        let work = &mut self.work;
        let Point { x, f, step, .. } = &work.point;
        let input = perturbed_input(easier, &work.metric, x, f, &mut work.scratch);
        let subspace = &mut work.subspace;
        Ok(defined(self.terms.subspace(self.problem, input, step, subspace))?.is_ok())
    }

    /// Makes the trial point's step the prox from `x` with the iterate's f. False where the prox is
    /// not defined.
    pub(crate) fn approximate_from(&mut self, x: &[f64]) -> Flow<bool> {
        self.prox_is_current = false;
        let Workspace {
            point,
            trial,
            metric,
            ..
        } = &mut self.work;
        let input = StepInput::sharp(x, &point.f, &metric.diagonal);
        Ok(defined(self.terms.approximate(self.problem, input, &mut trial.step))?.is_ok())
    }

    /// Moves the trial point by a Gauss–Seidel pass for each of the `relaxations`, on f as it is
    /// linearized at the iterate. False where that cannot be done.
    pub(crate) fn sweep_trial(&mut self, mut relaxations: impl Iterator<Item = f64>) -> Flow<bool> {
        let Some(matrix) = self.problem.rows() else {
            return Ok(false);
        };
        self.prox_is_current = false;
        let Workspace {
            point,
            trial,
            metric,
            units,
            scratch,
            bounds,
            ..
        } = &mut self.work;
        let offset = self.problem.affine_offset().unwrap_or_else(|| {
            for (i, offset) in scratch.iter_mut().enumerate() {
                *offset = point.f[i] - matrix.row_dot(i, &point.x);
            }
            scratch
        });
        // The metric lags behind a changing Jacobian by up to a factor of two, at which
        // overrelaxation diverges.
        let is_current = self.facts.is_box && units.stiffness.iter().all(|&entry| entry > 0.0);
        let sweep = Sweep {
            matrix,
            offset,
            metric: if is_current {
                &units.stiffness
            } else {
                &metric.diagonal
            },
            relaxation: 1.0,
        };
        if self.facts.is_box {
            let given = BoxSweeps {
                sweep,
                bounds,
                is_constant: self.facts.is_affine,
                size: max_abs(&trial.x).max(max_abs(&point.step.d)),
            };
            if let Some(is_finite) =
                self.linear
                    .relax((given, self.problem), &mut relaxations, &mut trial.x)
            {
                return Ok(defined(is_finite)? == Ok(true));
            }
        }
        let swept = relaxations.try_for_each(|relaxation| {
            self.problem.clock.check()?;
            self.terms.sweep(
                Sweep {
                    relaxation,
                    ..sweep
                },
                &mut trial.x,
            )
        });
        Ok(defined(swept)?.is_ok())
    }

    /// Makes the approximation step the step that a search goes along.
    pub(crate) fn place_target_on_prox(&mut self) {
        self.work.target.copy_from_slice(&self.work.point.step.d);
    }

    /// Puts the trial point at this fraction of the way from the iterate to the target.
    pub(crate) fn place_trial(&mut self, fraction: f64) {
        self.work.place_trial(fraction);
    }

    /// Tries the point at this fraction of the way to the target, and returns its merit.
    pub(crate) fn try_step(&mut self, fraction: f64, easier: Perturbation) -> Flow<f64> {
        self.work.place_trial(fraction);
        self.try_trial(easier)
    }

    /// Evaluates the trial point and returns its merit, which is infinite where it is not defined.
    pub(crate) fn try_trial(&mut self, easier: Perturbation) -> Flow<f64> {
        self.check_time()?;
        if easier.smoothing > 0.0 && self.habits.projects {
            self.work.stop_short_of_bounds();
        }
        if self.evaluate_trial()?.is_err() {
            self.work.trial.merit = f64::INFINITY;
            return Ok(f64::INFINITY);
        }
        (self.approximate(At::Trial, easier)).map(|_| self.work.trial.merit)
    }

    /// Evaluates f alone at the trial point, after any projection.
    pub(crate) fn evaluate_trial(&mut self) -> Flow<Result<(), &'static str>> {
        let Workspace { trial, bounds, .. } = &mut self.work;
        // The host never sees a point that has overflowed.
        if !self.problem.reduction.all(all_finite(&trial.x)) {
            return Ok(Err("f"));
        }
        if self.habits.projects {
            project(&mut trial.x, bounds);
        }
        defined(self.problem.evaluate(&trial.x, &mut trial.f))
    }
}

pub(super) fn project(x: &mut [f64], bounds: &Bounds) {
    for ((x, &lower), &upper) in x.iter_mut().zip(&bounds.lower).zip(&bounds.upper) {
        *x = median(lower, *x, upper);
    }
}

fn perturbed_input<'v>(
    Perturbation {
        shift,
        center,
        smoothing,
    }: Perturbation,
    scales: &'v Metric,
    x: &'v [f64],
    mut f: &'v [f64],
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
        weights: &scales.weights,
    }
}
