//! The scales that the relative test of convergence needs, where there is no Jacobian to give them.

use crate::methods::metric::scatter;
use crate::methods::progress::{Flow, defined};
use crate::methods::run::{Run, Workspace};

/// One direction alone may happen to cancel in a row.
const DIRECTIONS: usize = 2;

const RELATIVE_STEP: f64 = 1e-7;

impl Run<'_, '_> {
    /// Lowers each row's stiffness to what differences of f show at the iterate.
    ///
    /// The slope along the last step may be that of a steep region left behind, or of a few stiff
    /// rows, and beside it any residual would look small. `reach` is the scale of an x that vanishes.
    pub(in crate::methods) fn probe_stiffness(&mut self, reach: f64) -> Flow {
        let sized = self.work.probe.resize(self.problem.n);
        self.agree(sized)?;
        let Workspace {
            point,
            probe,
            bounds,
            metric,
            scratch: slopes,
            ..
        } = &mut *self.work;
        let reduction = &self.problem.reduction;
        let length = reduction.max_abs(&point.x).max(reach);
        let step = RELATIVE_STEP * if length > 0.0 { length } else { 1.0 };
        slopes.fill(0.0);
        for direction in 0..DIRECTIONS {
            probe.place(&point.x, bounds, |i| {
                step * scatter((DIRECTIONS * i + direction) as u64)
            });
            if defined(self.problem.evaluate(&probe.x, &mut probe.f))?.is_ok() {
                for ((slope, near), f) in slopes.iter_mut().zip(&probe.f).zip(&point.f) {
                    *slope = slope.max((near - f).abs() / step);
                }
            }
        }
        for (stiffness, slope) in metric.stiffness.iter_mut().zip(&*slopes) {
            *stiffness = stiffness.min(*slope);
        }
        Ok(())
    }
}
