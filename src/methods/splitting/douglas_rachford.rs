//! Douglas-Rachford splitting, for any monotone f: 𝒯(x) = (I + f/γ)⁻¹(x + u_γ(x) + f(x)/γ).
//!
//! Newton's method finds the resolvent, as the zero of e(y) = y − x + (f(y) − f(x))/γ − u_γ(x). It
//! keeps its factorization from one step to the next while that serves. Where f may be evaluated
//! only within the bounds, the resolvent is that of f plus their normal cone.

use std::ffi::CStr;

use super::operator::{Attempt, Operator, Secant};
use crate::iteration::{Flow, Iteration, Tools, give_up};
use crate::linear::{NewtonMatrix, Setback};
use crate::problem::Place;
use crate::terms::FIXED;
use crate::verdict::ROUNDING;

/// The share of ‖u‖ that may be left of ‖e‖.
const ACCURACY: f64 = 0.01;

/// A Newton step that leaves more of ‖e‖ than this calls for a new Jacobian.
const CONTRACTION: f64 = 0.25;

const MOST_NEWTON_STEPS: u32 = 10;

/// γ is left alone while it is within this factor of the slope of f.
const IMBALANCE: f64 = 3.0;

#[derive(Default)]
pub(in crate::methods) struct DouglasRachford {
    /// The γ for which the linear solver holds ∇f + γI.
    factored: Option<f64>,
    /// The changes of γ so far, and the steps since the last.
    changes: u32,
    steps: u32,
}

impl Operator for DouglasRachford {
    const NAME: &'static CStr = c"douglas_rachford";

    fn attempt(&mut self, it: &mut Iteration, gamma: f64) -> Flow<Attempt> {
        if !self.find_resolvent(it, gamma)? {
            self.factored = None;
            return Ok(Attempt::FAILED);
        }
        // Δx and Δf/γ should be alike. Ever rarer changes let the convergence proof take hold.
        let slope = Secant::new(it, gamma).slope;
        self.steps += 1;
        if self.steps <= self.changes || (IMBALANCE.recip()..=IMBALANCE).contains(&slope) {
            return Ok(Attempt::Taken(1.0));
        }
        (self.changes, self.steps) = (self.changes + 1, 0);
        Ok(Attempt::Taken(slope.sqrt().clamp(0.1, 10.0)))
    }
}

impl DouglasRachford {
    /// Tells it that another matrix has been factored since its last step.
    pub(in crate::methods) fn forget_factors(&mut self) {
        self.factored = None;
    }

    /// Leaves the resolvent as the trial point, unless Newton's method fails.
    fn find_resolvent(&mut self, it: &mut Iteration, gamma: f64) -> Flow<bool> {
        let Tools {
            point,
            trial,
            subspace,
            ..
        } = it.tools();
        trial.x.copy_from_slice(&point.x);
        trial.f.copy_from_slice(&point.f);
        if self.factored.is_none() {
            let reset = subspace.reset(point.x.len());
            it.agree(reset)?;
        }
        let rounding = ROUNDING * it.problem().reduction.norm(&it.point().step.z);
        let first = self.write_error(it, gamma);
        let mut error = first;
        for _ in 0..MOST_NEWTON_STEPS {
            it.check_time()?;
            match self.newton_step(it, gamma) {
                Ok(()) => {}
                Err(Setback::Singular) => return Ok(false),
                Err(Setback::Fault(fault)) => return give_up(fault),
            }
            if it.evaluate_trial()?.is_err() {
                return Ok(false);
            }
            let before = std::mem::replace(&mut error, self.write_error(it, gamma));
            if error <= ACCURACY * first + rounding {
                return Ok(true);
            } else if error > CONTRACTION * before {
                self.factored = None;
            }
        }
        Ok(false)
    }

    /// Writes e at the trial point to the target, and returns its norm.
    fn write_error(&mut self, it: &mut Iteration, gamma: f64) -> f64 {
        let projects = it.projects();
        let Tools {
            problem,
            point,
            trial,
            target: e,
            bounds,
            subspace,
            ..
        } = it.tools();
        let mut bounds_changed = false;
        for (i, e) in e.iter_mut().enumerate() {
            let y = trial.x[i];
            *e = y - point.x[i] + (trial.f[i] - point.f[i] + point.step.v[i]) / gamma;
            if projects {
                let within = e.min(y - bounds.lower[i]).max(y - bounds.upper[i]);
                let curvature = if within == *e { 0.0 } else { FIXED };
                bounds_changed |= subspace.curvature[i] != curvature;
                (*e, subspace.curvature[i]) = (within, curvature);
            }
        }
        if problem.reduction.any(bounds_changed) {
            self.factored = None;
        }
        problem.reduction.norm(e)
    }

    /// Moves the trial point by Δy, where (∇f + γI) Δy = −γe, or Δy = −e at a bound.
    fn newton_step(&mut self, it: &mut Iteration, gamma: f64) -> Result<(), Setback> {
        let projects = it.projects();
        let Tools {
            problem,
            linear,
            trial,
            target: step,
            scratch: rhs,
            bounds,
            subspace,
            metric,
            units,
            ..
        } = it.tools();
        let is_factored = self.factored.replace(gamma) == Some(gamma);
        if !is_factored {
            problem.linearize(Place {
                x: &trial.x,
                f: &trial.f,
                typical: &units.typical,
                bounds: projects.then_some(bounds),
            })?;
        }
        let matrix = NewtonMatrix {
            problem,
            x: &trial.x,
            subspace,
            metric: &metric.diagonal,
            units: &units.unknowns,
            shift: 1.0,
        };
        if !is_factored {
            linear.factor(matrix)?;
        }

        let held = &mut trial.step.d;
        for ((held, e), &curvature) in held.iter_mut().zip(&*step).zip(&subspace.curvature) {
            *held = if curvature == FIXED { *e } else { 0.0 };
        }
        if projects {
            problem.apply(held, rhs)?;
        } else {
            rhs.fill(0.0);
        }
        crate::vector::add_scaled(rhs, -gamma, step);
        linear.solve(matrix, rhs, 0.1 * ACCURACY, step)?;
        for ((y, step), held) in trial.x.iter_mut().zip(&*step).zip(&*held) {
            *y += step - held;
        }
        Ok(())
    }
}
