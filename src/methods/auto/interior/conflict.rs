//! Where an affine monotone problem has no solution, the path runs off along a certificate of that.
//!
//! Such a direction y solves the problem with c = 0 and the bounds moved to zero. The path gives it
//! to a few digits, and Newton steps on that problem give it to rounding, as the verdict asks.

use super::state::{Path, matrix};
use crate::iteration::{Flow, Iteration, give_up};
use crate::linear::Setback;
use crate::terms::FIXED;
use crate::vector::add_scaled;

/// A direction is worth the steps once this share of it is wrong, and again whenever that has
/// fallen by the second factor.
const PROMISING: f64 = 1e-5;
const PROGRESS: f64 = 0.3;

const MOST_STEPS: u32 = 10;

/// Within this of zero, a weight stays held or free as it was. Rounding would else make them cycle.
const TIE: f64 = 1e-14;

/// The shift of those steps, which makes each a projection on the null space of its matrix.
const SHIFT: f64 = 1e-10;

/// Weights below one of these shares of the largest are tried as zero.
const CUTS: [f64; 4] = [1e-15, 1e-12, 1e-9, 1e-6];

pub(super) struct Suspicion {
    /// The error below which a direction is tried.
    threshold: f64,
}

impl Suspicion {
    pub(super) fn new() -> Self {
        Self {
            threshold: PROMISING,
        }
    }

    /// Ends the solve if the iterate leads to a certificate.
    pub(super) fn examine(&mut self, it: &mut Iteration, path: &mut Path) -> Flow {
        if !it.farkas().applies() {
            return Ok(());
        }
        let y = &mut path.x;
        y.copy_from_slice(&it.point().x);
        let Some(error) = admit(it, y).filter(|&error| error < self.threshold) else {
            return Ok(());
        };
        self.threshold = (PROGRESS * error).max(f64::MIN_POSITIVE);
        it.tools().subspace.reset(y.len())?;
        for _ in 0..MOST_STEPS {
            it.begin_iteration()?;
            match project(it, y, &mut path.step) {
                Ok(()) => {}
                Err(Setback::Singular) => break,
                Err(Setback::Fault(fault)) => return give_up(fault).map(drop),
            }
            // y keeps its wrong signs, which tell the next step what to hold.
            let tried = &mut path.step;
            tried.copy_from_slice(y);
            if admit(it, tried).is_none() {
                break;
            }
            for cut in CUTS {
                for (weight, gamma) in tried.iter_mut().zip(&it.metric().diagonal) {
                    *weight = if weight.abs() * gamma.sqrt() > cut {
                        *weight
                    } else {
                        0.0
                    };
                }
                it.deny_by(tried)?;
            }
        }
        Ok(())
    }
}

/// Gives `y` the signs of a certificate and the size one in the units of the metric. Returns its
/// largest error in those units, unless its weighted sum of f is not even negative.
fn admit(it: &mut Iteration, y: &mut [f64]) -> Option<f64> {
    it.farkas().admit(y);
    let sizes = y.iter().zip(&it.metric().diagonal);
    let size = sizes.fold(0.0, |most, (y, gamma)| {
        f64::max(most, y.abs() * gamma.sqrt())
    });
    if !size.is_normal() {
        return None;
    }
    y.iter_mut().for_each(|y| *y /= size);
    it.error_as_certificate(y)
}

/// One Newton step: holds at zero the weights that M y pushes there, and balances the other rows.
fn project(it: &mut Iteration, y: &mut [f64], forward: &mut [f64]) -> Result<(), Setback> {
    let tools = it.tools();
    tools.problem.apply(y, forward)?;
    for (i, forward) in forward.iter_mut().enumerate() {
        let gamma = tools.metric.diagonal[i];
        let inward = if tools.bounds.upper[i].is_finite() {
            -TIE
        } else {
            TIE
        };
        let is_held = tools.subspace.curvature[i] == FIXED;
        *forward = y[i] - *forward / gamma + if is_held { -inward } else { inward } / gamma.sqrt();
    }
    it.farkas().admit(forward);
    let tools = it.tools();
    for (i, y) in y.iter_mut().enumerate() {
        (*y, tools.subspace.curvature[i]) = if forward[i] == 0.0 {
            (0.0, FIXED)
        } else {
            (*y, 0.0)
        };
    }
    let matrix = matrix!(tools, SHIFT);
    tools.linear.factor(matrix)?;
    for _ in 0..2 {
        tools.problem.apply(y, tools.scratch)?;
        tools
            .linear
            .solve(matrix, tools.scratch, SHIFT, tools.target)?;
        add_scaled(y, -1.0, tools.target);
    }
    Ok(())
}
