//! The test of the relative tolerance, which does not depend on the units of f and q.

use super::judge::{CONDITION, Evidence, Judge, ROUNDING, defined};
use crate::error::Fault;
use crate::problem::Matrix;
use crate::vector::{dot, max_abs};

impl Judge<'_, '_> {
    /// Whether the residual is all rounding, so that no method could do better.
    pub(crate) fn has_met_rounding(&mut self) -> bool {
        let tolerance = 4.0 * ROUNDING;
        let [force, distance, length] = self.measure_residual();
        self.work.point.merit.is_finite()
            && distance <= self.allowed_distance(tolerance, force, length)
            && self.rows_balance(tolerance, length)
    }

    /// The largest entries of the residual, of the step that it calls for, and of x.
    fn measure_residual(&mut self) -> [f64; 3] {
        let Evidence { point, metric, .. } = &self.work;
        let (mut force, mut distance) = (0.0_f64, 0.0_f64);
        for (i, v) in point.v.iter().enumerate() {
            let (gamma, stiffness) = (metric.diagonal[i], metric.stiffness[i]);
            let softer = if stiffness > 0.0 {
                stiffness.min(gamma)
            } else {
                gamma
            };
            force = force.max(v.abs());
            distance = distance.max(v.abs() / softer);
        }
        let local = [force, distance, max_abs(point.x)];
        let [force, distance, length] = self.problem.reduction.max(local);
        self.history.length = self.history.length.max(length);
        [force, distance, length]
    }

    /// x has settled, each row balances, and the load is met.
    pub(crate) fn is_relatively_small(&mut self, tolerance: f64) -> Result<bool, Fault> {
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
            Some(matrix) => absolute_product(matrix, point.x, sizes),
            None => (0..sizes.len()).for_each(|i| sizes[i] = metric.stiffness[i] * length),
        }
        for (size, f) in sizes.iter_mut().zip(point.f) {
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
        for (i, (v, &size)) in point.v.iter().zip(sizes.iter()).enumerate() {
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
    fn load(&mut self) -> Result<f64, Fault> {
        let work = &mut self.work;
        let (point, stiffness) = (&work.point, &work.metric.stiffness);
        let product = &mut work.scratch;
        if !self.linearizes {
            (0..product.len()).for_each(|i| product[i] = stiffness[i] * point.x[i]);
        } else if defined(self.problem.apply(point.x, product))?.is_err() {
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
