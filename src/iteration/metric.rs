//! The metric Γ of the approximation step, and the weights of the merit function.

use super::balance::Balance;
use super::lent::Vector;
use crate::error::{Fault, Result};
use crate::memory::refill;
use crate::problem::{Matrix, Problem, Reduction};
use crate::scatter::scatter;
use crate::terms::{MetricKind, Terms};
use crate::vector::{dot, max_abs};

/// A diagonal entry of ∇f below this share of its row's norm says little about the row.
const ROW_SHARE: f64 = 0.1;

/// A row that is known by products alone keeps the typical stiffness, unless it is this much softer.
const SOFT_ROW: f64 = 100.0;

/// Keeps Γ, its inverse and their squares finite.
pub(crate) const EXTREME: f64 = 1e140;

pub(crate) struct Scales<'w> {
    /// The diagonal of Γ.
    pub diagonal: Vector<'w>,
    /// How much each row of f changes for a unit change of x, whatever Γ the options ask for.
    pub(super) stiffness: Vector<'w>,
    /// The stiffness from which a diagonal Γ was last taken.
    pub(super) basis: Vector<'w>,
    /// A product with ∇f, from which the stiffness is taken where there are no entries.
    pub(super) response: &'w mut Vec<f64>,
    /// The merit function is the norm of v times these.
    pub weights: Vector<'w>,
    /// Where it is set, all of these are taken in its units.
    pub(super) balance: &'w mut Balance,
}

impl Scales<'_> {
    /// Reads the stiffness off the Jacobian.
    pub(super) fn measure(&mut self, problem: &Problem, scratch: &mut [f64]) -> Result<(), Fault> {
        if let Some(matrix) = problem.matrix() {
            if self.balance.is_set() {
                let units = &self.balance.columns;
                row_stiffness(matrix, |j| units[j], &mut self.stiffness, scratch);
            } else {
                row_stiffness(matrix, |_| 1.0, &mut self.stiffness, scratch);
            }
        } else if let Some(diagonal) = problem.product_diagonal() {
            for (stiffness, entry) in self.stiffness.iter_mut().zip(diagonal) {
                *stiffness = entry.abs();
            }
        } else {
            let sized = refill(self.response, problem.n, 0.0, "the metric");
            problem.reduction.agree_on_error(sized)?;
            // A product with random signs has about the norm of a typical row in each entry.
            for (i, sign) in scratch.iter_mut().enumerate() {
                *sign = scatter(i as u64).signum();
            }
            problem.apply(scratch, &mut self.stiffness)?;
            let reduction = &problem.reduction;
            let typical = reduction.norm(&self.stiffness) / reduction.norm(scratch);
            self.stiffness.fill(0.0);
            // A row that stays far below that, twice, is in other units. Beside the typical slope,
            // any residual in it would look small.
            for draw in 0..2 {
                for (i, entry) in scratch.iter_mut().enumerate() {
                    *entry = scatter((2 * i + draw) as u64);
                }
                problem.apply(scratch, self.response)?;
                for (stiffness, response) in self.stiffness.iter_mut().zip(&*self.response) {
                    *stiffness = (SOFT_ROW * response.abs()).max(*stiffness).min(typical);
                }
            }
        }
        Ok(())
    }

    /// Γᵢ is the stiffness of row i, averaged over a block whose prox needs a scalar.
    pub(super) fn set_diagonal(&mut self, problem: &Problem, terms: &Terms, x: &[f64], f: &[f64]) {
        self.basis.copy_from_slice(&self.stiffness);
        let (mut sum, mut count) = (0.0, 0.0);
        for &stiffness in self.stiffness.iter().filter(|&&entry| entry > 0.0) {
            sum += stiffness;
            count += 1.0;
        }
        let [sum, count] = problem.reduction.sum([sum, count]);
        let typical = if count > 0.0 {
            sum / count
        } else {
            gamma_without_slope(problem, x, f)
        };
        for (entry, &stiffness) in self.diagonal.iter_mut().zip(&self.stiffness) {
            let gamma = if stiffness > 0.0 { stiffness } else { typical };
            *entry = gamma.clamp(EXTREME.recip(), EXTREME);
        }
        terms.for_each_coupled_block(|range, kind| {
            if kind == MetricKind::Scalar {
                let block = &mut self.diagonal[range];
                block.fill(block.iter().sum::<f64>() / block.len() as f64);
            }
        });
        for (weight, gamma) in self.weights.iter_mut().zip(&self.diagonal) {
            *weight = gamma.sqrt().recip();
        }
        for (weight, ratio) in self.weights.iter_mut().zip(&self.balance.ratios) {
            *weight /= ratio;
        }
    }

    /// Whether any row has become twice or half as stiff since Γ was set.
    pub(super) fn has_drifted(&self, reduction: &Reduction) -> bool {
        let mut pairs = self.stiffness.iter().zip(&self.basis);
        reduction.any(pairs.any(|(now, then)| !(0.5 * then..=2.0 * then).contains(now)))
    }

    pub(super) fn set_scalar(&mut self, gamma: f64) {
        let gamma = gamma.clamp(EXTREME.recip(), EXTREME);
        self.diagonal.fill(gamma);
        self.basis.fill(0.0);
        self.weights.fill(gamma.sqrt().recip());
    }

    /// γ = ‖∇f‖₁ / √N. Section 6.1 suggests ‖∇f‖₁, which makes the steps far too short.
    pub(super) fn scalar_gamma(&mut self, problem: &Problem, x: &[f64], f: &[f64]) -> f64 {
        let reduction = &problem.reduction;
        let gamma = if let Some(matrix) = problem.matrix() {
            column_sums(matrix, &mut self.weights);
            reduction.max_abs(&self.weights) / reduction.sum([problem.n as f64])[0].sqrt()
        } else {
            reduction.max_abs(&self.stiffness)
        };
        if gamma > 0.0 {
            gamma
        } else {
            gamma_without_slope(problem, x, f)
        }
    }
}

/// Where ∇f gives no scale: the γ for which the approximation step is as long as x.
pub(super) fn gamma_without_slope(problem: &Problem, x: &[f64], f: &[f64]) -> f64 {
    let [force, length] = problem.reduction.max([max_abs(f), max_abs(x)]);
    if force > 0.0 {
        force / length.max(1.0)
    } else {
        1.0
    }
}

/// max(|∇fᵢᵢ|, [`ROW_SHARE`] ‖row i‖₂).
fn row_stiffness(
    matrix: &Matrix,
    unit: impl Fn(usize) -> f64,
    stiffness: &mut [f64],
    squares: &mut [f64],
) {
    let diagonal = stiffness;
    matrix.write_diagonal(diagonal);
    matrix.sum_rows(squares, |column, value| (value * unit(column)).powi(2));
    // The columns of V are taken as orthogonal, and U Vᵀ as apart from the sparse entries.
    for (u, v) in matrix.low_rank_pairs() {
        let length = dot(v, v);
        for i in 0..diagonal.len() {
            diagonal[i] += u[i] * v[i];
            squares[i] += u[i] * u[i] * length;
        }
    }
    for (i, (entry, squares)) in diagonal.iter_mut().zip(squares).enumerate() {
        *entry = entry
            .abs()
            .max(ROW_SHARE * squares.min(f64::MAX).sqrt() / unit(i));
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
