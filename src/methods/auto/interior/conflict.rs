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

const MOST_STEPS: u32 = 4;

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
        for _ in 0..MOST_STEPS {
            it.begin_iteration()?;
            match project(it, y, &mut path.step) {
                Ok(()) => {}
                Err(Setback::Singular) => break,
                Err(Setback::Fault(fault)) => return give_up(fault).map(drop),
            }
            if admit(it, y).is_none() {
                break;
            }
            for cut in CUTS {
                for ((kept, &y), gamma) in path.step.iter_mut().zip(&*y).zip(&it.metric().diagonal)
                {
                    *kept = if y.abs() * gamma.sqrt() > cut { y } else { 0.0 };
                }
                it.deny_by(&path.step)?;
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
    it.problem().apply(y, forward)?;
    for (i, forward) in forward.iter_mut().enumerate() {
        *forward = y[i] - *forward / it.metric().diagonal[i];
        // A tie is free, if its row may have a weight at all.
        if *forward == 0.0 {
            *forward = if it.bounds().upper[i].is_finite() {
                -1.0
            } else {
                1.0
            };
        }
    }
    it.farkas().admit(forward);
    let tools = it.tools();
    tools.subspace.reset(y.len())?;
    for (i, y) in y.iter_mut().enumerate() {
        if forward[i] == 0.0 {
            (*y, tools.subspace.curvature[i]) = (0.0, FIXED);
        }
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
