//! The one place that says "converged". docs/convergence.md states these tests for users.

use std::mem::swap;

use super::progress::{Exit, Flow, Outcome, defined};
use super::run::{Run, project};
use super::workspace::Workspace;
use crate::problem::{Bounds, Matrix};
use crate::vector::{dot, max_abs, median};

const DEFAULT_RELATIVE_TOLERANCE: f64 = 1e-8;

/// A change of x by this fraction is lost in the rounding of f.
pub(super) const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The largest condition number for which the relative test still bounds the error in x.
pub(super) const CONDITION: f64 = 1e5;

/// The share of x by which a probe moves. So long a step changes a row by far more than the
/// residual that the relative test lets pass.
pub(super) fn probe_share(tolerance: f64) -> f64 {
    (100.0 * tolerance).clamp(1e-6, 1e-2)
}

/// What the tests remember of the earlier iterates.
#[derive(Default)]
pub(super) struct History {
    /// At the start: the merit, the paper's residual, ‖v‖∞ and ‖x‖∞.
    pub first_merit: f64,
    first_residual: f64,
    first_force: f64,
    pub first_length: f64,
    /// The largest ‖x‖∞ so far.
    length: f64,
}

impl History {
    /// The scale of an unknown that vanishes at the solution.
    fn reach(&self) -> f64 {
        self.length.min(1.0)
    }
}

impl Run<'_, '_> {
    pub(super) fn begin_history(&mut self) {
        let point = &self.work.point;
        let local = [max_abs(&point.step.v), max_abs(&point.x)];
        let [first_force, first_length] = self.problem.reduction.max(local);
        self.history = History {
            first_merit: point.merit.max(f64::MIN_POSITIVE),
            first_residual: self.paper_residual(),
            first_force,
            first_length,
            length: first_length,
        };
    }

    /// Ends the solve if the tolerances hold at the iterate, once moved into the domain of q.
    pub(super) fn test_convergence(&mut self) -> Flow {
        if !self.tolerances_hold()? {
            return Ok(());
        }
        let converged = Err(Exit::With(Outcome::Converged));
        let Workspace {
            point,
            trial,
            bounds,
            ..
        } = &mut self.work;
        // The prox lies in the domain. In a box, only the unknowns that it puts on a bound move.
        trial.x.copy_from_slice(&point.step.d);
        let mut is_inside = self.is_box;
        if self.is_box {
            for (i, (settled, &x)) in trial.x.iter_mut().zip(&point.x).enumerate() {
                let (lower, upper) = (bounds.lower[i], bounds.upper[i]);
                is_inside &= lower <= x && x <= upper;
                if lower < *settled && *settled < upper {
                    *settled = x;
                }
            }
            project(&mut trial.x, bounds);
        }
        if self.problem.reduction.all(trial.x == point.x) {
            return converged;
        }
        if self.try_trial()?.is_finite() {
            swap(&mut self.work.point, &mut self.work.trial);
            if self.tolerances_hold()? {
                return converged;
            }
            swap(&mut self.work.point, &mut self.work.trial);
        }
        if self.problem.reduction.all(is_inside) {
            return converged;
        }
        // The trial point is where a step retreats to, so it must have its f.
        let Workspace { point, trial, .. } = &mut self.work;
        trial.x.copy_from_slice(&point.x);
        trial.f.copy_from_slice(&point.f);
        Ok(())
    }

    /// The absolute, reduction and relative tolerances that apply.
    pub(super) fn tolerances(&self) -> [f64; 3] {
        let absolute = self.options.absolute_tolerance;
        let reduction = self.options.reduction_tolerance;
        let mut relative = self.options.relative_tolerance;
        if [absolute, reduction, relative] == [0.0; 3] {
            relative = DEFAULT_RELATIVE_TOLERANCE;
        }
        [absolute, reduction, relative]
    }

    fn tolerances_hold(&mut self) -> Flow<bool> {
        let [absolute, reduction, relative] = self.tolerances();
        // Each test passes only on a true comparison, so that NaN fails.
        Ok(self.work.point.merit.is_finite()
            && (reduction == 0.0
                || self.paper_residual() <= reduction * self.history.first_residual)
            && (relative == 0.0 || self.is_relatively_small(relative)?)
            && (absolute == 0.0 || self.is_absolutely_small(absolute)?)
            && (relative == 0.0 || absolute > 0.0 || self.scales_are_true(relative)?))
    }

