//! The simplex: q is the indicator of x ≥ 0 with Σ xᵢ = total.

use super::Term;
use super::block::{Block, Site};
use super::check::{self, Data};
use super::null_space::NullSpace;
use super::subspace::{Answer, FIXED};
use crate::error::{Fault, Result};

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

impl Block for Simplex {
    type Scratch = NullSpace;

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
        for (curvature, &d) in answer.coordinates().iter_mut().zip(d) {
            *curvature = if d > 0.0 { 0.0 } else { FIXED };
        }
        null_space.normals(self.size, 1)?.fill(1.0);
        Ok(null_space.answer(1, site.metric, 0.0, answer)?)
    }

    fn bounds(&self, lower: &mut [f64], _: &mut [f64]) {
        lower.fill(0.0);
    }
}
