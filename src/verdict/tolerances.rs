//! The tolerances that apply.

use crate::options::Options;

const DEFAULT_RELATIVE_TOLERANCE: f64 = 1e-8;

/// The share of a sum's terms that is lost in its rounding.
pub(crate) const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// Each is zero where it does not apply.
#[derive(Clone, Copy)]
pub(crate) struct Tolerances {
    pub absolute: f64,
    pub reduction: f64,
    pub relative: f64,
}

impl Tolerances {
    pub(crate) fn of(options: &Options) -> Self {
        let (absolute, reduction) = (options.absolute_tolerance, options.reduction_tolerance);
        let mut relative = options.relative_tolerance;
        if [absolute, reduction, relative] == [0.0; 3] {
            relative = DEFAULT_RELATIVE_TOLERANCE;
        }
        Self {
            absolute,
            reduction,
            relative,
        }
    }

    pub(crate) fn is_absolute_alone(self) -> bool {
        self.relative == 0.0 && self.reduction == 0.0
    }
}
