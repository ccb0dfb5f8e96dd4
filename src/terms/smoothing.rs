//! Rounded kinks: max(t, 0) becomes (t + √(t² + 4ε²))/2, with ε² = τ²/γ.
//!
//! Each formula is arranged so that nothing cancels as ε goes to zero.

use super::subspace::FIXED;

/// The width ε by which kinks are rounded.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    squared: f64,
}

/// A rounded function of one variable at a point.
#[derive(Clone, Copy, Default)]
pub(super) struct Rounded {
    /// What the rounding adds to the value.
    pub excess: f64,
    pub slope: f64,
}

/// The rounded projection of a point at distance ρ from the center of a ball of radius r.
pub(super) struct Radial {
    /// The factor on the point, which is also the derivative across the ray.
    pub scale: f64,
    /// The derivatives of the projection's length, by ρ and by r.
    pub by_distance: f64,
    pub by_radius: f64,
}

impl Rounding {
    /// `None` where kinks stay sharp.
    #[inline]
    pub(super) fn new(smoothing: f64, metric: f64) -> Option<Self> {
        if smoothing == 0.0 {
            return None;
        }
        let squared = smoothing * smoothing / metric;
        (squared > 0.0).then_some(Self { squared })
    }

    #[inline]
    fn root(self, t: f64) -> f64 {
        (t * t + 4.0 * self.squared).sqrt()
    }

    /// The value and slope at −|t|, where max(t, 0) itself is zero.
    #[inline]
    fn tail(self, t: f64) -> Rounded {
        if t.is_infinite() {
            return Rounded::default();
        }
        let root = self.root(t);
        let excess = 2.0 * self.squared / (t.abs() + root);
        let slope = excess / root;
        Rounded { excess, slope }
    }

    /// Rounds z clamped to [from, to], whose ends may be infinite.
    #[inline]
    pub(super) fn ramp(self, z: f64, from: f64, to: f64) -> Rounded {
        let (start, end) = (self.tail(z - from), self.tail(z - to));
        let slope = if z <= from {
            (start.slope - end.slope).max(0.0)
        } else if z >= to {
            (end.slope - start.slope).max(0.0)
        } else {
            (1.0 - start.slope - end.slope).max(0.0)
        };
        let excess = start.excess - end.excess;
        Rounded { excess, slope }
    }

    /// Rounds the prox of a piecewise linear function, which is a sum of ramps: one for each
    /// piece (from, to, slope), over the z that are sent into it.
    #[inline]
    pub(super) fn pieces(
        self,
        z: f64,
        metric: f64,
        pieces: impl IntoIterator<Item = [f64; 3]>,
    ) -> Rounded {
        let mut sum = Rounded::default();
        for [from, to, slope] in pieces.into_iter().filter(|[from, to, _]| from < to) {
            let ramp = self.ramp(z - slope / metric, from, to);
            sum.excess += ramp.excess;
            sum.slope += ramp.slope;
        }
        sum
    }

    /// The value and slope of the rounded max(t, 0).
    #[inline]
    pub(super) fn positive_part(self, t: f64) -> (f64, f64) {
        let Rounded { excess, slope } = self.ramp(t, 0.0, f64::INFINITY);
        (t.max(0.0) + excess, slope)
    }

    /// Rounds ρ clamped to [−r, r]. That is odd in ρ, so the projection is smooth at the center.
    #[inline]
    pub(super) fn radial(self, distance: f64, radius: f64) -> Radial {
        let (far, near) = (distance + radius, distance - radius);
        let mean = 0.5 * (self.root(far) + self.root(near));
        Radial {
            scale: (radius / mean).min(1.0),
            by_distance: self.ramp(distance, -radius, radius).slope,
            by_radius: self.ramp(radius, -distance, distance).slope,
        }
    }
}

/// The curvature of q along a direction in which its prox has the derivative `slope`.
#[inline]
pub(super) fn curvature(slope: f64, metric: f64) -> f64 {
    // Below this the direction is held to working precision, and a finite curvature only harms
    // the scaling of the Newton matrix.
    const NEGLIGIBLE: f64 = f64::EPSILON * f64::EPSILON;
    if slope.abs() > NEGLIGIBLE {
        metric * (1.0 - slope) / slope
    } else {
        FIXED
    }
}
