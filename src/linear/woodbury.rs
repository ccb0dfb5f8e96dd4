//! The low-rank part: (S + U Vᵀ)⁻¹ = (I − Y C⁻¹ Vᵀ) S⁻¹, with Y = S⁻¹U and C = I + VᵀY.

use faer::Accum;

use super::Orientation;
use super::crew::Crew;
use super::dense::DenseBlocks;
use super::kernels::{multiply, view, view_mut};
use crate::error::{Fault, Result};
use crate::memory;
use crate::problem::LowRank;
use crate::vector::{add_scaled, dot};

#[derive(Default)]
pub(super) struct Woodbury {
    /// Y.
    solved: Vec<f64>,
    /// C, which is called the capacitance matrix.
    capacitance: DenseBlocks,
    coefficients: Vec<f64>,
}

impl Woodbury {
    /// Returns a copy of U, for the caller to overwrite with S⁻¹U before it calls [`Self::factor`].
    pub(super) fn load(&mut self, low_rank: &LowRank) -> Result<&mut [f64]> {
        const WHAT: &str = "the low-rank part of the Newton matrix";
        memory::refill(&mut self.coefficients, low_rank.rank, 0.0, WHAT)?;
        self.solved.clear();
        memory::reserve(&mut self.solved, low_rank.u.len(), WHAT)?;
        self.solved.extend_from_slice(&low_rank.u);
        Ok(&mut self.solved)
    }

    /// Says whether C is regular.
    pub(super) fn factor(&mut self, low_rank: &LowRank, crew: Crew) -> Result<bool, Fault> {
        let (rank, size) = (low_rank.rank, low_rank.u.len() / low_rank.rank);
        let (v, y) = (
            view(&low_rank.v, size, rank),
            view(&self.solved, size, rank),
        );
        self.capacitance
            .factor(&[rank as u32], false, crew, |_, entries| {
                entries
                    .iter_mut()
                    .step_by(rank + 1)
                    .for_each(|entry| *entry = 1.0);
                multiply(
                    view_mut(entries, rank, rank),
                    Accum::Add,
                    v.transpose(),
                    y,
                    crew,
                )
            })
    }

    /// Applies I − Y C⁻¹ Vᵀ, which follows a solve with S, or its transpose, which precedes one.
    pub(super) fn correct(&mut self, low_rank: &LowRank, orientation: Orientation, x: &mut [f64]) {
        let (probes, updates) = orientation.arrange(&low_rank.v, &self.solved);
        for (coefficient, probe) in self
            .coefficients
            .iter_mut()
            .zip(probes.chunks_exact(x.len()))
        {
            *coefficient = dot(probe, x);
        }
        self.capacitance.solve(orientation, &mut self.coefficients);
        for (coefficient, update) in self.coefficients.iter().zip(updates.chunks_exact(x.len())) {
            add_scaled(x, -coefficient, update);
        }
    }
}