    /// Checks the slopes on which the relative test has just relied against f itself.
    fn scales_are_true(&mut self, tolerance: f64) -> Flow<bool> {
        let reach = self.history.reach();
        if !self.linearizes {
            self.probe_stiffness(reach)?;
            return Ok(self.is_relatively_small(tolerance)?
                && self.differences_dwarf_residual(tolerance, reach)?);
        }
        if self.is_affine {
            return Ok(true);
        }
        if self.problem.matrix().is_none() && !self.differences_dwarf_residual(tolerance, reach)? {
            return Ok(false);
        }
        let point = &self.work.point;
        let [force, size] = self
            .problem
            .reduction
            .max([max_abs(&point.step.v), max_abs(&point.f)]);
        let negligible = tolerance * self.history.first_force.max(size);
        Ok(force <= negligible || self.jacobian_is_borne_out(tolerance, negligible, reach)?)
    }

    /// Whether the residual is all rounding, so that no method could do better.
    pub(super) fn has_met_rounding(&mut self) -> bool {
        let tolerance = 4.0 * ROUNDING;
        let [force, distance, length] = self.measure_residual();
        self.work.point.merit.is_finite()
            && distance <= self.allowed_distance(tolerance, force, length)
            && self.rows_balance(tolerance, length)
    }

    /// r_γ of (6.20), the norm of (Γu, u).
    pub(super) fn paper_residual(&self) -> f64 {
        let pairs = self
            .work
            .point
            .step
            .v
            .iter()
            .zip(&self.work.metric.diagonal);
        let squares = pairs.map(|(v, gamma)| v * v + (v / gamma).powi(2)).sum();
        let residual = self.problem.reduction.sum([squares])[0].sqrt();
        // An overflow at the start must not make every later residual look small.
        residual.min(f64::MAX.sqrt())
    }

    /// What the log shows, at no cost of a prox: the natural residual of a box, or else ‖v‖.
    pub(super) fn residual_estimate(&self) -> f64 {
        let point = &self.work.point;
        if !self.is_box {
            return self.problem.reduction.norm(&point.step.v);
        }
        let Bounds { lower, upper } = &self.work.bounds;
        let gaps = point.x.iter().zip(lower.iter().zip(upper));
        let entries = gaps
            .zip(&point.f)
            .map(|((x, (lower, upper)), f)| median(x - upper, *f, x - lower).powi(2));
        self.problem.reduction.sum([entries.sum()])[0].sqrt()
    }

    /// ‖x − prox(x − f)‖₂ in the unit metric, unless the prox is not defined there.
    pub(super) fn natural_residual(&mut self) -> Flow<Option<f64>> {
        if self.is_box {
            return Ok(Some(self.residual_estimate()));
        }
        self.prox_is_current = false;
        let residual = defined(self.work.natural_residual(self.problem, self.terms))?;
        Ok(residual.ok().map(|v| self.problem.reduction.norm(v)))
    }

    fn is_absolutely_small(&mut self, tolerance: f64) -> Flow<bool> {
        if !self.is_box {
            // The natural residual lies about between u and Γu, so most iterates need no prox.
            let pairs = self
                .work
                .point
                .step
                .v
                .iter()
                .zip(&self.work.metric.diagonal);
            let squares = pairs.map(|(v, gamma)| (v / gamma.max(1.0)).powi(2)).sum();
            if self.problem.reduction.sum([squares])[0].sqrt() > 10.0 * tolerance {
                return Ok(false);
            }
        }
        Ok(self
            .natural_residual()?
            .is_some_and(|norm| norm <= tolerance))
    }

    /// The largest entries of the residual, of the step that it calls for, and of x.
    fn measure_residual(&mut self) -> [f64; 3] {
        let Workspace { point, metric, .. } = &self.work;
        let (mut force, mut distance) = (0.0_f64, 0.0_f64);
        for (i, v) in point.step.v.iter().enumerate() {
            let (gamma, stiffness) = (metric.diagonal[i], metric.stiffness[i]);
            let softer = if stiffness > 0.0 {
                stiffness.min(gamma)
            } else {
                gamma
            };
            force = force.max(v.abs());
            distance = distance.max(v.abs() / softer);
        }
        let local = [force, distance, max_abs(&point.x)];
        let [force, distance, length] = self.problem.reduction.max(local);
        self.history.length = self.history.length.max(length);
        [force, distance, length]
    }

