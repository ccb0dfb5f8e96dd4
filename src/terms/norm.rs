//! The Euclidean norm of Example 3.7: q = weight · ‖x − center‖.

use super::Term;
use super::barrier::{Barriers, Shape};
use super::block::{Block, MetricKind, Site};
use super::outline::Outline;
use super::radial::{self, Centered, room};
use super::smoothing::Radial;
use super::subspace::Answer;
use crate::error::{Fault, Result};

impl Term<'_> {
    /// weight · ‖x − center‖ on blocks of `size`, one for each `weight`: Tresca friction, or the
    /// group lasso. An absent center is the origin.
    pub fn norm(size: usize, weight: &[f64], center: Option<&[f64]>) -> Result<Self> {
        let blocks = Centered::blocks(size, "weight", weight, center)?;
        Self::built_in(weight.len(), |index| blocks(index).map(Norm))
    }
}

struct Norm(Centered);

impl Norm {
    /// By Moreau's identity the prox is z less this projection of z − center.
    #[inline]
    fn pull(&self, site: Site, offset: &mut [f64]) -> Radial {
        self.0
            .project(site, self.0.reach / site.metric[0], true, offset)
    }
}

impl Block for Norm {
    type Scratch = Vec<f64>;
    const SMOOTHS: bool = true;

    #[inline]
    fn size(&self) -> usize {
        self.0.size
    }

    fn metric_kind(&self) -> MetricKind {
        MetricKind::Scalar
    }

    #[inline]
    fn prox(&mut self, site: Site, d: &mut [f64], _: &mut Vec<f64>) -> Result<(), Fault> {
        let scale = self.pull(site, d).scale;
        for (i, d) in d.iter_mut().enumerate() {
            *d = if scale == 1.0 {
                self.0.center(i)
            } else {
                site.z[i] - scale * *d
            };
        }
        Ok(())
    }

    fn subspace(
        &mut self,
        site: Site,
        _: &[f64],
        answer: Answer,
        scratch: &mut Vec<f64>,
    ) -> Result<(), Fault> {
        let ray = room(scratch, self.0.size)?;
        let pull = self.pull(site, ray);
        let (along, across) = (1.0 - pull.by_distance, 1.0 - pull.scale);
        Ok(radial::answer(ray, along, across, site.metric[0], answer)?)
    }

    fn outline(&self) -> Option<Outline<'_>> {
        Some(Outline::Norm(self.0.reach, &self.0.center))
    }

    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()> {
        barriers.round(
            first..first + self.0.size,
            Shape::Norm(self.0.reach),
            &self.0.center,
        )
    }

    /// The subgradient is formed from the weight, which z − d would lose at a huge x.
    #[inline]
    fn residual(&self, site: Site, x: &[f64], f: &[f64], d: &[f64], v: &mut [f64]) {
        let (scale, metric) = (self.pull(site, v).scale, site.metric[0]);
        for (i, v) in v.iter_mut().enumerate() {
            *v = if scale == 1.0 && f[i].abs() > metric * x[i].abs() {
                metric * (x[i] - d[i])
            } else {
                f[i] + metric * scale * *v
            };
        }
    }
}
