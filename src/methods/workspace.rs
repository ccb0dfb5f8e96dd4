//! The memory of a solve. Its vectors are slices of one allocation, because on a small problem an
//! allocation for each would take longer than the solve.

use std::mem::swap;
use std::ops::{Deref, DerefMut};

use super::auto;
use super::balance::Balance;
use super::metric::Scales;
use super::point::{Point, Probe};
use super::progress::Best;
use crate::error::{Fault, Result};
use crate::memory::{area, refill};
use crate::problem::{Bounds, Problem};
use crate::terms::{Approximation, StepInput, Subspace, Terms};

/// The number of [`Vector`]s in a [`Workspace`].
const VECTORS: usize = 18;

/// What a solver keeps from one solve to the next.
#[derive(Default)]
pub(crate) struct Memory {
    vectors: Vec<f64>,
    bounds: Bounds,
    subspace: Subspace,
    // The rest is sized by the stages that use it.
    center: Vec<f64>,
    response: Vec<f64>,
    probe: Probe,
    balance: Balance,
    stages: auto::Memory,
}

impl Memory {
    /// The workspace for a new solve, which depends on no earlier one.
    pub(super) fn renew(&mut self, n: usize, terms: &Terms) -> Result<Workspace<'_>> {
        const WHAT: &str = "the workspace";
        refill(&mut self.vectors, area(n, VECTORS, WHAT)?, 0.0, WHAT)?;
        terms.bounds(n, &mut self.bounds)?;
        self.balance.clear();
        let mut work = self.lend();
        work.metric.diagonal.fill(1.0);
        work.metric.weights.fill(1.0);
        Ok(work)
    }

    /// x and f at the point that the last solve returned.
    pub(crate) fn solution(&self) -> [&[f64]; 2] {
        let n = self.vectors.len() / VECTORS;
        [&self.vectors[..n], &self.vectors[n..2 * n]]
    }

    /// The workspace of the last solve, with the point that it returned as the iterate.
    pub(crate) fn at_solution(&mut self) -> Workspace<'_> {
        let mut work = self.lend();
        swap(&mut work.point.x, &mut work.best.x);
        swap(&mut work.point.f, &mut work.best.f);
        work
    }

    /// A solve swaps most vectors about. The best point and the metric stay where they are put here.
    fn lend(&mut self) -> Workspace<'_> {
        let (n, mut rest) = (self.vectors.len() / VECTORS, &mut self.vectors[..]);
        let mut next = || Vector(rest.split_off_mut(..n).unwrap_or_default());
        let best = Best {
            x: next(),
            f: next(),
            residual: None,
        };
        let mut point = || Point {
            x: next(),
            f: next(),
            step: Approximation {
                z: next(),
                d: next(),
                v: next(),
            },
            merit: 0.0,
        };
        Workspace {
            best,
            point: point(),
            trial: point(),
            metric: Scales {
                diagonal: next(),
                stiffness: next(),
                basis: next(),
                weights: next(),
                response: &mut self.response,
                balance: &mut self.balance,
            },
            target: next(),
            scratch: next(),
            bounds: &self.bounds,
            subspace: &mut self.subspace,
            center: &mut self.center,
            probe: &mut self.probe,
            stages: &mut self.stages,
        }
    }
}

pub(crate) struct Workspace<'w> {
    /// The iterate.
    pub point: Point<'w>,
    pub metric: Scales<'w>,
    pub subspace: &'w mut Subspace,
    pub bounds: &'w Bounds,
    /// The candidate for the next iterate. After a step, the iterate before.
    pub(super) trial: Point<'w>,
    pub(super) best: Best<'w>,
    /// Where a full step ends.
    pub(super) target: Vector<'w>,
    /// Holds nothing from one call to the next.
    pub(super) scratch: Vector<'w>,
    /// Of the perturbation.
    pub(super) center: &'w mut Vec<f64>,
    pub(super) probe: &'w mut Probe,
    pub(super) stages: &'w mut auto::Memory,
}

impl Workspace<'_> {
    /// Puts the trial point at this fraction of the way from the iterate to the target.
    pub(super) fn place_trial(&mut self, fraction: f64) {
        let (trial, x) = (&mut self.trial.x, &self.point.x);
        // The ends are copied, so that active bounds hold exactly.
        if fraction == 1.0 || fraction == 0.0 {
            trial.copy_from_slice(if fraction == 1.0 { &self.target } else { x });
        } else {
            for ((trial, x), target) in trial.iter_mut().zip(x).zip(&self.target) {
                *trial = x + fraction * (target - x);
            }
        }
    }

    /// x − prox(x − f) of the iterate, in the unit metric. It overwrites the trial point's step.
    pub(crate) fn natural_residual(
        &mut self,
        problem: &Problem,
        terms: &mut Terms,
    ) -> Result<&[f64], Fault> {
        self.scratch.fill(1.0);
        let input = StepInput::sharp(&self.point.x, &self.point.f, &self.scratch);
        terms.approximate(problem, input, &mut self.trial.step)?;
        terms.natural_residual(input.x, input.f, &mut self.trial.step.v);
        Ok(&self.trial.step.v)
    }
}

/// One entry for each unknown. Unlike a bare `&mut [f64]`, a reference to it can be iterated.
#[derive(PartialEq)]
pub(crate) struct Vector<'w>(&'w mut [f64]);

impl Deref for Vector<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.0
    }
}

impl DerefMut for Vector<'_> {
    fn deref_mut(&mut self) -> &mut [f64] {
        self.0
    }
}

impl<'v> IntoIterator for &'v Vector<'_> {
    type Item = &'v f64;
    type IntoIter = std::slice::Iter<'v, f64>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
