//! The size of the terms that make up each row of f.

use super::evidence::{Evidence, Sample, is_defined};
use super::probe::Probe;
use crate::error::Fault;

/// The share of its size by which an unknown moves when terms are measured.
const SHARE: f64 = 1e-6;

/// In one direction alone, the terms of a row may happen to cancel.
const DIRECTIONS: u64 = 3;

/// The longest of the moves is about this many times the share, and its terms may all add up.
const OVERESTIMATE: f64 = 4.0;

/// Writes |∇f| times the `size` of each unknown. Without entries, differences of f measure it.
pub(super) fn write_terms(
    evidence: &Evidence,
    probe: &mut Probe,
    size: impl Fn(usize) -> f64,
    out: &mut [f64],
) -> Result<(), Fault> {
    if let Some(matrix) = evidence.entries() {
        matrix.apply_magnitudes(size, out);
        return Ok(());
    }
    out.fill(0.0);
    for seed in 0..DIRECTIONS {
        if probe.take_at_random(evidence, seed, |j| SHARE * size(j))? {
            for (out, change) in out.iter_mut().zip(&probe.change) {
                *out = out.max(change.abs() / (OVERESTIMATE * SHARE));
            }
        }
    }
    Ok(())
}

/// Adds what q brings to the terms of a row. The rows of a block, which its prox mixes, share
/// their largest.
pub(super) fn add_terms_of_q(evidence: &Evidence, terms: &mut [f64]) {
    let (Sample { x, f, .. }, scales) = (evidence.point, evidence.scales);
    for (i, terms) in terms.iter_mut().enumerate() {
        // A huge force must not excuse an error in x, beyond the force's own rounding.
        let reach = scales.metric[i] * x[i].abs();
        let is_fixed = evidence.bounds.lower[i] == evidence.bounds.upper[i];
        *terms += if is_fixed {
            reach
        } else {
            reach.min(f[i].abs())
        } + 1e-5 * f[i].abs();
    }
    evidence.terms.for_each_coupled_block(|range, _| {
        let (block, weights) = (&mut terms[range.clone()], &scales.weights[range]);
        let largest = (block.iter().zip(weights)).fold(0.0, |most, (a, b)| f64::max(most, a * b));
        for (terms, weight) in block.iter_mut().zip(weights) {
            *terms = largest / weight;
        }
    });
}

/// Writes ∇f x, or zeros where that cannot be had.
pub(super) fn write_linear_part(
    evidence: &Evidence,
    probe: &mut Probe,
    out: &mut [f64],
) -> Result<(), Fault> {
    let x = evidence.point.x;
    out.fill(0.0);
    if evidence.has_jacobian || evidence.is_affine {
        if !is_defined(evidence.problem.apply(x, out))? {
            out.fill(0.0);
        }
    } else if probe.take(evidence, |j| SHARE * x[j])? {
        crate::vector::add_scaled(out, SHARE.recip(), &probe.change);
    }
    Ok(())
}
