//! Unilateral contact with Coulomb friction, in the form of Alart and Curnier.
//!
//! x is the contact force and f the relative velocity, normal entry first. In place of a prox,
//! d_N = max(z_N, 0) and d_T is the projection of z_T on the disc of radius μ d_N. The fixed points
//! are those of De Saxcé's cone problem, but f stays smooth, so an affine f has a constant Jacobian.

use std::array::from_fn;

use super::barrier::{Barriers, Shape};
use super::block::{Block, MetricKind, Site, residual_entry};
use super::check::Data;
use super::outline::Outline;
use super::smoothing::Rounding;
use super::subspace::{Answer, FIXED};
use super::{Term, cone};
use crate::error::{Fault, Result, bad_argument};
use crate::vector::{median, norm};

impl Term<'_> {
    /// Contacts with Coulomb friction, one for each coefficient in `mu`, of `size` 2 or 3.
    ///
    /// The unknowns of a contact are its force, normal entry first, and f is its relative
    /// velocity u. The law is 0 ∈ u + μ‖u_T‖e_N + N_K(x), where K is the cone ‖x_T‖ ≤ μ x_N.
    pub fn coulomb(size: usize, mu: &[f64]) -> Result<Self> {
        let count = mu.len();
        let mu = Data::new("mu", mu, count)?;
        match size {
            2 => Self::built_in(count, |i| mu.nonnegative(i).map(|mu| Contact::<2> { mu })),
            3 => Self::built_in(count, |i| mu.nonnegative(i).map(|mu| Contact::<3> { mu })),
            _ => Err(bad_argument!(
                "size is {size}, but a contact has 2 or 3 unknowns"
            )),
        }
    }
}

pub(super) struct Contact<const N: usize> {
    pub mu: f64,
}

impl<const N: usize> Contact<N> {
    /// ‖z_T‖.
    #[inline]
    pub(super) fn slip(z: &[f64]) -> f64 {
        if N == 2 { z[1].abs() } else { norm(&z[1..N]) }
    }

    /// The unit vector (0, t) along z_T, or any such vector where z_T vanishes.
    #[inline]
    pub(super) fn direction(z: &[f64], slip: f64) -> [f64; N] {
        from_fn(|i| match i {
            0 => 0.0,
            _ if slip > 0.0 => z[i] / slip,
            _ => f64::from(i == 1),
        })
    }

    /// Z = [(1, μt), (0, t⊥)], W = [e_N, (0, t⊥)] and H = diag(0, γ(1/g − 1)), where
    /// g = μ d_N / ‖z_T‖. The second columns are scaled by √g, which keeps H bounded.
    fn slide(&self, site: Site, slip: f64, answer: Answer) -> Result<()> {
        let along = Self::direction(site.z, slip);
        let [right, left, curvature] = answer.oblique(N - 1)?;
        for (right, along) in right.iter_mut().zip(along) {
            *right = self.mu * along;
        }
        (right[0], left[0]) = (1.0, 1.0);
        if let [_, first, second] = along[..] {
            let ratio = (self.mu * site.z[0] / slip).max(f64::MIN_POSITIVE);
            let across = [0.0, -second, first].map(|entry| ratio.sqrt() * entry);
            right[N..].copy_from_slice(&across);
            left[N..].copy_from_slice(&across);
            curvature[3] = site.metric[1] * (1.0 - ratio);
        }
        Ok(())
    }

    /// The columns of the derivative of the rounded map. `None` where kinks stay sharp.
    #[inline]
    pub(super) fn rounded_slopes(&self, site: Site) -> Option<[[f64; N]; N]> {
        let rounding = Rounding::new(site.smoothing, site.metric[0])?;
        let (pressure, slope) = rounding.positive_part(site.z[0]);
        let slip = Self::slip(site.z);
        let along = Self::direction(site.z, slip);
        let disc = rounding.radial(slip, self.mu * pressure);
        Some(from_fn(|column| {
            from_fn(|row| {
                let identity = f64::from(row == column);
                match (row, column) {
                    (0, _) => identity * slope,
                    (_, 0) => disc.by_radius * self.mu * slope * along[row],
                    _ => {
                        let radial = along[row] * along[column];
                        disc.scale * (identity - radial) + disc.by_distance * radial
                    }
                }
            })
        }))
    }

    /// For a map whose derivative G has these entries: Z = G, W = I and H = Γ(I − G).
    pub(super) fn answer_with(
        site: Site,
        slope: impl Fn(usize, usize) -> f64,
        answer: Answer,
    ) -> Result<()> {
        let [right, left, curvature] = answer.oblique(N)?;
        for column in 0..N {
            for row in 0..N {
                let (identity, slope) = (f64::from(row == column), slope(row, column));
                right[column * N + row] = slope;
                left[column * N + row] = identity;
                curvature[column * N + row] = site.metric[row] * (identity - slope);
            }
        }
        Ok(())
    }

    /// The map that stands in for a prox.
    #[inline(always)]
    pub(super) fn project(&self, site: Site, d: &mut [f64]) {
        let z = site.z;
        let scale = if let Some(rounding) = Rounding::new(site.smoothing, site.metric[0]) {
            d[0] = rounding.positive_part(z[0]).0;
            rounding.radial(Self::slip(z), self.mu * d[0]).scale
        } else {
            d[0] = if z[0] < 0.0 { 0.0 } else { z[0] };
            let radius = self.mu * d[0];
            if N == 2 {
                d[1] = median(-radius, z[1], radius);
                return;
            }
            let slip = Self::slip(z);
            if slip <= radius { 1.0 } else { radius / slip }
        };
        for i in 1..N {
            d[i] = scale * z[i];
        }
    }
}

impl<const N: usize> Block for Contact<N> {
    type Scratch = ();
    const SMOOTHS: bool = true;
    const IS_CONVEX: bool = false;

    #[inline]
    fn size(&self) -> usize {
        N
    }

    fn metric_kind(&self) -> MetricKind {
        MetricKind::Scalar
    }

    #[inline(always)]
    fn prox(&mut self, site: Site, d: &mut [f64], _: &mut ()) -> Result<(), Fault> {
        self.project(site, d);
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
        let slip = Self::slip(site.z);
        let radius = self.mu * site.z[0];
        if let Some(slopes) = self.rounded_slopes(site) {
            Self::answer_with(site, |row, column| slopes[column][row], answer)?;
        } else if site.z[0] <= 0.0 {
            answer.coordinates().fill(FIXED);
        } else if radius == 0.0 {
            answer.coordinates()[1..].fill(FIXED);
        } else if slip >= radius {
            self.slide(site, slip, answer)?;
        }
        Ok(())
    }

    /// De Saxcé's residual x − P_K(x − F), where F = u + μ‖u_T‖e_N.
    fn natural_residual(&self, x: &[f64], f: &[f64], v: &mut [f64]) {
        let mut modified: [f64; N] = from_fn(|i| f[i]);
        modified[0] += self.mu * Self::slip(f);
        let z: [f64; N] = from_fn(|i| x[i] - modified[i]);
        let mut d = [0.0; N];
        cone::project(self.mu, &z, &mut d);
        for i in 0..N {
            v[i] = residual_entry(x[i], modified[i], 1.0, z[i], d[i]);
        }
    }

    fn outline(&self) -> Option<Outline<'_>> {
        Some(Outline::Friction(self.mu))
    }

    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()> {
        barriers.round(first..first + N, Shape::Friction(self.mu), &[])
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        cone::bounds(self.mu, lower, upper);
    }
}
