//! The precisions in which factors are held.

use std::iter::Sum;
use std::ops::Neg;

use faer::traits::RealField;

pub(super) trait Real:
    RealField + Copy + Default + Neg<Output = Self> + Sum + Send + Sync + 'static
{
    /// A pivot of an equilibrated matrix that is no larger than this is rounding noise.
    const NOISE: f64;

    fn of(value: f64) -> Self;

    fn wide(self) -> f64;

    /// Zeroes the entries of an equilibrated factor whose products would be subnormal. Many
    /// processors take a hundred times as long over those.
    fn flush(_entries: &mut [Self]) {}
}

impl Real for f64 {
    const NOISE: f64 = 4e-15;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn wide(self) -> f64 {
        self
    }
}

impl Real for f32 {
    const NOISE: f64 = 2e-6;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as Self
    }

    #[inline(always)]
    fn wide(self) -> f64 {
        f64::from(self)
    }

    fn flush(entries: &mut [Self]) {
        for entry in entries {
            *entry = if entry.abs() < 1e-15 { 0.0 } else { *entry };
        }
    }
}
