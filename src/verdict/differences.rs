//! Without the entries of ∇f, the relative test takes each row's terms to be its slope times ‖x‖∞.
//! That is far too much for a row that does not depend on the large unknowns, so before such a
//! solve converges, differences of f measure the terms.

use super::judge::{CONDITION, Evidence, Judge, ROUNDING, defined, probe_share};
use crate::error::Fault;
use crate::scatter::scatter;
use crate::vector::max_abs;

/// One direction alone may happen to cancel in a row.
const DIRECTIONS: usize = 2;

const SLOPE_STEP: f64 = 1e-7;

impl Judge<'_, '_> {
    /// For a method without a Jacobian: lowers each row's stiffness to what f shows at the iterate.
    ///
    /// The slope along the last step may be that of a steep region left behind, or of a few stiff
    /// rows, and beside it any residual would look small.
    pub(super) fn measure_slopes(&mut self) -> Result<(), Fault> {
        let length = self.problem.reduction.max_abs(self.work.point.x);
        let length = length.max(self.history.reach());
        let step = SLOPE_STEP * if length > 0.0 { length } else { 1.0 };
        self.measure_changes(|_| step)?;
        let work = &mut self.work;
        for (i, stiffness) in work.metric.stiffness.iter_mut().enumerate() {
            // An unknown that its bounds fix has shown nothing of its own slope.
            if work.bounds.lower[i] < work.bounds.upper[i] {
                *stiffness = stiffness.min(work.scratch[i] / step);
            }
        }
        Ok(())
    }

    /// Whether the residual is small beside the changes of f when each unknown changes by a small
    /// share of itself.
    pub(super) fn differences_dwarf_residual(&mut self, tolerance: f64) -> Result<bool, Fault> {
        let (share, reach) = (probe_share(tolerance), self.history.reach());
        let length = self.problem.reduction.max_abs(self.work.point.x);
        if !self.measure_changes(|x| 2.0 * share * x.abs().max(reach))? {
            // There is no evidence either way.
            return Ok(true);
        }
        let Evidence {
            point,
            metric,
            scratch: allowed,
            ..
        } = &mut self.work;
        for (change, f) in allowed.iter_mut().zip(point.f) {
            *change = tolerance * (30.0 * *change / share + f.abs());
        }
        self.terms.for_each_coupled_block(|range, _| {
            let block = &mut allowed[range];
            block.fill(max_abs(block));
        });
        let balance = (point.v.iter().zip(allowed.iter()).zip(&*metric.stiffness))
            .all(|((v, allowed), slope)| v.abs() <= allowed.max(ROUNDING * slope * length));
        Ok(self.problem.reduction.all(balance)
            && (self.linearizes || self.meets_measured_load(tolerance)?))
    }

    /// The test of the load, with a difference of f in place of ∇f x.
    fn meets_measured_load(&mut self, tolerance: f64) -> Result<bool, Fault> {
        let share = probe_share(tolerance);
        if !self.evaluate_probe(|_, x| share * x)? {
            return Ok(true);
        }
        let Evidence {
            point,
            probe,
            metric,
            ..
        } = &self.work;
        // An x that has grown does not raise the floor: it may have run off along a null space.
        let length = (10.0 * self.history.first_length).max(self.history.reach());
        let loads = point.f.iter().enumerate().map(|(i, f)| {
            let constant = f - (probe.f[i] - f) / share;
            f.abs()
                .max(constant.abs())
                .max(metric.stiffness[i] * length / CONDITION)
        });
        let local = [max_abs(point.v), loads.fold(0.0, f64::max)];
        let [force, load] = self.problem.reduction.max(local);
        Ok(force <= tolerance * load)
    }

    /// Leaves in the scratch vector how much each row of f changes when each unknown x moves at
    /// random by up to `radius(x)`. False where f was not defined in some direction.
    fn measure_changes(&mut self, radius: impl Fn(f64) -> f64) -> Result<bool, Fault> {
        self.work.scratch.fill(0.0);
        let mut is_complete = true;
        for direction in 0..DIRECTIONS {
            let change = |i: usize, x| radius(x) * scatter((DIRECTIONS * i + direction) as u64);
            if !self.evaluate_probe(change)? {
                is_complete = false;
                continue;
            }
            let work = &mut self.work;
            let pairs = work.probe.f.iter().zip(work.point.f);
            for (largest, (near, f)) in work.scratch.iter_mut().zip(pairs) {
                *largest = largest.max((near - f).abs());
            }
        }
        Ok(is_complete)
    }

    /// Evaluates f with each unknown moved by `change(i, x)`. False where f is not defined there.
    fn evaluate_probe(&mut self, change: impl Fn(usize, f64) -> f64) -> Result<bool, Fault> {
        let sized = self.work.probe.resize(self.problem.n);
        self.problem.reduction.agree_on_error(sized)?;
        let Evidence {
            point,
            probe,
            bounds,
            ..
        } = &mut self.work;
        probe.place(point.x, bounds, |i| change(i, point.x[i]));
        Ok(defined(self.problem.evaluate(&probe.x, &mut probe.f))?.is_ok())
    }
}
