//! The scales that the relative test of convergence needs, where there is no Jacobian to give them.

use crate::methods::metric::scatter;
use crate::methods::progress::Flow;
use crate::methods::run::Run;
use crate::methods::workspace::Workspace;

/// One direction alone may happen to cancel in a row.
const DIRECTIONS: usize = 2;

const RELATIVE_STEP: f64 = 1e-7;

impl Run<'_, '_> {
    /// Lowers each row's stiffness to what differences of f show at the iterate.
    ///
    /// The slope along the last step may be that of a steep region left behind, or of a few stiff
    /// rows, and beside it any residual would look small. `reach` is the scale of an x that vanishes.
    pub(in crate::methods) fn probe_stiffness(&mut self, reach: f64) -> Flow {
        let length = self
            .problem
            .reduction
            .max_abs(&self.work.point.x)
            .max(reach);
        let step = RELATIVE_STEP * if length > 0.0 { length } else { 1.0 };
        self.work.scratch.fill(0.0);
        for direction in 0..DIRECTIONS {
            if self.evaluate_probe(|i, _| step * scatter((DIRECTIONS * i + direction) as u64))? {
                let Workspace {
                    point,
                    probe,
                    scratch: slopes,
                    ..
                } = &mut self.work;
                for ((slope, near), f) in slopes.iter_mut().zip(&probe.f).zip(&point.f) {
                    *slope = slope.max((near - f).abs() / step);
                }
            }
        }
        let Workspace {
            metric,
            scratch: slopes,
            ..
        } = &mut self.work;
        for (stiffness, slope) in metric.stiffness.iter_mut().zip(&*slopes) {
            *stiffness = stiffness.min(*slope);
        }
        Ok(())
    }
}
