//! Forward-backward splitting: 𝒯(x) = x + u_γ(x).
//!
//! It converges where f is cocoercive, as gradients of convex functions and strongly monotone maps
//! are, and γ exceeds half the constant.

use std::ffi::CStr;

use super::operator::{Attempt, Operator, Secant, adapts, try_prox};
use crate::iteration::{Flow, Iteration};

/// Beyond 2, the forward step moves the two ends of a step apart.
const LONGEST: f64 = 1.5;

/// Where f only turns, no γ makes the forward step contract, and γ must not grow without end.
const LEAST_COSINE: f64 = 1e-3;

pub(in crate::methods) struct ForwardBackward;

impl Operator for ForwardBackward {
    const NAME: &'static CStr = c"forward_backward";

    fn attempt(&mut self, it: &mut Iteration, gamma: f64) -> Flow<Attempt> {
        if !try_prox(it)? {
            return Ok(Attempt::FAILED);
        }
        // ‖Δf‖² / ⟨Δf, Δx⟩ is the γ at which the forward step contracts most along Δx.
        let Secant { slope, cosine } = Secant::new(it, gamma);
        let best = if cosine > 0.0 {
            slope / cosine.max(LEAST_COSINE)
        } else {
            slope
        };
        Ok(if best > LONGEST && adapts(it) {
            Attempt::TooLong(best)
        } else {
            Attempt::Taken(best.max(0.5))
        })
    }
}
