//! The Euclidean ball: q is the indicator of ‖x − center‖ ≤ radius.

use super::Term;
use super::barrier::{Barriers, Shape};
use super::block::{Block, MetricKind, Site};
use super::outline::Outline;
use super::radial::{self, Centered, room};
use super::subspace::Answer;
use crate::error::{Fault, Result};
use crate::vector::median;

impl Term<'_> {
    /// Balls ‖x − center‖ ≤ radius on blocks of `size`, one for each `radius`. An absent center is
    /// the origin.
    pub fn ball(size: usize, radius: &[f64], center: Option<&[f64]>) -> Result<Self> {
        let blocks = Centered::blocks(size, "radius", radius, center)?;
        Self::built_in(radius.len(), |index| blocks(index).map(Ball))
    }
}

struct Ball(Centered);

impl Ball {
    #[inline]
    fn extent(&self, i: usize) -> (f64, f64) {
        (
            self.0.center(i) - self.0.reach,
            self.0.center(i) + self.0.reach,
        )
    }
}

impl Block for Ball {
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
        let scale = self.0.project(site, self.0.reach, false, d).scale;
        for (i, d) in d.iter_mut().enumerate() {
            let projected = if scale == 1.0 {
                site.z[i]
            } else {
                self.0.center(i) + scale * *d
            };
            let (lower, upper) = self.extent(i);
            *d = median(lower, projected, upper);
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
        let ball = self.0.project(site, self.0.reach, false, ray);
        Ok(radial::answer(
            ray,
            ball.by_distance,
            ball.scale,
            site.metric[0],
            answer,
        )?)
    }

    fn outline(&self) -> Option<Outline<'_>> {
        Some(Outline::Ball(self.0.reach, &self.0.center))
    }

    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()> {
        barriers.round(
            first..first + self.0.size,
            Shape::Ball(self.0.reach),
            &self.0.center,
        )
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        for i in 0..self.0.size {
            (lower[i], upper[i]) = self.extent(i);
        }
    }
}
