//! The hybrid projection-proximal point method of Solodov and Svaiter, for any monotone f.
//!
//! With x̂ = x + u_γ(x), the vector v = γ(x − x̂) + f(x̂) − f(x) lies in f(x̂) + ∂q(x̂), so the
//! hyperplane through x̂ with normal v parts x from the solutions. 𝒯(x) is the projection on it,
//! x − ⟨v, x − x̂⟩ v / ‖v‖². The paper prints the opposite sign.

use std::ffi::CStr;

use super::operator::{Attempt, Operator, Secant, adapts, try_prox};
use crate::iteration::{Flow, Iteration, Tools};

/// σ of ‖f(x̂) − f(x)‖ ≤ σγ‖x̂ − x‖, which keeps the hyperplane away from x.
const SIGMA: f64 = 0.9;

/// The next step aims at this ratio, so that few steps miss σ.
const AIM: f64 = 0.6;

pub(in crate::methods) struct ProjectionProximal;

impl Operator for ProjectionProximal {
    const NAME: &'static CStr = c"projection_proximal";

    fn attempt(&mut self, it: &mut Iteration, gamma: f64) -> Flow<Attempt> {
        if !try_prox(it)? {
            return Ok(Attempt::FAILED);
        }
        let slope = Secant::new(it, gamma).slope;
        if slope > SIGMA && adapts(it) {
            return Ok(Attempt::TooLong(slope / AIM));
        }

        // v is kept in units of γ, so that its square cannot overflow.
        let Tools {
            problem,
            point,
            trial,
            scratch: v,
            ..
        } = it.tools();
        let (mut gap, mut square) = (0.0, 0.0);
        for (i, v) in v.iter_mut().enumerate() {
            *v = (point.step.v[i] + (trial.f[i] - point.f[i])) / gamma;
            gap += *v * point.step.v[i] / gamma;
            square += *v * *v;
        }
        let [gap, square] = problem.reduction.sum([gap, square]);
        let taken = Attempt::Taken((slope / AIM).max(0.5));
        if square == 0.0 {
            return Ok(taken);
        } else if gap <= 0.0 {
            return Ok(Attempt::FAILED);
        }
        for ((next, x), v) in trial.x.iter_mut().zip(&point.x).zip(&*v) {
            *next = x - gap / square * v;
        }
        // The projection may leave the domain of q, and that of f with it. Then x̂ will do.
        let is_defined = it.evaluate_trial()?.is_ok() || try_prox(it)?;
        Ok(if is_defined { taken } else { Attempt::FAILED })
    }
}
