//! Without the entries of ∇f, the relative test takes each row's terms to be its slope times ‖x‖∞.
//! That is far too much for a row that does not depend on the large unknowns, so before such a
//! solve converges, differences of f measure the terms.

use super::convergence::{CONDITION, ROUNDING, probe_share};
use super::metric::scatter;
use super::progress::{Flow, defined};
use super::run::Run;
use super::workspace::Workspace;
use crate::vector::max_abs;

impl Run<'_, '_> {
    /// Whether the residual is small beside the changes of f when each unknown changes by a small
    /// share of itself, or of `reach`.
    pub(super) fn differences_dwarf_residual(&mut self, tolerance: f64, reach: f64) -> Flow<bool> {
        let share = probe_share(tolerance);
        let length = self.problem.reduction.max_abs(&self.work.point.x);
        self.work.scratch.fill(0.0);
        // One direction alone may happen to cancel in a row.
        for draw in 0..2 {
            let change = |i: usize, x: f64| {
                share * 2.0 * scatter((2 * i + draw) as u64) * x.abs().max(reach)
            };
            if !self.evaluate_probe(change)? {
                return Ok(true);
            }
            let Workspace {
                point,
                probe,
                scratch,
                ..
            } = &mut self.work;
            for (i, allowed) in scratch.iter_mut().enumerate() {
                let observed = (probe.f[i] - point.f[i]).abs() / share;
                *allowed = allowed.max(tolerance * (30.0 * observed + point.f[i].abs()));
            }
        }
        let Workspace {
            point,
            metric,
            scratch: allowed,
            ..
        } = &mut self.work;
        self.terms.for_each_coupled_block(|range, _| {
            let block = &mut allowed[range];
            block.fill(max_abs(block));
        });
        let balance = (point.step.v.iter().zip(&*allowed).zip(&metric.stiffness))
            .all(|((v, allowed), slope)| v.abs() <= allowed.max(ROUNDING * slope * length));
        Ok(self.problem.reduction.all(balance)
            && (self.linearizes || self.meets_measured_load(tolerance, share, reach)?))
    }

    /// The test of the load, with a difference of f in place of ∇f x.
    fn meets_measured_load(&mut self, tolerance: f64, share: f64, reach: f64) -> Flow<bool> {
        if !self.evaluate_probe(|_, x| share * x)? {
            return Ok(true);
        }
        let Workspace {
            point,
            probe,
            metric,
            ..
        } = &self.work;
        // An x that has grown does not raise the floor: it may have run off along a null space.
        let length = (10.0 * self.history.first_length).max(reach);
        let loads = point.f.iter().enumerate().map(|(i, f)| {
            let constant = f - (probe.f[i] - f) / share;
            f.abs()
                .max(constant.abs())
                .max(metric.stiffness[i] * length / CONDITION)
        });
        let local = [max_abs(&point.step.v), loads.fold(0.0, f64::max)];
        let [force, load] = self.problem.reduction.max(local);
        Ok(force <= tolerance * load)
    }

    /// Evaluates f with each unknown moved by `change(i, x)`. False where f is not defined there.
    pub(super) fn evaluate_probe(&mut self, change: impl Fn(usize, f64) -> f64) -> Flow<bool> {
        let sized = self.work.probe.resize(self.problem.n);
        self.agree(sized)?;
        let Workspace {
            point,
            probe,
            bounds,
            ..
        } = &mut self.work;
        probe.place(&point.x, bounds, |i| change(i, point.x[i]));
        Ok(defined(self.problem.evaluate(&probe.x, &mut probe.f))?.is_ok())
    }
}
