//! What each kind of term provides for one of its blocks.

use super::barrier::Barriers;
use super::outline::Outline;
use super::subspace::Answer;
use crate::error::{Fault, Result};

/// The metrics in which a term can take its prox.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MetricKind {
    /// All entries of the metric are equal within a block.
    Scalar,
    /// Any positive diagonal.
    Diagonal,
}

/// Where a prox is taken: it is the d that minimizes ½ Σ metricᵢ (dᵢ − zᵢ)² + q(d).
#[derive(Debug, Clone, Copy)]
pub(crate) struct Site<'s> {
    /// The number of the block's first unknown, for messages.
    pub first: usize,
    pub z: &'s [f64],
    pub metric: &'s [f64],
    /// τ ≥ 0, by which a term that can do so rounds its kinks: a gap and its force multiply to τ².
    pub smoothing: f64,
}

/// γ(x − d), in the form that keeps whichever of γx and f was lost in rounding z = x − f/γ.
///
/// At a huge x, where z rounds to x, the plain difference would show a false zero. There it is
/// formed as f plus the subgradient γ(z − d).
#[inline]
pub(super) fn residual_entry(x: f64, f: f64, metric: f64, z: f64, d: f64) -> f64 {
    if f.abs() > metric * x.abs() {
        metric * (x - d)
    } else {
        f + metric * (z - d)
    }
}

/// A function q on one block of unknowns.
pub(crate) trait Block {
    /// Working memory, shared by all blocks that one thread visits.
    type Scratch;

    /// Whether q is the indicator of the box that [`Self::bounds`] reports.
    const IS_BOX: bool = false;

    /// Whether the prox heeds [`Site::smoothing`].
    const SMOOTHS: bool = false;

    /// Whether this is the subdifferential of a convex q, as opposed to a law such as Coulomb's.
    const IS_CONVEX: bool = true;

    /// Whether [`Self::describe`] states it, if it is built in.
    const HAS_BARRIER: bool = true;

    fn size(&self) -> usize;

    fn metric_kind(&self) -> MetricKind {
        MetricKind::Diagonal
    }

    /// The rough work of a prox, with that of one bounded unknown as the unit.
    fn cost(&self) -> usize {
        self.size()
    }

    /// Writes the prox to `d`. Without smoothing it meets [`Self::bounds`] exactly.
    fn prox(&mut self, site: Site, d: &mut [f64], scratch: &mut Self::Scratch)
    -> Result<(), Fault>;

    /// The active-set query. The last prox of this block was at the same site, and gave `d`.
    fn subspace(
        &mut self,
        site: Site,
        d: &[f64],
        answer: Answer,
        scratch: &mut Self::Scratch,
    ) -> Result<(), Fault>;

    /// Writes v = Γ(x − d), where z = x − Γ⁻¹f.
    #[inline]
    fn residual(&self, site: Site, x: &[f64], f: &[f64], d: &[f64], v: &mut [f64]) {
        for (i, v) in v.iter_mut().enumerate() {
            *v = residual_entry(x[i], f[i], site.metric[i], site.z[i], d[i]);
        }
    }

    /// For a law that is not convex: replaces v by the residual by which such problems are judged.
    #[inline]
    fn natural_residual(&self, _x: &[f64], _f: &[f64], _v: &mut [f64]) {}

    /// Narrows the bounds, which arrive infinite, to those that the domain is known to have.
    fn bounds(&self, _lower: &mut [f64], _upper: &mut [f64]) {}

    /// States q to the interior path, for the block that begins at `first`. A host's term cannot.
    fn describe(&self, _first: usize, _barriers: &mut Barriers) -> Result<()> {
        Ok(())
    }

    /// What it is in closed form, if it is of such a kind.
    fn outline(&self) -> Option<Outline<'_>> {
        None
    }

    /// Forgets what earlier calls of the prox left as a warm start.
    fn forget(&mut self) {}
}
