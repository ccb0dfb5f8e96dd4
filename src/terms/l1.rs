//! The weighted, shifted ℓ1 norm on a box: q = Σ weightᵢ |xᵢ − centerᵢ| for lower ≤ x ≤ upper.

use super::Term;
use super::barrier::Barriers;
use super::block::{Block, Site};
use super::check::{Data, interval};
use super::outline::Outline;
use super::smoothing::{Rounded, Rounding, curvature};
use super::subspace::{Answer, FIXED};
use crate::error::{Fault, Result};
use crate::vector::median;

/// The data of Σ weightᵢ |xᵢ − centerᵢ| on the box lower ≤ x ≤ upper, one entry for each unknown.
#[derive(Debug, Clone, Copy, Default)]
pub struct L1<'s> {
    /// Not negative; zero where absent.
    pub weight: Option<&'s [f64]>,
    /// Zero where absent. It may lie outside the box.
    pub center: Option<&'s [f64]>,
    /// −∞ where absent.
    pub lower: Option<&'s [f64]>,
    /// ∞ where absent.
    pub upper: Option<&'s [f64]>,
}

impl L1<'_> {
    /// Checks the lengths, and returns what checks and makes each entry.
    pub(super) fn entries(&self, count: usize) -> Result<impl Fn(usize) -> Result<Kinked>> {
        let weight = Data::new("weight", self.weight, count)?;
        let center = Data::new("center", self.center, count)?;
        let lower = Data::new("lower", self.lower, count)?;
        let upper = Data::new("upper", self.upper, count)?;
        Ok(move |i| {
            let (lower, upper) = interval(lower, upper, i)?;
            Ok(Kinked::new(
                lower,
                upper,
                weight.nonnegative(i)?,
                center.finite(i)?,
            ))
        })
    }
}

impl Term<'_> {
    /// A weighted, shifted ℓ1 norm with bounds, on `count` unknowns.
    pub fn l1(count: usize, data: L1) -> Result<Self> {
        Self::built_in(count, data.entries(count)?)
    }
}

/// Where an argument lies on a [`Kinked`] function: at one of its three points, or in one of the
/// two pieces between them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Lower,
    Left,
    Center,
    Right,
    Upper,
}

impl Place {
    #[inline]
    pub(super) fn is_held(self) -> bool {
        !matches!(self, Self::Left | Self::Right)
    }

    /// The upper or lower end of a piece.
    #[inline]
    pub(super) fn end(self, is_upper: bool) -> Self {
        match (self, is_upper) {
            (Self::Left, false) => Self::Lower,
            (Self::Right, true) => Self::Upper,
            _ => Self::Center,
        }
    }
}

/// weight · |t − center| on lower ≤ t ≤ upper, where lower ≤ center ≤ upper.
#[derive(Debug, Clone, Copy)]
pub(super) struct Kinked {
    pub lower: f64,
    pub center: f64,
    pub upper: f64,
    pub weight: f64,
}

impl Kinked {
    /// Without a weight there is no kink, and the right piece is the whole interval.
    pub(super) fn new(lower: f64, upper: f64, weight: f64, center: f64) -> Self {
        let center = if weight > 0.0 {
            median(lower, center, upper)
        } else {
            lower
        };
        Self {
            lower,
            center,
            upper,
            weight,
        }
    }

    /// Where the prox of z lies. A tie is held.
    #[inline]
    pub(super) fn place(&self, z: f64, metric: f64) -> Place {
        let pull = self.weight / metric;
        if z - pull > self.center {
            if z - pull < self.upper {
                Place::Right
            } else {
                Place::Upper
            }
        } else if z + pull < self.center {
            if z + pull > self.lower {
                Place::Left
            } else {
                Place::Lower
            }
        } else {
            Place::Center
        }
    }

    /// The least and the greatest argument of a place.
    #[inline]
    pub(super) fn extent(&self, place: Place) -> (f64, f64) {
        match place {
            Place::Lower => (self.lower, self.lower),
            Place::Left => (self.lower, self.center),
            Place::Center => (self.center, self.center),
            Place::Right => (self.center, self.upper),
            Place::Upper => (self.upper, self.upper),
        }
    }

    #[inline]
    pub(super) fn slope(&self, piece: Place) -> f64 {
        if piece == Place::Left {
            -self.weight
        } else {
            self.weight
        }
    }

    /// The least and the greatest subgradient at a held place.
    #[inline]
    pub(super) fn slopes(&self, place: Place) -> (f64, f64) {
        let (point, _) = self.extent(place);
        let slope = |is_left| if is_left { -self.weight } else { self.weight };
        let least = if point == self.lower {
            f64::NEG_INFINITY
        } else {
            slope(point <= self.center)
        };
        let greatest = if point == self.upper {
            f64::INFINITY
        } else {
            slope(point < self.center)
        };
        (least, greatest)
    }

    /// The piece that is entered from a held place, upward or downward.
    #[inline]
    pub(super) fn piece_beside(&self, place: Place, upward: bool) -> Place {
        let (point, _) = self.extent(place);
        let is_left = if upward {
            point < self.center
        } else {
            point <= self.center
        };
        if is_left { Place::Left } else { Place::Right }
    }

    #[inline]
    pub(super) fn sharp_prox(&self, z: f64, metric: f64) -> f64 {
        let pull = self.weight / metric;
        median(
            self.lower,
            median(z - pull, self.center, z + pull),
            self.upper,
        )
    }

    /// γ(x − d) without smoothing, as medians of exact terms.
    #[inline]
    pub(super) fn sharp_residual(&self, x: f64, f: f64, metric: f64) -> f64 {
        let unbounded = median(f - self.weight, metric * (x - self.center), f + self.weight);
        median(
            metric * (x - self.upper),
            unbounded,
            metric * (x - self.lower),
        )
    }

    #[inline]
    fn rounded(&self, site: Site) -> Option<Rounded> {
        let rounding = Rounding::new(site.smoothing, site.metric[0])?;
        let left = [self.lower, self.center, -self.weight];
        let right = [self.center, self.upper, self.weight];
        Some(rounding.pieces(site.z[0], site.metric[0], [left, right]))
    }
}

impl Block for Kinked {
    type Scratch = ();
    const SMOOTHS: bool = true;

    #[inline]
    fn size(&self) -> usize {
        1
    }

    #[inline]
    fn prox(&mut self, site: Site, d: &mut [f64], _: &mut ()) -> Result<(), Fault> {
        d[0] = self.sharp_prox(site.z[0], site.metric[0]);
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
            None if self.place(site.z[0], site.metric[0]).is_held() => FIXED,
            None => 0.0,
        };
        Ok(())
    }

    #[inline]
    fn residual(&self, site: Site, x: &[f64], f: &[f64], _: &[f64], v: &mut [f64]) {
        let excess = self.rounded(site).unwrap_or_default().excess;
        v[0] = self.sharp_residual(x[0], f[0], site.metric[0]) - site.metric[0] * excess;
    }

    fn outline(&self) -> Option<Outline<'_>> {
        Some(Outline::Kinked([
            self.lower,
            self.upper,
            self.weight,
            self.center,
        ]))
    }

    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()> {
        barriers.interval(first, self.lower, self.upper)?;
        if self.weight == 0.0 {
            Ok(())
        } else if self.center == self.lower {
            barriers.slope(first, self.weight)
        } else if self.center == self.upper {
            barriers.slope(first, -self.weight)
        } else {
            barriers.kink(first, self.center, 2.0 * self.weight)
        }
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        (lower[0], upper[0]) = (self.lower, self.upper);
    }
}
