//! The first iterate: the host's point or, where a callback is not defined there, one nearby.

use std::mem::swap;

use super::flow::{Flow, defined};
use super::point::Perturbation;
use super::slopes::Renewal;
use super::state::{At, Iteration, project};
use super::units::gamma_without_slope;
use super::workspace::Workspace;
use crate::error::Error;
use crate::scatter::scatter;
use crate::terms::StepInput;
use crate::verdict::Arrival;

/// How far into the bounds each further attempt goes.
const PUSHES: [f64; 8] = [0.0, 1e-6, -1e-6, 1e-2, -1e-2, 1.0, -1.0, 2.0];

impl Iteration<'_, '_> {
    /// Makes the first iterate, shows it and tests it for convergence.
    pub(crate) fn start(&mut self, start: &[f64]) -> Flow {
        self.place_start(start, false)?;
        self.show_start()
    }

    /// The same in the host's own units and order of equations, which saves a tiny solve most of its
    /// time. Only an absolute tolerance can judge a point in them.
    pub(crate) fn start_provisionally(&mut self, start: &[f64]) -> Flow {
        self.place_start(start, true)?;
        self.show_start()
    }

    /// Follows a provisional start that has led to no solution.
    pub(crate) fn start_again(&mut self, start: &[f64]) -> Flow {
        self.is_fitted = false;
        let placed = self.place_start(start, false);
        // The best point was kept in the host's order.
        self.problem.arrangement.arrange(&mut self.work.best.f);
        self.problem.arrangement.arrange(&mut self.work.best.v);
        placed
    }

    fn show_start(&mut self) -> Flow {
        self.record(self.first.estimate, 0.0)?;
        self.test_convergence(Arrival::Given)
    }

    fn place_start(&mut self, start: &[f64], is_provisional: bool) -> Flow {
        self.work.units.begin(start, self.work.bounds);
        self.work.units.room.is_provisional = is_provisional;
        if let Err(callback) = self.move_near(start)? {
            let message =
                format!("{callback} is not defined at the start, or at any point tried near it");
            return Err(Error::Evaluation(message).into());
        }
        let Workspace { point, units, .. } = &mut self.work;
        units.note_start(self.problem, &point.f, &point.step.v);
        self.first.merit = point.merit.max(f64::MIN_POSITIVE);
        if self.tolerances.reduction > 0.0 {
            self.first.residual = self.paper_residual();
        }
        self.first.estimate = self.residual_estimate();
        Ok(())
    }

    /// Makes `x`, or a point near it, the iterate. Fails with the name of the callback at fault.
    pub(crate) fn move_near(&mut self, x: &[f64]) -> Flow<Result<(), &'static str>> {
        self.work.trial.x.copy_from_slice(x);
        let Err(callback) = self.move_to_trial()? else {
            return Ok(Ok(()));
        };
        for push in PUSHES {
            self.check_time()?;
            self.place_inside(x, push)?;
            if self.move_to_trial()?.is_ok() {
                return Ok(Ok(()));
            }
        }
        Ok(Err(callback))
    }

    /// Makes an earlier iterate the iterate again, in the metric as it is. False where f or its
    /// Jacobian is no longer defined there.
    pub(crate) fn return_to(&mut self, x: &[f64]) -> Flow<bool> {
        self.work.trial.x.copy_from_slice(x);
        if self.evaluate_trial()?.is_err() {
            return Ok(false);
        }
        swap(&mut self.work.point, &mut self.work.trial);
        Ok(self.linearize(Renewal::Never)?.is_ok())
    }

    fn move_to_trial(&mut self) -> Flow<Result<(), &'static str>> {
        if let Err(callback) = self.evaluate_trial()? {
            return Ok(Err(callback));
        }
        swap(&mut self.work.point, &mut self.work.trial);
        if self.habits.linearizes {
            return self.linearize(Renewal::Always);
        }
        let Workspace {
            point,
            metric,
            units,
            ..
        } = &mut self.work;
        let gamma = if self.options.gamma > 0.0 {
            self.options.gamma
        } else {
            gamma_without_slope(self.problem, &point.x, &point.f)
        };
        metric.set_scalar(gamma);
        units.set_slope(gamma);
        self.approximate(At::Point, Perturbation::NONE)
    }

    /// Sets the trial point: off the bounds by |push|, other unknowns moved by `push`, and all of
    /// it in the domain of q.
    fn place_inside(&mut self, start: &[f64], push: f64) -> Flow {
        let Workspace {
            trial,
            bounds,
            scratch,
            ..
        } = &mut self.work;
        for (i, x) in trial.x.iter_mut().enumerate() {
            let (lower, upper) = (bounds.lower[i], bounds.upper[i]);
            let margin = push.abs().min(0.5 * push.abs().min(1.0) * (upper - lower));
            let inside = start[i].max(lower + margin).min(upper - margin);
            // Unequal moves part unknowns that are equal, as log(x₁ − x₂) needs.
            let uneven = 1.0 + 0.25 * scatter(i as u64);
            let moved = inside + push * uneven * inside.abs().max(1.0);
            let has_room = lower + margin < moved && moved < upper - margin;
            *x = if has_room { moved } else { inside };
        }
        project(&mut trial.x, bounds);
        if !self.facts.is_box {
            trial.f.fill(0.0);
            // In so stiff a metric the prox is the projection on the domain.
            scratch.fill(1e12);
            let input = StepInput::sharp(&trial.x, &trial.f, scratch);
            if defined(self.terms.approximate(self.problem, input, &mut trial.step))?.is_ok() {
                swap(&mut trial.x, &mut trial.step.d);
            }
        }
        Ok(())
    }
}
