//! What the norm, the ball and the cone share: a prox that acts along a ray from a center.

use super::block::Site;
use super::check::{self, Data};
use super::ray::{answer_curved, normalize};
use super::smoothing::{Radial, Rounding, curvature};
use super::subspace::Answer;
use crate::error::Result;
use crate::memory;
use crate::vector::norm;

/// The center of a block, and its radius or weight.
pub(super) struct Centered {
    pub size: usize,
    pub reach: f64,
    /// Empty for the origin.
    pub center: Vec<f64>,
}

impl Centered {
    /// Checks the lengths, and returns what checks and makes each block.
    pub(super) fn blocks<'s>(
        size: usize,
        name: &'static str,
        reach: &'s [f64],
        center: Option<&'s [f64]>,
    ) -> Result<impl Fn(usize) -> Result<Self>> {
        let center = Data::new("center", center, check::unknowns(reach.len(), size, 1)?)?;
        let reach = Data::new(name, reach, reach.len())?;
        Ok(move |block| {
            let (reach, center) = (reach.nonnegative(block)?, center.finite_block(block, size)?);
            Ok(Self {
                size,
                reach,
                center,
            })
        })
    }

    #[inline]
    pub(super) fn center(&self, i: usize) -> f64 {
        self.center.get(i).copied().unwrap_or(0.0)
    }

    /// Writes z − center, and returns its projection on the ball of this radius. A tie counts as
    /// inside if `is_closed`.
    #[inline]
    pub(super) fn project(
        &self,
        site: Site,
        radius: f64,
        is_closed: bool,
        offset: &mut [f64],
    ) -> Radial {
        for (i, offset) in offset.iter_mut().enumerate() {
            *offset = site.z[i] - self.center(i);
        }
        let distance = norm(offset);
        let (scale, by_distance) = match Rounding::new(site.smoothing, site.metric[0]) {
            _ if radius == 0.0 => (0.0, 0.0),
            Some(rounding) if radius.is_finite() => return rounding.radial(distance, radius),
            _ if distance < radius || (is_closed && distance == radius) => (1.0, 1.0),
            _ => (radius / distance, 0.0),
        };
        let by_radius = 1.0 - by_distance;
        Radial {
            scale,
            by_distance,
            by_radius,
        }
    }
}

/// Room for one block in a scratch vector.
#[inline]
pub(super) fn room(scratch: &mut Vec<f64>, size: usize) -> Result<&mut [f64]> {
    if scratch.len() != size {
        memory::refill(scratch, size, 0.0, "a block")?;
    }
    Ok(scratch)
}

/// Answers for a prox whose derivative is `along` on the ray and `across` on its complement.
pub(super) fn answer(
    ray: &mut [f64],
    along: f64,
    across: f64,
    metric: f64,
    answer: Answer,
) -> Result<()> {
    let (along, across) = (curvature(along, metric), curvature(across, metric));
    if along != across {
        normalize(ray);
    }
    answer_curved(ray, along, across, answer)
}
