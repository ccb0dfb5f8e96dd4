//! Brings the Jacobian, the units and the metric up to date at a new iterate.

use super::flow::{Flow, defined};
use super::point::Perturbation;
use super::state::{At, Iteration, project};
use super::workspace::Workspace;
use crate::options::Metric;
use crate::problem::Place;
use crate::vector::norm;

/// When a new Jacobian brings a new metric, which costs one more prox.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Renewal {
    Always,
    IfDrifted,
    Never,
}

impl Iteration<'_, '_> {
    /// Evaluates the Jacobian at the iterate, and takes the approximation step in its metric.
    pub(super) fn linearize(&mut self, renewal: Renewal) -> Flow<Result<(), &'static str>> {
        let Workspace {
            point,
            units,
            metric,
            bounds,
            scratch,
            ..
        } = &mut self.work;
        let within = self.options.stay_in_bounds.then_some(*bounds);
        let place = Place {
            x: &point.x,
            f: &point.f,
            typical: &units.typical,
            bounds: within,
        };
        if let Err(callback) = defined(self.problem.linearize(place))? {
            return Ok(Err(callback));
        }
        if !units.room.is_provisional {
            defined(self.problem.arrange_once(&mut point.f)).map(drop)?;
        }
        let mut needs_fit = !self.is_fitted;
        let is_same = self.facts.is_affine || self.problem.has_same_jacobian();
        if !is_same && (self.is_fitted || self.problem.matrix().is_none()) {
            match defined(units.measure(self.problem, scratch))? {
                Ok(has_drifted) => needs_fit |= has_drifted,
                Err(callback) => return Ok(Err(callback)),
            }
        }
        if needs_fit {
            units.fit(
                self.problem,
                self.terms,
                bounds,
                [&point.x, &point.f],
                scratch,
            )?;
            (self.is_fitted, metric.follows_units) = (true, false);
        }
        let is_stale = !metric.follows_units;
        self.mute_rounding();
        match renewal {
            Renewal::IfDrifted if !is_stale => return Ok(Ok(())),
            Renewal::Never => {}
            _ => self.set_metric(),
        }
        self.approximate(At::Point, Perturbation::NONE)
    }

    /// From the next Jacobian on, takes the units from its entries alone, or again as it sees fit.
    /// False where that can make no difference.
    pub(crate) fn doubt_units(&mut self, doubts: bool) -> bool {
        let units = &mut self.work.units;
        units.room.forget();
        (units.room.doubts_host, self.is_fitted) = (doubts, false);
        self.problem.n > 1
            && self.problem.matrix().is_some()
            && units.given.x.is_empty()
            && !self.problem.reduction.is_distributed()
    }

    /// Has the units fitted anew to the next Jacobian, with the same doubt.
    pub(crate) fn forget_units(&mut self) {
        self.doubt_units(self.work.units.room.doubts_host);
    }

    /// Takes the metric from the last Jacobian.
    pub(crate) fn set_metric(&mut self) {
        let Workspace {
            point,
            units,
            metric,
            ..
        } = &mut self.work;
        if self.options.gamma > 0.0 {
            metric.set_scalar(self.options.gamma);
        } else if self.options.metric == Metric::Scalar {
            let gamma = metric.scalar_gamma(self.problem, units, [&point.x, &point.f]);
            metric.set_scalar(gamma);
        } else {
            metric.set_diagonal(self.problem, units, self.terms);
        }
    }

    /// Takes the rounding at the iterate out of the merit. The other tolerances are norms, which
    /// are met no sooner for the sake of a small row.
    pub(super) fn mute_rounding(&mut self) {
        let Workspace {
            point,
            metric,
            scratch,
            ..
        } = &mut self.work;
        if let Some(matrix) = self
            .problem
            .matrix()
            .filter(|_| self.tolerances.relative > 0.0)
        {
            metric.mute_rounding(matrix, &point.x);
            metric.weigh(&point.step.v, scratch);
            point.merit = self.problem.reduction.norm(scratch);
        }
    }

    /// Where f is defined but ∇f is not, as for √x at 0, a point toward the last iterate will do.
    pub(super) fn linearize_or_retreat(&mut self, mut renewal: Renewal) -> Flow<bool> {
        for retreat in [1e-3, 0.1, 0.5, 1.0] {
            if self.linearize(renewal)?.is_ok() {
                return Ok(true);
            }
            // The approximation step is no longer that of the iterate.
            if renewal == Renewal::IfDrifted {
                renewal = Renewal::Always;
            }
            let Workspace {
                point,
                trial,
                bounds,
                ..
            } = &mut self.work;
            for (x, before) in point.x.iter_mut().zip(&trial.x) {
                *x = (1.0 - retreat) * *x + retreat * before;
            }
            if self.habits.projects {
                project(&mut point.x, bounds);
            }
            if defined(self.problem.evaluate(&point.x, &mut point.f))?.is_err() {
                point.x.copy_from_slice(&trial.x);
                point.f.copy_from_slice(&trial.f);
                break;
            }
        }
        // Back at the last iterate, where the same step would come again.
        self.linearize(renewal).map(|_| false)
    }

    /// Whether no unknown changed by more than a hundredth of itself.
    pub(super) fn step_was_short(&self) -> bool {
        let mut pairs = self.work.point.x.iter().zip(&self.work.trial.x);
        let short = pairs.all(|(x, before)| (x - before).abs() <= 0.01 * x.abs());
        self.problem.reduction.all(short)
    }

    /// Without a Jacobian, the slope of f along the last step stands in for the stiffness.
    pub(super) fn measure_secant(&mut self) {
        let work = &mut self.work;
        let mut distance = |a: &[f64], b: &[f64]| {
            for (out, (a, b)) in work.scratch.iter_mut().zip(a.iter().zip(b)) {
                *out = a - b;
            }
            norm(&work.scratch).powi(2)
        };
        let [rise, length] = self.problem.reduction.sum([
            distance(&work.point.f, &work.trial.f),
            distance(&work.point.x, &work.trial.x),
        ]);
        let slope = (rise / length).sqrt();
        if slope.is_normal() {
            work.units.set_slope(slope);
        }
    }
}
