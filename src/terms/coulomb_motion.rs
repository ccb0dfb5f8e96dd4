//! Coulomb's law with the motion as the unknown: x + offset is the gap and the slip, normal entry
//! first, and f is the contact force.
//!
//! In place of a prox, the gap is max(z_N, 0) and the slip is z_T shrunk by μ max(−z_N, 0). That is
//! what Moreau's identity makes of the map of Alart and Curnier.

use super::Term;
use super::block::{Block, MetricKind, Site};
use super::coulomb::Contact;
use super::subspace::{Answer, FIXED};
use crate::error::{Fault, Result};

impl Term<'_> {
    /// For a `size` and a `mu` that [`Self::coulomb`] has accepted.
    pub(super) fn coulomb_on_motion(size: usize, mu: &[f64], offset: &[f64]) -> Result<Self> {
        match size {
            2 => Self::built_in(mu.len(), |i| Ok(Motion::<2>::new(mu[i], &offset[2 * i..]))),
            _ => Self::built_in(mu.len(), |i| Ok(Motion::<3>::new(mu[i], &offset[3 * i..]))),
        }
    }
}

struct Motion<const N: usize> {
    contact: Contact<N>,
    offset: [f64; N],
}

impl<const N: usize> Motion<N> {
    fn new(mu: f64, offset: &[f64]) -> Self {
        Self {
            contact: Contact { mu },
            offset: std::array::from_fn(|i| offset[i]),
        }
    }

    /// The force that the step tries, over γ.
    #[inline]
    fn trial(&self, site: Site) -> [f64; N] {
        std::array::from_fn(|i| -(site.z[i] + self.offset[i]))
    }

    /// The force that the law allows of that, over γ.
    #[inline]
    fn allowed(&self, site: Site, trial: &[f64; N]) -> [f64; N] {
        let mut force = [0.0; N];
        (self.contact).project(Site { z: trial, ..site }, &mut force);
        force
    }

    /// Z = [(0, t), (0, t⊥)], W = [(−μ, t), (0, t⊥)] and H = diag(0, γ g / (1 − g)), where t is the
    /// direction of the force and g the share of the trial that is allowed. The second columns are
    /// scaled by √(1 − g), which keeps H bounded.
    fn slide(&self, site: Site, trial: &[f64; N], slip: f64, answer: Answer) -> Result<()> {
        let along = Contact::<N>::direction(trial, slip);
        let [right, left, curvature] = answer.oblique(N - 1)?;
        right[..N].copy_from_slice(&along);
        left[..N].copy_from_slice(&along);
        left[0] = -self.contact.mu;
        if let [_, first, second] = along[..] {
            let share = self.contact.mu * trial[0] / slip;
            let across = [0.0, -second, first].map(|entry| (1.0 - share).sqrt() * entry);
            right[N..].copy_from_slice(&across);
            left[N..].copy_from_slice(&across);
            curvature[3] = site.metric[1] * share;
        }
        Ok(())
    }
}

impl<const N: usize> Block for Motion<N> {
    type Scratch = ();
    const SMOOTHS: bool = true;
    const IS_CONVEX: bool = false;
    const HAS_BARRIER: bool = false;

    #[inline]
    fn size(&self) -> usize {
        N
    }

    fn metric_kind(&self) -> MetricKind {
        MetricKind::Scalar
    }

    #[inline]
    fn prox(&mut self, site: Site, d: &mut [f64], _: &mut ()) -> Result<(), Fault> {
        let trial = self.trial(site);
        let force = self.allowed(site, &trial);
        for i in 0..N {
            let is_held = force[i] == trial[i];
            d[i] = if is_held {
                0.0 - self.offset[i]
            } else {
                site.z[i] + force[i]
            };
        }
        d[0] = d[0].max(-self.offset[0]);
        Ok(())
    }

    fn subspace(
        &mut self,
        site: Site,
        _: &[f64],
        mut answer: Answer,
        _: &mut (),
    ) -> Result<(), Fault> {
        let trial = self.trial(site);
        let (slip, radius) = (Contact::<N>::slip(&trial), self.contact.mu * trial[0]);
        if let Some(slopes) = self.contact.rounded_slopes(Site { z: &trial, ..site }) {
            let complement = |row, column: usize| f64::from(row == column) - slopes[column][row];
            Contact::<N>::answer_with(site, complement, answer)?;
        } else if trial[0] < 0.0 {
            // The contact is open, and its motion free.
        } else if radius == 0.0 {
            answer.coordinates()[0] = FIXED;
        } else if slip <= radius {
            answer.coordinates().fill(FIXED);
        } else {
            self.slide(site, &trial, slip, answer)?;
        }
        Ok(())
    }

    /// The force is formed from the law, which z − d would lose at a huge x.
    #[inline]
    fn residual(&self, site: Site, x: &[f64], f: &[f64], _: &[f64], v: &mut [f64]) {
        let trial = self.trial(site);
        let force = self.allowed(site, &trial);
        for i in 0..N {
            v[i] = if force[i] == trial[i] && force[i] != 0.0 {
                site.metric[i] * (x[i] + self.offset[i])
            } else {
                f[i] - site.metric[i] * force[i]
            };
        }
    }

    fn natural_residual(&self, x: &[f64], f: &[f64], v: &mut [f64]) {
        let motion: [f64; N] = std::array::from_fn(|i| x[i] + self.offset[i]);
        self.contact.natural_residual(f, &motion, v);
    }

    fn bounds(&self, lower: &mut [f64], _: &mut [f64]) {
        lower[0] = -self.offset[0];
    }
}
