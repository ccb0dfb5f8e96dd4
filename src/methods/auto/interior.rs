//! Mehrotra's predictor-corrector path through the interior of a box.
//!
//! Active-set steps move a free boundary by about a cell each; the length of this path hardly
//! depends on the grid. Its matrix is ∇f plus a diagonal, so the same linear solver serves.
//! The gaps to the bounds are unknowns of their own, so the path may leave the box at first. f is
//! then evaluated at the nearest point of the box and extended linearly.

use super::opening;
use crate::error::{Fault, Result};
use crate::iteration::{Flow, Iteration, Perturbation, give_up};
use crate::linear::{NewtonMatrix, Setback};
use crate::memory::refill;
use crate::problem::Bounds;
use crate::terms::FIXED;

const MOST_STEPS: u32 = 60;

/// The shares of the first product at which Newton steps try to finish.
const HANDOVERS: [f64; 3] = [1e-10, 1e-14, 1e-18];

/// A step goes at most this share of the way to a zero gap or force.
const TO_THE_WALL: f64 = 0.995;

/// A step gains about one digit, so an iterative solver need give no more.
const LINEAR_TOLERANCE: f64 = 0.1;

/// One finite bound: gap ≈ sign · (x − bound) ≥ 0 and force ≥ 0, whose product goes to zero.
#[derive(Clone, Copy)]
struct Wall {
    index: u32,
    sign: f32,
    bound: f64,
    gap: f64,
    force: f64,
    /// What the next step should make of gap · force.
    aim: f64,
}

impl Wall {
    fn at(&self) -> (usize, f64) {
        (self.index as usize, f64::from(self.sign))
    }

    /// The changes of gap and force on the way to `x`.
    fn changes(&self, x: f64) -> (f64, f64) {
        let gap = f64::from(self.sign) * (x - self.bound) - self.gap;
        (gap, (self.aim - self.force * gap) / self.gap - self.force)
    }
}

#[derive(Default)]
pub(super) struct Path {
    walls: Vec<Wall>,
    x: Vec<f64>,
    f: Vec<f64>,
    /// The predicted step, from which the corrector starts.
    step: Vec<f64>,
    /// The number of walls of all processes, and the mean of their gap · force.
    count: f64,
    product: f64,
    /// The share that is left of the first residual in the linear equations.
    infeasibility: f64,
}

/// Follows the path from the iterate until the active set is plain, and lets Newton steps finish.
/// `reach` is a typical distance to the solution.
pub(super) fn follow(it: &mut Iteration, path: &mut Path, reach: f64) -> Flow {
    let begun = path.begin(it, reach);
    it.agree(begun)?;
    path.center(it, reach);
    let first_product = path.product;
    if !first_product.is_normal() {
        return Ok(());
    }
    for share in HANDOVERS {
        if !path.advance(it, share * first_product)? {
            break;
        }
        opening::take_newton_steps(it)?;
        // At a degenerate solution the Newton matrix is singular, and only the path gets there.
        if it.has_met_rounding() || it.move_near(&path.x)?.is_err() {
            break;
        }
    }
    Ok(())
}

impl Path {
    /// Steps until the mean product has fallen to `goal`. False if the path was lost.
    fn advance(&mut self, it: &mut Iteration, goal: f64) -> Flow<bool> {
        it.announce(c"interior");
        let reset = it.tools().subspace.reset(self.x.len());
        it.agree(reset)?;
        let (ceiling, mut short_steps) = (1e6 * self.product, 0);
        for _ in 0..MOST_STEPS {
            it.begin_iteration()?;
            let length = match self.take_step(it) {
                Ok(length) => length,
                Err(Setback::Singular) => break,
                Err(Setback::Fault(fault)) => return give_up(fault),
            };
            it.tools().trial.x.copy_from_slice(&self.x);
            if !(it.try_trial(Perturbation::NONE)?.is_finite()
                && it.accept(length, Perturbation::NONE)?)
            {
                break;
            }
            if self.product <= goal && self.infeasibility <= 1e-6 {
                return Ok(true);
            }
            short_steps = if length < 0.05 { short_steps + 1 } else { 0 };
            if short_steps == 4 || self.product > ceiling {
                break;
            }
        }
        Ok(false)
    }

    fn begin(&mut self, it: &Iteration, reach: f64) -> Result<()> {
        let n = it.problem().n;
        for vector in [&mut self.x, &mut self.f, &mut self.step] {
            refill(vector, n, 0.0, "the interior path")?;
        }
        self.x.copy_from_slice(&it.point().x);
        let Bounds { lower, upper } = it.bounds();
        let sides = |i: usize| [(i, 1.0, lower[i]), (i, -1.0, upper[i])];
        let finite = (0..n).filter(|&i| lower[i] < upper[i]).flat_map(sides);
        let finite = finite.filter(|side| side.2.is_finite());
        self.walls.clear();
        crate::memory::reserve(&mut self.walls, finite.clone().count(), "the interior path")?;
        self.walls.extend(finite.map(|(i, sign, bound)| {
            Wall {
                index: i as u32,
                sign,
                bound,
                gap: (f64::from(sign) * (self.x[i] - bound))
                    .max((0.3 * reach).min(0.5 * (upper[i] - lower[i]))),
                force: 0.0,
                aim: 0.0,
            }
        }));
        self.infeasibility = 1.0;
        Ok(())
    }

