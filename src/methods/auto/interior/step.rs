//! One step of Mehrotra's predictor and corrector.

use super::state::{Path, matrix};
use crate::iteration::{Flow, Iteration, Perturbation, Tools, give_up};
use crate::linear::{LinearSolver, NewtonMatrix, Pivots, Setback};
use crate::statistics::count;
use crate::terms::Side;
use crate::vector::{add_scaled, median};

/// The shift falls by a tenth a step to the least, and rises a hundredfold when a solve fails.
const LEAST_SHIFT: f64 = 1e-12;
const MOST_SHIFT: f64 = 1e-2;

/// Where this shift does not make the pivots sound, the matrix is not what the path is made for.
const MOST_SHIFT_IN_ORDER: f64 = 1e-6;

/// A step goes at most this share of the way to a zero gap or force. The earlier it is blocked, the
/// nearer it keeps to the second share, so that the next one has room.
const TO_THE_WALL: f64 = 0.995;
const TO_THE_WALL_IF_BLOCKED: f64 = 0.7;

/// The error of a predictor that is blocked before this length says little of the step to come.
const SHORT: f64 = 0.3;

/// With a nonlinear f, a step is cut until the squared residual of the path grows by no more than
/// this factor.
const GROWTH: f64 = 100.0;
const CUT: f64 = 0.3;
const MOST_CUTS: u32 = 5;

/// A step that leaves this share of the squared residual may have been too inexact, so the linear
/// tolerance falls by a tenth, to the least.
const SLOW: f64 = 0.5;
const LEAST_TOLERANCE: f64 = 1e-6;

/// Near a fold the matrix is almost singular, and steps are blocked before this length. The shift
/// then rises by the factor, up to the limit, since a proximal step has no fold.
const BLOCKED: f64 = 0.1;
const RAISE: f64 = 1e4;
const FOLD_SHIFT: f64 = 1e-4;

