//! The tolerances that apply, and the check of the slopes.

use super::judge::Judge;
use crate::error::Fault;
use crate::options::Options;
use crate::vector::max_abs;

const DEFAULT_RELATIVE_TOLERANCE: f64 = 1e-8;

/// The absolute, reduction and relative tolerances that apply.
pub(crate) fn tolerances(options: &Options) -> [f64; 3] {
    let absolute = options.absolute_tolerance;
    let reduction = options.reduction_tolerance;
    let mut relative = options.relative_tolerance;
    if [absolute, reduction, relative] == [0.0; 3] {
        relative = DEFAULT_RELATIVE_TOLERANCE;
    }
    [absolute, reduction, relative]
}

impl Judge<'_, '_> {
    /// Checks the slopes on which the relative test has just relied against f itself.
    pub(crate) fn scales_are_true(&mut self, tolerance: f64) -> Result<bool, Fault> {
        if !self.linearizes {
            self.measure_slopes()?;
            return Ok(self.is_relatively_small(tolerance)?
                && self.differences_dwarf_residual(tolerance)?);
        }
        if self.is_affine {
            return Ok(true);
        }
        if self.problem.matrix().is_none() && !self.differences_dwarf_residual(tolerance)? {
            return Ok(false);
        }
        let point = &self.work.point;
        let [force, size] = self
            .problem
            .reduction
            .max([max_abs(point.v), max_abs(point.f)]);
        let negligible = tolerance * self.history.first_force.max(size);
        Ok(force <= negligible || self.jacobian_is_borne_out(tolerance, negligible)?)
    }
}