    /// Gives all walls the same product, that of a typical gap and a typical force.
    fn center(&mut self, it: &Iteration, reach: f64) {
        let mut sums = [self.walls.len() as f64, 0.0, 0.0];
        for wall in &self.walls {
            sums[1] += it.point().f[wall.index as usize].abs();
            sums[2] += wall.gap.min(reach);
        }
        let [count, forces, gaps] = it.problem().reduction.sum(sums);
        (self.count, self.product) = (count, forces / count * gaps / count);
        for wall in &mut self.walls {
            wall.force = self.product / wall.gap;
        }
    }

    /// Returns the length of the step.
    fn take_step(&mut self, it: &mut Iteration) -> Result<f64, Setback> {
        self.extend_f(it)?;
        let work = it.tools();
        let Bounds { lower, upper } = work.bounds;
        let curvature = &mut work.subspace.curvature;
        for (i, curvature) in curvature.iter_mut().enumerate() {
            *curvature = if lower[i] < upper[i] { 0.0 } else { FIXED };
        }
        for wall in &mut self.walls {
            curvature[wall.index as usize] += wall.force / wall.gap;
            wall.aim = 0.0;
        }
        let matrix = NewtonMatrix {
            problem: work.problem,
            x: &work.point.x,
            subspace: work.subspace,
            metric: &work.metric.diagonal,
            shift: 0.0,
        };
        let (rhs, correction) = (work.scratch, work.target);
        let reduction = &work.problem.reduction;
        work.linear.factor(matrix)?;

        // The predictor aims at zero products.
        self.write_rhs(rhs);
        work.linear
            .solve(matrix, rhs, LINEAR_TOLERANCE, &mut self.step)?;
        let length = reduction.max([self.steepest_fall()])[0].max(1.0).recip();
        let predicted = reduction.sum([self.products_after(length)])[0] / self.count;

        // The corrector aims at the path, and makes up for the predictor's second-order error.
        let aim = self.product * (predicted / self.product).powi(2);
        for wall in &mut self.walls {
            let i = wall.index as usize;
            let (gap, force) = wall.changes(self.x[i] + self.step[i]);
            wall.aim = aim - gap * force;
        }
        self.write_rhs(rhs);
        work.problem.apply(&self.step, correction)?;
        for (i, rhs) in rhs.iter_mut().enumerate() {
            let curvature = work.subspace.curvature[i];
            if curvature != FIXED {
                *rhs -= correction[i] + curvature * self.step[i];
            }
        }
        work.linear
            .solve(matrix, rhs, LINEAR_TOLERANCE, correction)?;
        crate::vector::add_scaled(&mut self.step, 1.0, correction);

        let length = (TO_THE_WALL / reduction.max([self.steepest_fall()])[0]).min(1.0);
        self.infeasibility *= 1.0 - length;
        self.product = reduction.sum([self.products_after(length)])[0] / self.count;
        for wall in &mut self.walls {
            let i = wall.index as usize;
            let (gap, force) = wall.changes(self.x[i] + self.step[i]);
            wall.gap += length * gap;
            wall.force += length * force;
        }
        crate::vector::add_scaled(&mut self.x, length, &self.step);
        Ok(length)
    }

    /// f at the path's point, from f and ∇f at the iterate, which is its projection.
    fn extend_f(&mut self, it: &mut Iteration) -> Result<(), Fault> {
        let point = it.point();
        for ((outside, x), nearest) in self.step.iter_mut().zip(&self.x).zip(&point.x) {
            *outside = x - nearest;
        }
        it.problem().apply(&self.step, &mut self.f)?;
        crate::vector::add_scaled(&mut self.f, 1.0, &point.f);
        Ok(())
    }

    /// The forces that the walls would have if x stayed, less f.
    fn write_rhs(&self, rhs: &mut [f64]) {
        for (rhs, f) in rhs.iter_mut().zip(&self.f) {
            *rhs = -f;
        }
        for wall in &self.walls {
            let (i, sign) = wall.at();
            rhs[i] += sign * (wall.force + wall.changes(self.x[i]).1);
        }
    }

    fn changes(&self) -> impl Iterator<Item = (&Wall, (f64, f64))> {
        self.walls.iter().map(|wall| {
            let i = wall.index as usize;
            (wall, wall.changes(self.x[i] + self.step[i]))
        })
    }

    /// The largest share of itself that a gap or a force loses in a full step.
    fn steepest_fall(&self) -> f64 {
        self.changes().fold(0.0, |fall, (wall, (gap, force))| {
            fall.max(-gap / wall.gap).max(-force / wall.force)
        })
    }

    fn products_after(&self, length: f64) -> f64 {
        let products = self
            .changes()
            .map(|(wall, (gap, force))| (wall.gap + length * gap) * (wall.force + length * force));
        products.sum()
    }
}
