//! The host's own linear solver or preconditioner, which works at full size.

use std::rc::Rc;

use super::relay::Relay;
use super::{NewtonMatrix, Setback};
use crate::error::{Fault, Refusal, Reply, Result, bad_argument};
use crate::memory;
use crate::problem::Substitution;
use crate::terms::Derivative;

/// Solves Newton systems, or preconditions them, with the host's own linear algebra.
///
/// Let F be the unknowns whose gᵢ is not zero, and Dᵢ = Γᵢ (shift + (1 − gᵢ) / gᵢ). The system is
/// (∇f + D) out = rhs on F, and out = 0 elsewhere.
///
/// Where G has dense blocks this only approximates the Newton system, which is
/// (G Γ⁻¹(∇f + shift · Γ) + I − G) out = G Γ⁻¹ rhs. The host may solve either, because the library
/// checks the residual and iterates on it.
///
/// [`Refusal::Undefined`] says that the matrix is singular, and a larger shift follows.
pub trait HostSolver {
    /// Readies for a new matrix.
    fn set_up(&mut self, system: &LinearSystem) -> Reply;

    /// Solves to the relative residual `tolerance`. Off F, `rhs` is zero and `out` is ignored.
    /// `out` arrives zeroed.
    fn solve(
        &mut self,
        system: &LinearSystem,
        rhs: &[f64],
        tolerance: f64,
        out: &mut [f64],
    ) -> Reply;
}

/// What a [`HostSolver`] is told of a Newton system.
#[non_exhaustive]
pub struct LinearSystem<'s> {
    /// The point at which ∇f is taken.
    pub x: &'s [f64],
    /// The diagonal of G: 0 for an unknown that is held, and 1 for one that is free.
    pub g: &'s [f64],
    /// The diagonal of Γ.
    pub metric: &'s [f64],
    /// The multiple of Γ that is added to ∇f.
    pub shift: f64,
    derivative: &'s Derivative,
    relay: Option<&'s Relay>,
}

impl LinearSystem<'_> {
    /// out = G v, dense blocks included.
    pub fn apply_active_set(&self, v: &[f64], out: &mut [f64]) -> Result<()> {
        let n = self.x.len();
        if v.len() != n || out.len() != n {
            return Err(bad_argument!(
                "v and out have {} and {} entries, not {n}",
                v.len(),
                out.len()
            ));
        }
        if let Some(relay) = self.relay {
            return relay.apply_active_set(self.derivative, v, out);
        }
        self.derivative.apply(v, out);
        Ok(())
    }
}

pub(crate) struct Host<'a> {
    solver: Box<dyn HostSolver + 'a>,
    /// Whether it solves, and does more than precondition.
    pub(super) is_exact: bool,
    g: Vec<f64>,
    rhs: Vec<f64>,
    /// Where the systems are those of a problem with a map.
    relay: Option<Relay>,
    /// The right-hand side and the answer of a system that is relayed.
    relayed: [Vec<f64>; 2],
}

impl<'a> Host<'a> {
    pub(crate) fn new(solver: Box<dyn HostSolver + 'a>, is_exact: bool) -> Self {
        Self {
            solver,
            is_exact,
            g: Vec::new(),
            rhs: Vec::new(),
            relay: None,
            relayed: Default::default(),
        }
    }

    /// Says how the unknowns of the systems to come stand to the host's, if they are others.
    pub(crate) fn serve(&mut self, substitution: Option<Rc<Substitution>>) {
        self.relay = substitution.map(Relay::new);
    }

    /// The part of the set-up that is this process's alone.
    pub(super) fn prepare(&mut self, matrix: NewtonMatrix) -> Result<()> {
        for vector in [&mut self.g, &mut self.rhs] {
            memory::refill(vector, matrix.x.len(), 0.0, "the host's linear solver")?;
        }
        matrix.subspace.write_diagonal(matrix.metric, &mut self.g)?;
        // In a dense block, rounding or an oblique basis could otherwise make D negative.
        let frames = matrix
            .subspace
            .frames()
            .map(|frame| (frame.first, frame.size));
        let borders = matrix
            .subspace
            .borders()
            .map(|border| (border.first, border.direction.len()));
        for (first, size) in frames.chain(borders) {
            self.g[first..][..size]
                .iter_mut()
                .for_each(|g| *g = g.abs().min(1.0));
        }
        if let Some(relay) = &mut self.relay {
            relay.prepare(matrix.x, &self.g, matrix.metric)?;
            for vector in &mut self.relayed {
                memory::refill(vector, relay.x.len(), 0.0, "the host's linear solver")?;
            }
        }
        Ok(())
    }

    pub(super) fn set_up(
        &mut self,
        matrix: NewtonMatrix,
        derivative: &Derivative,
    ) -> Result<(), Setback> {
        let system = describe(matrix, &self.g, derivative, self.relay.as_ref());
        let reply = self.solver.set_up(&system);
        matrix.agree(reply.map_err(setback))
    }

    pub(super) fn solve(
        &mut self,
        matrix: NewtonMatrix,
        derivative: &Derivative,
        rhs: &[f64],
        tolerance: f64,
        out: &mut [f64],
    ) -> Result<(), Setback> {
        self.rhs.copy_from_slice(rhs);
        clear_held(&self.g, &mut self.rhs);
        let system = describe(matrix, &self.g, derivative, self.relay.as_ref());
        let mut solve = |rhs: &[f64], out: &mut [f64]| {
            out.fill(0.0);
            let reply = self.solver.solve(&system, rhs, tolerance, out);
            clear_held(system.g, out);
            reply
        };
        let reply = if let Some(relay) = &self.relay {
            let [rhs, answer] = &mut self.relayed;
            relay.write_host_rhs(&self.rhs, rhs);
            let reply = solve(rhs, answer);
            relay.write_step(answer, (derivative, matrix.metric), &mut self.rhs, out);
            clear_held(&self.g, out);
            reply
        } else {
            solve(&self.rhs, out)
        };
        let finite = crate::vector::all_finite(out)
            .then_some(())
            .ok_or(Setback::Singular);
        matrix.agree(reply.map_err(setback).and(finite))
    }
}

fn describe<'s>(
    matrix: NewtonMatrix<'s, '_>,
    g: &'s [f64],
    derivative: &'s Derivative,
    relay: Option<&'s Relay>,
) -> LinearSystem<'s> {
    LinearSystem {
        x: relay.map_or(matrix.x, |relay| &relay.x),
        g: relay.map_or(g, |relay| &relay.g),
        metric: relay.map_or(matrix.metric, |relay| &relay.metric),
        shift: matrix.shift,
        derivative,
        relay,
    }
}

fn clear_held(g: &[f64], vector: &mut [f64]) {
    for (entry, &g) in vector.iter_mut().zip(g) {
        *entry = if g == 0.0 { 0.0 } else { *entry };
    }
}

fn setback(refusal: Refusal) -> Setback {
    match refusal {
        Refusal::Undefined => Setback::Singular,
        Refusal::Stop => Fault::Stop.into(),
    }
}
