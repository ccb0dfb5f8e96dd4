//! The Newton step (5.19).

use super::flow::{Flow, give_up};
use super::point::Perturbation;
use super::state::Iteration;
use super::workspace::Workspace;
use crate::error::Fault;
use crate::linear::{NewtonMatrix, Setback};
use crate::problem::Problem;
use crate::statistics::count;
use crate::vector::add_scaled;

/// Multiples of Γ that are added to ∇f, in turn, until the Newton matrix is regular.
pub(crate) const REGULARIZATIONS: [f64; 5] = [0.0, 1e-4, 1e-2, 1.0, 1e2];

/// The first of them falls with the merit, by this factor at most.
const LEAST_FALL: f64 = 1e-4;

pub(crate) const LOOSEST_FORCING: f64 = 1e-3;

/// An iterative solver measures in another norm than the merit and the tolerance do, and the two
/// agree to about this factor.
const SLACK: f64 = 3.0;

impl Iteration<'_, '_> {
    /// Begins an iteration and sets the target to x + Δx. False where there is no Newton step.
    pub(crate) fn newton_step(&mut self, easier: Perturbation) -> Flow<bool> {
        self.damped_newton_step(easier, 0.0, LOOSEST_FORCING)
    }

    /// The same with `damping` times Γ added to ∇f. An iterative solver may stop at the relative
    /// residual `loosest`. Its tolerance falls with the merit, which keeps the superlinear rate.
    pub(crate) fn damped_newton_step(
        &mut self,
        easier: Perturbation,
        damping: f64,
        loosest: f64,
    ) -> Flow<bool> {
        self.begin_iteration()?;
        Ok(self.query(easier)? && self.aim(easier.shift + damping, loosest)?)
    }

    /// A Newton step on a box, in which a bound that bears no force does not hold its unknown. A
    /// start that lies flat on its bounds would otherwise peel off them by one cell a step.
    pub(crate) fn newton_step_with_ties_free(&mut self) -> Flow<bool> {
        self.begin_iteration()?;
        if !self.query(Perturbation::NONE)? {
            return Ok(false);
        }
        let work = &mut self.work;
        let (step, bounds) = (&work.point.step, work.bounds);
        for (i, curvature) in work.subspace.curvature.iter_mut().enumerate() {
            if step.z[i] == step.d[i] && bounds.lower[i] < bounds.upper[i] {
                *curvature = 0.0;
            }
        }
        self.aim(0.0, LOOSEST_FORCING)
    }

    /// Sets the target on the subspace at hand, with a larger shift if that is singular.
    fn aim(&mut self, shift: f64, loosest: f64) -> Flow<bool> {
        let fall = self.work.point.merit / self.first.merit;
        let tolerance = (SLACK * fall).max(self.sufficient_gain() / SLACK);
        let tolerance = tolerance.clamp(1e-8, loosest);
        // Where solutions are not isolated, a fixed shift would leave the rate linear.
        let mut regularizations = REGULARIZATIONS;
        regularizations[1] *= fall.clamp(LEAST_FALL, 1.0);
        for regularization in regularizations {
            match self.solve_newton_system(shift + regularization, tolerance) {
                Ok(()) => return Ok(true),
                Err(Setback::Singular) => count(&self.problem.tally.regularizations),
                Err(Setback::Fault(fault)) => return give_up(fault),
            }
            self.check_time()?;
        }
        Ok(false)
    }

    /// Replaces a residual by the step that undoes it, with the matrix of the last Newton step.
    /// False where that has no answer.
    pub(crate) fn respond(&mut self, v: &mut [f64]) -> Flow<bool> {
        let Workspace {
            point,
            trial,
            metric,
            units,
            subspace,
            scratch,
            ..
        } = &mut self.work;
        let (u, shift) = (&mut trial.step.z, self.shift);
        if let Err(fault) = write_right_side(self.problem, v, &metric.diagonal, shift, u, scratch) {
            return give_up(fault);
        }
        let matrix = NewtonMatrix {
            problem: self.problem,
            x: &point.x,
            subspace,
            metric: &metric.diagonal,
            units: &units.unknowns,
            shift,
        };
        let solved = self.linear.solve(matrix, scratch, LOOSEST_FORCING, v);
        add_scaled(v, 1.0, u);
        is_regular(solved)
    }

    /// Has the linear solver eliminate the unknowns that q leaves alone, and says whether that paid.
    pub(crate) fn condense(&mut self) -> Flow<bool> {
        let work = &self.work;
        let matrix = NewtonMatrix {
            problem: self.problem,
            x: &work.point.x,
            subspace: work.subspace,
            metric: &work.metric.diagonal,
            units: &work.units.unknowns,
            shift: 0.0,
        };
        self.linear.condense(matrix).or_else(give_up)
    }

    /// The share of the residual that an iterative step may leave, where an absolute tolerance is
    /// the only one. Otherwise zero.
    pub(crate) fn sufficient_gain(&self) -> f64 {
        if !(self.tolerances.is_absolute_alone() && self.linear.is_iterative()) {
            return 0.0;
        }
        self.tolerances.absolute / self.residual_estimate()
    }

    /// Sets the target to the end of the Newton step without any shift, outside an iteration. False
    /// where there is none.
    pub(super) fn aim_unshifted(&mut self) -> Flow<bool> {
        if !self.query(Perturbation::NONE)? {
            return Ok(false);
        }
        is_regular(self.solve_newton_system(0.0, LOOSEST_FORCING))
    }

    /// x + Δx = d + Z w, where K w = Wᵀ(Γ − ∇f − shift · Γ) u.
    fn solve_newton_system(&mut self, shift: f64, tolerance: f64) -> Result<(), Setback> {
        self.shift = shift;
        let work = &mut self.work;
        let (point, metric) = (&work.point, &work.metric.diagonal);
        let (rhs, target) = (&mut work.scratch, &mut work.target);
        write_right_side(self.problem, &point.step.v, metric, shift, target, rhs)?;
        let matrix = NewtonMatrix {
            problem: self.problem,
            x: &point.x,
            subspace: work.subspace,
            metric,
            units: &work.units.unknowns,
            shift,
        };
        self.linear.factor(matrix)?;
        self.linear.solve(matrix, rhs, tolerance, target)?;
        for (target, d) in target.iter_mut().zip(&point.step.d) {
            *target += d;
        }
        Ok(())
    }
}

/// Writes u = −Γ⁻¹v, and (Γ − ∇f − shift · Γ) u.
fn write_right_side(
    problem: &Problem,
    v: &[f64],
    metric: &[f64],
    shift: f64,
    u: &mut [f64],
    rhs: &mut [f64],
) -> Result<(), Fault> {
    for ((u, v), gamma) in u.iter_mut().zip(v).zip(metric) {
        *u = -v / gamma;
    }
    problem.apply(u, rhs)?;
    for (rhs, v) in rhs.iter_mut().zip(v) {
        *rhs = (shift - 1.0) * v - *rhs;
    }
    Ok(())
}

fn is_regular(solved: Result<(), Setback>) -> Flow<bool> {
    match solved {
        Ok(()) => Ok(true),
        Err(Setback::Singular) => Ok(false),
        Err(Setback::Fault(fault)) => give_up(fault),
    }
}
