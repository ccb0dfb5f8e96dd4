//! Algorithm 1, for an inclusion 0 ∈ F(x) whose approximation step and subspaces the host gives.
//!
//! A [`Point`] holds x̂ as its x and ŷ ∈ F(x̂) as its f, so the point returned comes with a proof
//! that dist(0, F(x̂)) ≤ ‖ŷ‖. Its merit is ‖(x̂ − x, ŷ)‖, the distance that the approximation step
//! found from (x, 0) to the graph of F.

use super::heuristic;
use crate::error::Error;
use crate::iteration::{
    Exit, Flow, Iteration, Point, REGULARIZATIONS, Tools, Watch, defined, give_up,
};
use crate::linear::{NewtonMatrix, Setback};
use crate::options::Method;
use crate::problem::InclusionForm;
use crate::statistics::count;
use crate::vector::{all_finite, max_abs, norm};
use crate::verdict::{Outcome, Tolerances, probe_share};

/// The decrease that the default's line search asks of a full step.
const DECREASE: f64 = 0.1;

/// A line search that finds nothing above this step gives way to the full step.
const SHORTEST: f64 = 1e-6;

/// ŷ may be small in relation to its first value only by this factor beyond the tolerance, since
/// that value may come from far away.
const FIRST_VALUE_SHARE: f64 = 1e-4;

/// An iterate that has grown by this factor may be on its way to infinity.
const FAR: f64 = 1e16;

pub(super) fn solve(it: &mut Iteration, start: &[f64], form: InclusionForm) -> Flow {
    check(it)?;
    it.tools().scratch.copy_from_slice(start);
    if approximate(it)?.is_infinite() {
        let message = "the approximation step is not defined at the start";
        return Err(Error::Evaluation(message.into()).into());
    }
    accept(it, 0.0)?;
    it.announce(c"inclusion");
    let mut test = Test::new(it.point());
    let mut watch = Watch::new(it, 50, 0.9);
    for k in 0.. {
        let is_close = test.residual_is_small(it);
        if is_close && !test.needs_direction(it) {
            return Err(Exit::With(Outcome::Converged));
        }
        let Some(shift) = newton_direction(it, form)? else {
            break;
        };
        if is_close && test.direction_is_short(it, shift) && test.slope_is_borne_out(it)? {
            return Err(Exit::With(Outcome::Converged));
        }
        if k > 0 && watch.sees_no_progress(it) {
            break;
        }
        it.begin_iteration()?;
        let merit = it.point().merit;
        let mut step = match it.options().method {
            Method::Auto => search(it, |alpha, trial| trial <= (1.0 - DECREASE * alpha) * merit)?,
            Method::Heuristic => search(it, |alpha, trial| {
                heuristic::is_acceptable(k, merit, alpha, trial)
            })?,
            _ => None,
        };
        if step.is_none() {
            step = search(it, |_, trial| trial.is_finite())?;
        }
        let Some(step) = step else { break };
        accept(it, step)?;
    }
    Ok(())
}

fn check(it: &Iteration) -> Flow {
    let objection = match it.options().method {
        _ if !it.terms().is_empty() => "takes no terms, since F is all of it: clear them",
        _ if it.problem().reduction.is_distributed() => "cannot be solved across processes",
        Method::Auto | Method::Heuristic | Method::Newton => return Ok(()),
        _ => "needs the method auto, heuristic or newton",
    };
    Err(Error::State(format!("a general inclusion {objection}")).into())
}

/// Step 3, from the x in the scratch vector to the trial point. Returns its merit.
fn approximate(it: &mut Iteration) -> Flow<f64> {
    let Tools {
        problem,
        trial,
        scratch: x,
        ..
    } = it.tools();
    trial.merit = f64::INFINITY;
    if all_finite(x) && defined(problem.approximate_graph(x, &mut trial.x, &mut trial.f))?.is_ok() {
        crate::vector::add_scaled(x, -1.0, &trial.x);
        trial.merit = norm(x).hypot(norm(&trial.f));
    }
    Ok(trial.merit)
}

/// The first of the steps 1, ½, ¼, … from x̂ along Δx whose merit is acceptable.
fn search(it: &mut Iteration, is_acceptable: impl Fn(f64, f64) -> bool) -> Flow<Option<f64>> {
    let mut alpha = 1.0;
    while alpha >= SHORTEST {
        it.check_time()?;
        let Tools {
            point,
            target: direction,
            scratch: x,
            ..
        } = it.tools();
        x.copy_from_slice(&point.x);
        crate::vector::add_scaled(x, alpha, direction);
        let merit = approximate(it)?;
        if merit.is_finite() && is_acceptable(alpha, merit) {
            return Ok(Some(alpha));
        }
        alpha /= 2.0;
    }
    Ok(None)
}

