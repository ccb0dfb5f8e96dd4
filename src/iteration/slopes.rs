//! Brings the Jacobian, the stiffness and the metric up to date at a new iterate.

use super::flow::{Flow, defined};
use super::point::Perturbation;
use super::state::{At, Iteration, project};
use super::workspace::Workspace;
use crate::options::Metric;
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
            metric,
            bounds,
            scratch,
            ..
        } = &mut self.work;
        let bounds = self.options.stay_in_bounds.then_some(*bounds);
        if let Err(callback) = defined(self.problem.linearize(&point.x, &point.f, bounds))? {
            return Ok(Err(callback));
        }
        defined(self.problem.arrange_once(&mut point.f)).map(drop)?;
        if !(self.facts.is_affine && self.is_measured) {
            if let Err(callback) = defined(metric.measure(self.problem, scratch))? {
                return Ok(Err(callback));
            }
            self.is_measured = true;
            let is_diagonal = self.options.metric == Metric::Diagonal;
            match renewal {
                Renewal::Never => {}
                Renewal::IfDrifted
                    if is_diagonal && !metric.has_drifted(&self.problem.reduction) =>
                {
                    return Ok(Ok(()));
                }
                _ => self.set_metric(),
            }
        }
        self.approximate(At::Point, Perturbation::NONE)
    }

    /// Takes the metric from the last Jacobian.
    pub(crate) fn set_metric(&mut self) {
        let Workspace { point, metric, .. } = &mut self.work;
        if self.options.gamma > 0.0 {
            metric.set_scalar(self.options.gamma);
        } else if self.options.metric == Metric::Scalar {
            let gamma = metric.scalar_gamma(self.problem, &point.x, &point.f);
            metric.set_scalar(gamma);
        } else {
            metric.set_diagonal(self.problem, self.terms, &point.x, &point.f);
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
        if slope.is_finite() {
            work.metric.stiffness.fill(slope);
        }
    }

    /// Balancing needs the Jacobian's entries, and a metric that may differ from row to row.
    pub(crate) fn can_balance(&self) -> bool {
        self.problem.matrix().is_some()
            && !self.problem.reduction.is_distributed()
            && self.options.metric == Metric::Diagonal
            && self.options.gamma == 0.0
    }

    /// From here on, takes the metric and the merit in the units that even out the present
    /// Jacobian. False where a callback is not defined at the iterate.
    pub(crate) fn balance(&mut self) -> Flow<bool> {
        if let Some(matrix) = self.problem.matrix() {
            self.work.metric.balance.fit(matrix, self.problem.n)?;
        }
        self.is_measured = false;
        Ok(self.linearize(Renewal::Always)?.is_ok())
    }
}
