//! The box: q is the indicator of lower ≤ x ≤ upper.

use super::Term;
use super::barrier::Barriers;
use super::block::{Block, Site};
use super::check::{Data, interval};
use super::outline::Outline;
use super::smoothing::{Rounded, Rounding, curvature};
use super::subspace::{Answer, FIXED};
use crate::error::{Fault, Result};
use crate::vector::median;

impl Term<'_> {
    /// The box `lower` ≤ x ≤ `upper`. Bounds may be infinite, or equal.
    pub fn bounds(lower: &[f64], upper: &[f64]) -> Result<Self> {
        Self::optional_bounds(lower.len(), Some(lower), Some(upper))
    }

    /// The same, where a side that is absent is infinite.
    pub(crate) fn optional_bounds(
        count: usize,
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<Self> {
        let lower = Data::new("lower", lower, count)?;
        let upper = Data::new("upper", upper, count)?;
        Self::built_in(count, |i| {
            interval(lower, upper, i).map(|(lower, upper)| Interval { lower, upper })
        })
    }
}

struct Interval {
    lower: f64,
    upper: f64,
}

impl Interval {
    #[inline]
    fn rounded(&self, site: Site) -> Option<Rounded> {
        let rounding = Rounding::new(site.smoothing, site.metric[0])?;
        Some(rounding.ramp(site.z[0], self.lower, self.upper))
    }
}

impl Block for Interval {
    type Scratch = ();
    const IS_BOX: bool = true;
    const SMOOTHS: bool = true;

    #[inline]
    fn size(&self) -> usize {
        1
    }

    #[inline]
    fn prox(&mut self, site: Site, d: &mut [f64], _: &mut ()) -> Result<(), Fault> {
        d[0] = median(self.lower, site.z[0], self.upper);
        if let Some(rounded) = self.rounded(site) {
            d[0] = median(self.lower, d[0] + rounded.excess, self.upper);
        }
        Ok(())
    }

    #[inline]
    fn subspace(
        &mut self,
        site: Site,
        _: &[f64],
        mut answer: Answer,
        _: &mut (),
    ) -> Result<(), Fault> {
        answer.coordinates()[0] = match self.rounded(site) {
            Some(rounded) => curvature(rounded.slope, site.metric[0]),
            None if self.lower < site.z[0] && site.z[0] < self.upper => 0.0,
            None => FIXED,
        };
        Ok(())
    }

    /// A median of three exact terms, in which neither x nor f can swamp the other.
    #[inline]
    fn residual(&self, site: Site, x: &[f64], f: &[f64], _: &[f64], v: &mut [f64]) {
        let metric = site.metric[0];
        v[0] = median(
            metric * (x[0] - self.upper),
            f[0],
            metric * (x[0] - self.lower),
        );
        if let Some(rounded) = self.rounded(site) {
            v[0] -= metric * rounded.excess;
        }
    }

    fn outline(&self) -> Option<Outline<'_>> {
        Some(Outline::Kinked([self.lower, self.upper, 0.0, 0.0]))
    }

    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()> {
        barriers.interval(first, self.lower, self.upper)
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        (lower[0], upper[0]) = (self.lower, self.upper);
    }
}