fn accept(it: &mut Iteration, step: f64) -> Flow {
    it.adopt(norm(&it.trial().f), step)
}

/// Step 4, which leaves Δx in the target. Returns the shift that it took, if there is a Δx.
fn newton_direction(it: &mut Iteration, form: InclusionForm) -> Flow<Option<f64>> {
    let Tools { problem, point, .. } = it.tools();
    if defined(problem.select_subspace(&point.x, &point.f))?.is_err() {
        return Ok(None);
    }
    let largest = problem.largest_entry();
    it.set_gamma(if largest > 0.0 { largest } else { 1.0 });
    let Tools {
        problem,
        linear,
        point,
        subspace,
        metric,
        units,
        scratch: rhs,
        target,
        ..
    } = it.tools();
    // A Δx = −B ŷ, or else B p = −ŷ and Δx = A p.
    match form {
        InclusionForm::Adjoint => problem.apply_other(&point.f, rhs),
        InclusionForm::Primal => rhs.copy_from_slice(&point.f),
    }
    rhs.iter_mut().for_each(|entry| *entry = -*entry);
    subspace.reset(rhs.len())?;
    for shift in REGULARIZATIONS {
        let matrix = NewtonMatrix {
            problem,
            x: &point.x,
            subspace,
            metric: &metric.diagonal,
            units: &units.unknowns,
            shift,
        };
        match linear
            .factor(matrix)
            .and_then(|()| linear.solve(matrix, rhs, 1e-8, target))
        {
            Ok(()) if form == InclusionForm::Adjoint => return Ok(Some(shift)),
            Ok(()) => {
                problem.apply_other(target, rhs);
                target.copy_from_slice(rhs);
                return Ok(Some(shift));
            }
            Err(Setback::Singular) => count(&problem.tally.regularizations),
            Err(Setback::Fault(fault)) => return give_up(fault).map(|_| None),
        }
    }
    Ok(None)
}

/// Step 2, with tolerances. docs/methods.md states them for users.
struct Test {
    first_merit: f64,
    first_value: f64,
    first_length: f64,
    /// The largest ‖x̂‖∞ so far.
    length: f64,
}

impl Test {
    fn new(first: &Point) -> Self {
        Self {
            first_merit: first.merit,
            first_value: max_abs(&first.f),
            first_length: max_abs(&first.x),
            length: 0.0,
        }
    }

    fn residual_is_small(&mut self, it: &Iteration) -> bool {
        let Tolerances {
            absolute,
            reduction,
            relative,
        } = it.tolerances();
        let Point { x, f: y, .. } = it.point();
        self.length = self.length.max(max_abs(x));
        let scale = (FIRST_VALUE_SHARE * self.first_value).max(1.0);
        (absolute == 0.0 || norm(y) <= absolute)
            && (reduction == 0.0 || norm(y) <= reduction * self.first_merit)
            && (relative == 0.0 || max_abs(y) <= relative * scale)
    }

    /// A small ŷ may be due to the units of F alone, which Δx does not depend on.
    fn needs_direction(&self, it: &Iteration) -> bool {
        let relative = it.tolerances().relative;
        relative > 0.0 && max_abs(&it.point().f) > 0.0
    }

    fn direction_is_short(&self, it: &mut Iteration, shift: f64) -> bool {
        let relative = it.tolerances().relative;
        let length = self.scale_of_x(it);
        // Far out, the slope of a fading F underflows, and then only the shift makes Δx short.
        let has_run_away = shift > 0.0 && length > FAR * self.first_length.max(1.0);
        !has_run_away && max_abs(it.tools().target) <= relative * length
    }

    /// A slope that is far too large makes any Δx short. With the right one, a hundred times Δx or
    /// more overshoots the zero by far. No proof is needed where ŷ has itself fallen.
    fn slope_is_borne_out(&self, it: &mut Iteration) -> Flow<bool> {
        let relative = it.tolerances().relative;
        let (step, scale) = (max_abs(it.tools().target), self.scale_of_x(it));
        let work = it.tools();
        if step == 0.0 || max_abs(&work.point.f) <= relative * self.first_value {
            return Ok(true);
        }
        let distance = (probe_share(relative) * scale).max(100.0 * step);
        for ((probe, x), change) in work
            .scratch
            .iter_mut()
            .zip(&work.point.x)
            .zip(&*work.target)
        {
            *probe = x + change / step * distance;
        }
        Ok(approximate(it)? > 10.0 * norm(&it.point().f))
    }

    fn scale_of_x(&self, it: &Iteration) -> f64 {
        max_abs(&it.point().x).max(self.length.min(1.0))
    }
}
