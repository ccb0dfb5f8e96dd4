//! The metric Γ of the approximation step, and the merit function that line searches reduce.

use super::lent::Vector;
use super::units::{EXTREME, Units, gamma_without_slope};
use crate::problem::{Matrix, Problem};
use crate::terms::{MetricKind, Terms};
use crate::verdict::ROUNDING;

/// What is left of a row's weight once its residual is all rounding.
const MUTED: f64 = 1e-100;

pub(crate) struct Metric<'w> {
    /// The diagonal of Γ.
    pub diagonal: Vector<'w>,
    /// The merit function is the norm of v times these.
    pub weights: Vector<'w>,
    /// The part of each row's residual that may be rounding.
    pub(super) rounding: Vector<'w>,
    /// Whether Γ was taken from the units as they are now.
    pub(super) follows_units: bool,
}

impl Metric<'_> {
    /// Γᵢ is the stiffness of row i, averaged over a block whose prox needs a scalar.
    pub(super) fn set_diagonal(&mut self, problem: &Problem, units: &Units, terms: &Terms) {
        self.follows_units = true;
        for (i, gamma) in self.diagonal.iter_mut().enumerate() {
            *gamma = units.rows[i] / units.unknowns[i];
        }
        self.average_scalar_blocks(terms);
        for (i, weight) in self.weights.iter_mut().enumerate() {
            *weight = units.weight(problem, i, self.diagonal[i]);
        }
    }

    pub(super) fn average_scalar_blocks(&mut self, terms: &Terms) {
        terms.for_each_coupled_block(|range, kind| {
            if kind == MetricKind::Scalar {
                let block = &mut self.diagonal[range];
                block.fill(block.iter().sum::<f64>() / block.len() as f64);
            }
        });
    }

    pub(super) fn set_scalar(&mut self, gamma: f64) {
        let gamma = gamma.clamp(EXTREME.recip(), EXTREME);
        self.follows_units = false;
        self.diagonal.fill(gamma);
        self.weights.fill(gamma.sqrt().recip());
    }

    /// γ = ‖∇f‖₁ / √N. Section 6.1 suggests ‖∇f‖₁, which makes the steps far too short.
    pub(super) fn scalar_gamma(
        &mut self,
        problem: &Problem,
        units: &Units,
        [x, f]: [&[f64]; 2],
    ) -> f64 {
        let reduction = &problem.reduction;
        let gamma = if let Some(matrix) = problem.matrix() {
            column_sums(matrix, &mut self.weights);
            reduction.max_abs(&self.weights) / reduction.sum([problem.n as f64])[0].sqrt()
        } else {
            reduction.max_abs(&units.stiffness)
        };
        if gamma > 0.0 {
            gamma
        } else {
            gamma_without_slope(problem, x, f)
        }
    }

    /// Rows that no entry couples have no common unit. So the rounding of one must not count, or it
    /// could hide all that is left of another.
    pub(super) fn mute_rounding(&mut self, matrix: &Matrix, x: &[f64]) {
        matrix.apply_magnitudes(|j| ROUNDING * x[j].abs(), &mut self.rounding);
    }

    /// Writes the entries whose norm is the merit of the residual `v`.
    pub(super) fn weigh(&self, v: &[f64], out: &mut [f64]) {
        let rows = self.weights.iter().zip(&self.rounding);
        for ((out, v), (weight, rounding)) in out.iter_mut().zip(v).zip(rows) {
            let (excess, muted) = (v.abs() - rounding, MUTED * v.abs());
            *out = weight * if excess > muted { excess } else { muted };
        }
    }
}

/// Σᵢ |∇fᵢⱼ| for each column j, or a bound on it where there is a low-rank part.
fn column_sums(matrix: &Matrix, sums: &mut [f64]) {
    sums.fill(0.0);
    matrix.for_each_entry(sums.len(), |_, column, value| sums[column] += value.abs());
    for (u, v) in matrix.low_rank_pairs() {
        let length: f64 = u.iter().map(|entry| entry.abs()).sum();
        for (sum, v) in sums.iter_mut().zip(v) {
            *sum += length * v.abs();
        }
    }
}
