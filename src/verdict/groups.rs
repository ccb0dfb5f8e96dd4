//! The groups of rows and unknowns that ∇f or q couples. Between two groups no size can be
//! compared, since nothing ties their units together.

use super::evidence::Evidence;
use crate::error::Result;
use crate::memory::{refill, reserve};

#[derive(Default)]
pub(super) struct Groups {
    /// The first member of each one's group. Empty where all count as one.
    leaders: Vec<u32>,
}

impl Groups {
    pub(super) fn reserve(&mut self, n: usize) -> Result<()> {
        reserve(&mut self.leaders, n, "the test of convergence")
    }

    pub(super) fn find(&mut self, evidence: &Evidence) -> Result<()> {
        let (problem, n) = (evidence.problem, evidence.point.x.len());
        self.leaders.clear();
        let Some(matrix) = evidence.entries() else {
            return Ok(());
        };
        if problem.reduction.is_distributed() || matrix.low_rank_pairs().next().is_some() {
            return Ok(());
        }
        refill(&mut self.leaders, n, 0, "the test of convergence")?;
        self.leaders
            .iter_mut()
            .zip(0..)
            .for_each(|(leader, i)| *leader = i);
        matrix.for_each_entry(n, |i, j, value| {
            if value != 0.0 && self.leaders[i] != self.leaders[j] {
                self.join(i, j);
            }
        });
        (evidence.terms).for_each_coupled_block(|range, _| {
            range.clone().for_each(|j| self.join(range.start, j))
        });
        for i in 0..n {
            self.leaders[i] = self.leaders[self.leaders[i] as usize];
        }
        Ok(())
    }

    /// Writes for each row the largest `measure` in its group.
    pub(super) fn spread(
        &self,
        evidence: &Evidence,
        measure: impl Fn(usize) -> f64,
        out: &mut [f64],
    ) {
        if self.leaders.is_empty() {
            return out.fill(evidence.largest(measure));
        }
        out.fill(0.0);
        for (i, &leader) in self.leaders.iter().enumerate() {
            out[leader as usize] = out[leader as usize].max(measure(i));
        }
        for (i, &leader) in self.leaders.iter().enumerate() {
            out[i] = out[leader as usize];
        }
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.leader(a), self.leader(b));
        self.leaders[a.max(b)] = a.min(b) as u32;
    }

    fn leader(&mut self, mut i: usize) -> usize {
        while self.leaders[i] as usize != i {
            self.leaders[i] = self.leaders[self.leaders[i] as usize];
            i = self.leaders[i] as usize;
        }
        i
    }
}
