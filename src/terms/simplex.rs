//! The simplex: q is the indicator of x ≥ 0 with Σ xᵢ = total.

use super::Term;
use super::barrier::Barriers;
use super::block::{Block, Site};
use super::check::{self, Data};
use super::null_space::NullSpace;
use super::smoothing::{Rounding, curvature};
use super::subspace::{Answer, FIXED};
use crate::error::{Fault, Result};
use crate::vector::add_scaled;

impl Term<'_> {
    /// Simplices x ≥ 0, Σ xᵢ = total on blocks of `size`, one for each `total`.
    pub fn simplex(size: usize, total: &[f64]) -> Result<Self> {
        let count = total.len();
        check::unknowns(count, size, 1)?;
        let totals = Data::new("total", total, count)?;
        Self::built_in(count, |i| {
            totals.nonnegative(i).map(|total| Simplex { size, total })
        })
    }
}

struct Simplex {
    size: usize,
    total: f64,
}

impl Simplex {
    /// Moves the positive entries along Γ⁻¹(1, …, 1) until they sum to the total.
    fn level(&self, metric: &[f64], d: &mut [f64]) {
        let free = d.iter().zip(metric).filter(|(d, _)| **d > 0.0);
        let (sum, give) = free.fold((0.0, 0.0), |(sum, give), (d, metric)| {
            (sum + d, give + metric.recip())
        });
        let multiplier = (sum - self.total) / give;
        for (d, metric) in d.iter_mut().zip(metric) {
            *d = if *d > 0.0 {
                (*d - multiplier / metric).max(0.0)
            } else {
                0.0
            };
        }
    }
}

/// With rounded kinks the term is the barrier −τ² Σ log xᵢ on the plane of the sum.
impl Simplex {
    fn is_rounded(&self, site: Site) -> bool {
        let rounds = |&metric: &f64| Rounding::new(site.smoothing, metric).is_some();
        self.total > 0.0 && site.metric.iter().all(rounds)
    }

    /// The sum of the rounded entries is convex in the multiplier, so Newton's method rises to it
    /// from below. `d` holds the entries at such a multiplier, before they are cut off at zero.
    fn level_rounded(&self, site: Site, d: &mut [f64]) -> Result<(), Fault> {
        let rounded = |share: f64, metric: f64| {
            Rounding::new(site.smoothing, metric).map_or((0.0, 0.0), |by| by.positive_part(share))
        };
        let mut sum = f64::INFINITY;
        loop {
            let entries = d.iter().zip(site.metric);
            let (next, give) = entries.fold((0.0, 0.0), |(sum, give), (&share, &metric)| {
                let (value, slope) = rounded(share, metric);
                (sum + value, give + slope / metric)
            });
            let has_fallen = next < std::mem::replace(&mut sum, next);
            if !(has_fallen && sum > self.total && give > 0.0) {
                break;
            }
            for (share, metric) in d.iter_mut().zip(site.metric) {
                *share -= (sum - self.total) / give / metric;
            }
        }
        if !sum.is_normal() {
            return Err(Fault::Undefined("the prox"));
        }
        for (d, &metric) in d.iter_mut().zip(site.metric) {
            *d = rounded(*d, metric).0 / sum * self.total;
        }
        Ok(())
    }

    fn rounded_subspace(&self, site: Site, d: &[f64], mut answer: Answer) -> Result<()> {
        let bend = |i: usize| {
            let ratio = (site.smoothing / d[i]).powi(2) / site.metric[i];
            curvature((1.0 + ratio).recip(), site.metric[i])
        };
        let free = (0..self.size).filter(|&i| bend(i) < FIXED);
        if answer.prefers_borders(1) && free.clone().count() > 1 {
            for (i, curvature) in answer.coordinates().iter_mut().enumerate() {
                *curvature = bend(i);
            }
            answer.border(0.0)?.fill(1.0);
            return Ok(());
        }
        // Each column trades one entry against a mean of those before it, weighted so that the
        // curvature is diagonal. With the softest entry first, the columns are far from dependent.
        let (basis, curvatures) = answer.basis(free.clone().count().saturating_sub(1))?;
        let Some(softest) = free.clone().min_by(|&i, &j| bend(i).total_cmp(&bend(j))) else {
            return Ok(());
        };
        let (mut last, mut mean_bend, mut kept) = (softest, bend(softest), 0.0);
        let mut before: &[f64] = &[];
        let columns = basis.chunks_exact_mut(self.size).zip(curvatures);
        for ((column, curvature), i) in columns.zip(free.filter(|&i| i != softest)) {
            add_scaled(&mut column[..before.len()], kept, before);
            column[last] += 1.0;
            column[i] = -1.0;
            *curvature = mean_bend + bend(i);
            kept = if *curvature > 0.0 {
                bend(i) / *curvature
            } else {
                1.0
            };
            (last, mean_bend, before) = (i, kept * mean_bend, column);
        }
        Ok(())
    }
}

impl Block for Simplex {
    type Scratch = NullSpace;
    const SMOOTHS: bool = true;

    fn size(&self) -> usize {
        self.size
    }

    /// Michelot's method: level the free entries, hold those that reach zero, and repeat.
    fn prox(&mut self, site: Site, d: &mut [f64], _: &mut NullSpace) -> Result<(), Fault> {
        // The multiplier is at least the one at which a single entry takes the whole total. From
        // there no entry exceeds the total, so that a huge z cannot swamp it.
        let alone = |i: usize| site.metric[i] * (site.z[i] - self.total);
        let least = (0..self.size).map(alone).fold(f64::MIN, f64::max);
        for (i, d) in d.iter_mut().enumerate() {
            let share = (site.z[i] - least / site.metric[i]).min(self.total);
            *d = if alone(i) == least { self.total } else { share };
        }
        if self.is_rounded(site) {
            return self.level_rounded(site, d);
        }
        let mut free = usize::MAX;
        loop {
            self.level(site.metric, d);
            let left = d.iter().filter(|&&d| d > 0.0).count();
            if std::mem::replace(&mut free, left) == left {
                break;
            }
        }
        if free == 0 && self.total > 0.0 {
            // Only an overflow of the forces can have lost the total.
            return Err(Fault::Undefined("the prox"));
        }
        Ok(())
    }

    fn subspace(
        &mut self,
        site: Site,
        d: &[f64],
        mut answer: Answer,
        null_space: &mut NullSpace,
    ) -> Result<(), Fault> {
        if self.is_rounded(site) {
            return Ok(self.rounded_subspace(site, d, answer)?);
        }
        for (curvature, &d) in answer.coordinates().iter_mut().zip(d) {
            *curvature = if d > 0.0 { 0.0 } else { FIXED };
        }
        null_space.normals(self.size, 1)?.fill(1.0);
        Ok(null_space.answer(1, site.metric, 0.0, answer)?)
    }

    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()> {
        let mut unknowns = first..first + self.size;
        if self.total == 0.0 {
            return unknowns.try_for_each(|i| barriers.interval(i, 0.0, 0.0));
        }
        unknowns.try_for_each(|i| barriers.wall(i, 1.0, 0.0, self.total / self.size as f64))?;
        let sum = barriers.row(first, std::iter::repeat_n(1.0, self.size))?;
        barriers.interval(sum, self.total, self.total)
    }

    fn bounds(&self, lower: &mut [f64], _: &mut [f64]) {
        lower.fill(0.0);
    }
}
