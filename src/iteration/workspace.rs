//! The memory of a solve. Its vectors are slices of one allocation, because on a small problem an
//! allocation for each would take longer than the solve.

use std::mem::swap;

use super::equilibration::Room;
use super::lent::Vector;
use super::metric::Metric;
use super::point::{Best, Point};
use super::units::{TypicalSizes, Units};
use crate::error::{Fault, Result};
use crate::memory::{area, refill};
use crate::problem::{Bounds, Problem};
use crate::terms::{Approximation, StepInput, Subspace, Terms};
use crate::vector::median;
use crate::verdict::{Rule, Tolerances};

/// The number of [`Vector`]s in a [`Workspace`].
const VECTORS: usize = 24;

/// Up to this size the verdict gets all its room at once, whether or not a solve needs it.
const RESERVED_SIZE: usize = 256;

/// What a solver keeps from one solve to the next.
#[derive(Default)]
pub(crate) struct Memory {
    vectors: Vec<f64>,
    pub given: TypicalSizes,
    bounds: Bounds,
    subspace: Subspace,
    certificate: Vec<f64>,
    // The rest is sized by the parts that use it.
    room: Room,
    rule: Rule,
}

impl Memory {
    /// The workspace for a new solve, which depends on no earlier one.
    pub(super) fn renew(
        &mut self,
        n: usize,
        terms: &Terms,
        tolerances: Tolerances,
    ) -> Result<Workspace<'_>> {
        const WHAT: &str = "the workspace";
        refill(&mut self.vectors, area(n, VECTORS, WHAT)?, 0.0, WHAT)?;
        terms.bounds(n, &mut self.bounds)?;
        self.rule.restart();
        if tolerances.relative > 0.0 && n <= RESERVED_SIZE {
            self.rule.reserve(n)?;
        }
        self.certificate.clear();
        let mut work = self.lend();
        work.metric.diagonal.fill(1.0);
        work.metric.weights.fill(1.0);
        work.units.unknowns.fill(1.0);
        Ok(work)
    }

    /// x and f at the point that the last solve returned.
    pub(crate) fn solution(&self) -> [&[f64]; 2] {
        let n = self.vectors.len() / VECTORS;
        [&self.vectors[..n], &self.vectors[n..2 * n]]
    }

    /// That f, if any solve has made room for it.
    pub(crate) fn solution_f_mut(&mut self) -> &mut [f64] {
        let n = self.vectors.len() / VECTORS;
        &mut self.vectors[n..2 * n]
    }

    /// The weights of the host's rows that prove that there is no solution. Empty without a proof.
    pub(crate) fn certificate(&self) -> &[f64] {
        &self.certificate
    }

    /// The workspace of the last solve, with the point that it returned as the iterate.
    pub(crate) fn at_solution(&mut self) -> Workspace<'_> {
        let mut work = self.lend();
        swap(&mut work.point.x, &mut work.best.x);
        swap(&mut work.point.f, &mut work.best.f);
        work
    }

    /// A solve swaps most vectors about. The best point, the metric and the units stay where they are put here.
    fn lend(&mut self) -> Workspace<'_> {
        let (n, mut rest) = (self.vectors.len() / VECTORS, &mut self.vectors[..]);
        let mut next = || Vector(rest.split_off_mut(..n).unwrap_or_default());
        let best = Best {
            x: next(),
            f: next(),
            v: next(),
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
            metric: Metric {
                diagonal: next(),
                weights: next(),
                rounding: next(),
                follows_units: false,
            },
            units: Units {
                rows: next(),
                unknowns: next(),
                stiffness: next(),
                typical: next(),
                first_forces: next(),
                first_loads: next(),
                given: &self.given,
                room: &mut self.room,
            },
            target: next(),
            scratch: next(),
            bounds: &self.bounds,
            certificate: &mut self.certificate,
            subspace: &mut self.subspace,
            rule: &mut self.rule,
        }
    }
}

pub(crate) struct Workspace<'w> {
    /// The iterate.
    pub point: Point<'w>,
    pub metric: Metric<'w>,
    pub units: Units<'w>,
    pub subspace: &'w mut Subspace,
    pub bounds: &'w Bounds,
    /// The candidate for the next iterate. After a step, the iterate before.
    pub(super) trial: Point<'w>,
    pub(super) best: Best<'w>,
    /// See [`Memory::certificate`].
    pub(super) certificate: &'w mut Vec<f64>,
    /// Where a full step ends.
    pub(super) target: Vector<'w>,
    /// Holds nothing from one call to the next.
    pub(super) scratch: Vector<'w>,
    pub(super) rule: &'w mut Rule,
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

    /// An unknown of the trial point that has crossed a bound goes only most of the way to it. With
    /// rounded kinks the solution lies inside, and f often has a pole on the bound.
    pub(super) fn stop_short_of_bounds(&mut self) {
        const KEPT: f64 = 0.1;
        let Bounds { lower, upper } = self.bounds;
        for (j, x) in self.trial.x.iter_mut().enumerate() {
            let bound = median(lower[j], *x, upper[j]);
            if bound != *x {
                *x = bound + KEPT * (self.point.x[j] - bound);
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