type Solve<'a> =
    fn(&mut LinearSolver<'a>, NewtonMatrix, &[f64], f64, &mut [f64]) -> Result<(), Setback>;

impl Path {
    /// Moves the path and the iterate. False where there is no step.
    pub(super) fn take_step(&mut self, it: &mut Iteration) -> Flow<bool> {
        it.begin_iteration()?;
        let longest = loop {
            match self.find_step(it.tools()) {
                Ok(longest) => break longest,
                Err(Setback::Singular) if self.shift < MOST_SHIFT => self.shift *= 100.0,
                Err(Setback::Singular) => return Ok(false),
                Err(Setback::Fault(fault)) => return give_up(fault),
            }
            count(&it.problem().tally.regularizations);
            it.check_time()?;
        };
        self.shift = if longest < BLOCKED && self.may_fold(it) {
            (RAISE * self.shift).min(FOLD_SHIFT)
        } else {
            (0.1 * self.shift).max(LEAST_SHIFT)
        };
        let before = self.distance();
        let Some(length) = self.search(it, longest)? else {
            return Ok(false);
        };
        self.barriers.advance(length);
        if self.distance() > SLOW * before {
            self.tolerance = (0.1 * self.tolerance).max(LEAST_TOLERANCE);
        }
        self.remainder *= 1.0 - length;
        it.accept(length, Perturbation::NONE)
    }

    /// Returns the longest share of the step that keeps the gaps and forces positive.
    fn find_step(&mut self, mut tools: Tools) -> Result<f64, Setback> {
        let linearized = self.barriers.linearize(&tools.point.x, tools.subspace);
        tools.problem.reduction.agree(linearized)?;
        let is_benign = self.seems_monotone && self.shift < MOST_SHIFT_IN_ORDER;
        let pivots = if is_benign {
            Pivots::InOrder
        } else {
            Pivots::Free
        };
        tools
            .linear
            .factor_with(matrix!(tools, self.shift), pivots)?;

        // The predictor aims at zero products.
        self.step.fill(0.0);
        tools.scratch.copy_from_slice(&tools.point.f);
        if self.degree == 0.0 {
            return self.correct(&mut tools, LinearSolver::solve).map(|_| 1.0);
        }
        let length = self
            .correct(&mut tools, LinearSolver::estimate)?
            .max(1.0)
            .recip();

        // The corrector aims at the path, and makes up for the predictor's second-order error.
        tools.problem.apply(&self.step, tools.scratch)?;
        let mut sums = [self.barriers.products_after(length), 0.0, 0.0];
        for (i, (rise, &step)) in tools.scratch.iter_mut().zip(&self.step).enumerate() {
            let spring = tools.metric.diagonal[i] * step;
            let weighted = step / self.barriers.weight(i);
            sums[1] += *rise * weighted;
            sums[2] += spring * weighted;
            *rise += tools.point.f[i] + self.shift * spring;
        }
        let [predicted, work, size] = tools.problem.reduction.sum(sums);
        self.seems_monotone &= work >= -1e-6 * size;
        let centering = (predicted / self.degree / self.product).min(1.0).powi(3);
        let foresight = if length < SHORT { length } else { 1.0 };
        self.barriers.aim(centering * self.product, foresight);
        let longest = self.correct(&mut tools, LinearSolver::solve)?.recip();
        let share =
            TO_THE_WALL_IF_BLOCKED + (TO_THE_WALL - TO_THE_WALL_IF_BLOCKED) * longest.min(1.0);
        Ok((share * longest).min(1.0))
    }

    /// Changes the step so that it meets the aim, given the linearized f at its end in the scratch
    /// vector. Returns the steepest fall of a gap or a force.
    fn correct<'a>(
        &mut self,
        tools: &mut Tools<'_, '_, 'a>,
        solve: Solve<'a>,
    ) -> Result<f64, Setback> {
        self.barriers.follow(&self.step);
        self.barriers.balance(1.0, tools.scratch);
        let matrix = matrix!(tools, self.shift);
        solve(
            tools.linear,
            matrix,
            tools.scratch,
            self.tolerance,
            tools.target,
        )?;
        add_scaled(&mut self.step, -1.0, tools.target);
        self.barriers.follow(&self.step);
        Ok(tools.problem.reduction.max([self.barriers.steepest_fall()])[0])
    }

    /// Shortens the step until f is defined at its end, and the path's residual has not grown.
    fn search(&mut self, it: &mut Iteration, mut length: f64) -> Flow<Option<f64>> {
        let allowed = GROWTH * self.distance();
        for _ in 0..=MOST_CUTS {
            let Tools {
                trial,
                point,
                bounds,
                ..
            } = it.tools();
            for (i, x) in trial.x.iter_mut().enumerate() {
                // Only rounding can cross a bound.
                *x = median(
                    bounds.lower[i],
                    point.x[i] + length * self.step[i],
                    bounds.upper[i],
                );
            }
            if it.try_trial(Perturbation::NONE)?.is_finite() {
                self.imbalance = self.imbalance_at_trial(it, length);
                let [products] =
                    (it.problem().reduction).sum([self.barriers.products_after(length)]);
                self.product = products / self.degree.max(1.0);
                if it.facts().is_affine || self.distance() <= allowed {
                    return Ok(Some(length));
                }
            }
            length *= CUT;
        }
        Ok(None)
    }

    /// The norm of what the forces after this share of the step leave of f at the trial point.
    pub(super) fn imbalance_at_trial(&mut self, it: &mut Iteration, length: f64) -> f64 {
        let tools = it.tools();
        tools.scratch.copy_from_slice(&tools.trial.f);
        self.barriers.balance(length, tools.scratch);
        tools
            .subspace
            .restrict(Side::Left, tools.scratch, tools.target);
        let stiffnesses = tools.metric.diagonal.iter().zip(&tools.subspace.curvature);
        // A stiff barrier takes up a force with hardly a move.
        for (i, (left, (gamma, curvature))) in tools.target.iter_mut().zip(stiffnesses).enumerate()
        {
            *left *= (gamma / self.barriers.weight(i)).sqrt() / (gamma + curvature);
        }
        tools.problem.reduction.norm(tools.target)
    }
}