    /// Three tests, none of which depends on the units of f and q.
    fn is_relatively_small(&mut self, tolerance: f64) -> Flow<bool> {
        let [force, distance, length] = self.measure_residual();
        if force == 0.0 {
            return Ok(true);
        }
        Ok(distance <= self.allowed_distance(tolerance, force, length)
            && self.rows_balance(tolerance, length)
            && force <= tolerance * self.load()?)
    }

    /// The step to the prox must be short. It may be so merely in relation to x only where x did
    /// not just run away: far enough out, any residual is small beside ∇f x.
    fn allowed_distance(&self, tolerance: f64, force: f64, length: f64) -> f64 {
        let share = if force <= tolerance * self.history.first_force {
            tolerance
        } else if length <= 10.0 * self.history.first_length {
            ROUNDING
        } else {
            0.0
        };
        tolerance.max(share * length)
    }

    /// Each row's residual must be small beside the terms that cancel in that row.
    fn rows_balance(&mut self, tolerance: f64, length: f64) -> bool {
        let work = &mut self.work;
        let (point, metric, sizes) = (&work.point, &work.metric, &mut work.scratch);
        match self.problem.matrix().filter(|_| self.linearizes) {
            Some(matrix) => absolute_product(matrix, &point.x, sizes),
            None => (0..sizes.len()).for_each(|i| sizes[i] = metric.stiffness[i] * length),
        }
        for (size, f) in sizes.iter_mut().zip(&point.f) {
            *size += f.abs();
        }
        self.terms.for_each_coupled_block(|range, _| {
            // They are compared in the metric, since a polyhedron's unknowns may differ in units.
            let roots = metric.diagonal[range.clone()]
                .iter()
                .map(|gamma| gamma.sqrt());
            let block = &mut sizes[range];
            let scaled = block
                .iter()
                .zip(roots.clone())
                .map(|(size, root)| size / root);
            let largest = scaled.fold(0.0, f64::max);
            for (size, root) in block.iter_mut().zip(roots) {
                *size = largest * root;
            }
        });

        // In a row whose terms all vanish at the solution nothing cancels. Its residual must be
        // small beside its slope, and beside the other rows, since log x is steep far from its zero.
        let reach = self.history.reach();
        let (mut balanced_size, mut vanishing_force) = (0.0_f64, 0.0_f64);
        for (i, (v, &size)) in point.step.v.iter().zip(&*sizes).enumerate() {
            let stiffness = metric.stiffness[i];
            let force = v.abs() * (stiffness / metric.diagonal[i]).max(1.0);
            // Where terms do cancel, the row is merely small in these units, and gets less leeway.
            let leeway = if force >= 1e-3 * size {
                tolerance
            } else {
                ROUNDING.max(1e-4 * tolerance)
            };
            if force <= tolerance * size {
                balanced_size = balanced_size.max(size);
            } else if force <= leeway * stiffness * reach {
                vanishing_force = vanishing_force.max(force);
            } else {
                vanishing_force = f64::INFINITY;
            }
        }
        let local = [balanced_size, vanishing_force];
        let [mut others, vanishing_force] = self.problem.reduction.max(local);
        if others == 0.0 || self.is_affine || length <= tolerance * self.history.length {
            others = others.max(self.history.first_force);
        }
        vanishing_force <= tolerance * others
    }

    /// The size of f, and of the constant in its linearization. On a fine grid this is far less
    /// than the terms that cancel in a row, and it is the scale that bounds the error in x.
    fn load(&mut self) -> Flow<f64> {
        let work = &mut self.work;
        let (point, stiffness) = (&work.point, &work.metric.stiffness);
        let product = &mut work.scratch;
        if !self.linearizes {
            (0..product.len()).for_each(|i| product[i] = stiffness[i] * point.x[i]);
        } else if defined(self.problem.apply(&point.x, product))?.is_err() {
            product.fill(0.0);
        }
        let reach = self.history.reach();
        let mut load = 0.0_f64;
        for (i, f) in point.f.iter().enumerate() {
            let floor = stiffness[i] * point.x[i].abs().max(reach) / CONDITION;
            load = load.max(f.abs()).max((f - product[i]).abs()).max(floor);
        }
        Ok(self.problem.reduction.max([load])[0])
    }
}

/// out = |A| |x|.
fn absolute_product(matrix: &Matrix, x: &[f64], out: &mut [f64]) {
    matrix.sum_rows(out, |column, value| (value * x[column]).abs());
    for (u, v) in matrix.low_rank_pairs() {
        let size = dot(v, x).abs();
        for (out, u) in out.iter_mut().zip(u) {
            *out += size * u.abs();
        }
    }
}
