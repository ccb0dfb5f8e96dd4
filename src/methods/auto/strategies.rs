//! The default method: Newton steps while they make progress, and then the other strategies.
//! docs/default-method.md says what each is for.

use super::homotopy::{self, Homotopy};
use super::origins::{Origin, Tries};
use super::pivoting::{self, Pivoting};
use super::proximal::Kinks;
use super::trust_region::{self, TrustRegion};
use super::{exchange, full_steps, interior, multipliers, opening, proximal, sweeps};
use crate::iteration::{Flow, Iteration, Perturbation};

#[derive(Clone, Copy, PartialEq)]
enum Strategy {
    Newton,
    Interior,
    Pivoting,
    Multipliers,
    TrustRegion,
    Proximal(Kinks),
    Homotopy,
}

/// A strategy that has cut the merit to this share of the first may have stopped beside a solution.
const NEAR: f64 = 1e-3;

#[derive(Default)]
pub(crate) struct Memory {
    exchange: Vec<f64>,
    /// Most solves never need it.
    later: Option<Box<Later>>,
}

#[derive(Default)]
struct Later {
    path: interior::Path,
    pivoting: Pivoting,
    region: TrustRegion,
    curve: Homotopy,
    /// The point at which a strategy begins, and then the center of a proximal term.
    origin: Vec<f64>,
}

pub(crate) fn solve(it: &mut Iteration, start: &[f64], memory: &mut Memory) -> Flow {
    // Exchanges need no units, and neither does an absolute tolerance.
    if it.tolerances().is_absolute_alone() && exchange::applies(it) {
        it.start_provisionally(start)?;
        exchange::settle(it, &mut memory.exchange)?;
        it.start_again(start)?;
    } else {
        it.start(start)?;
    }
    let near = NEAR * it.point().merit;
    if it.facts().is_affine && it.condense()? {
        full_steps::take(it, start)?;
    }
    let reach = take_newton_steps(it, &mut memory.exchange)?;
    if it.has_met_rounding()? {
        opening::finish(it)?;
    }
    if it.has_nothing_to_gain()? {
        return Ok(());
    }
    let later = memory.later.get_or_insert_default();
    let mut course = Course {
        start,
        near,
        reach,
        kinks: proximal::kinks(it),
        room: &mut memory.exchange,
        later,
    };
    if !course.run_each_strategy(it)? {
        course.try_other_points(it)?;
    }
    Ok(())
}

/// What follows the first Newton steps. Its methods say whether nothing is left to gain.
struct Course<'c> {
    start: &'c [f64],
    /// The merit below which Newton steps try to finish.
    near: f64,
    /// See [`opening::Survey::reach`].
    reach: Option<f64>,
    kinks: Kinks,
    room: &'c mut Vec<f64>,
    later: &'c mut Later,
}

impl Course<'_> {
    fn run_each_strategy(&mut self, it: &mut Iteration) -> Flow<bool> {
        use Origin::{Best, Here, Start};
        use Strategy::{Homotopy, Interior, Multipliers, Pivoting, Proximal, TrustRegion};
        // The path would forget the forces that the host has handed on.
        if self.starts_from_forces(it) && self.run(it, Best, Multipliers)? {
            return Ok(true);
        }
        // Steps that told nothing of the solution may have led far from it.
        let interior = (if self.reach.is_some() { Here } else { Start }, Interior);
        // Pivots save evaluations of f, which cost nothing where it is affine.
        let first = match it.facts().is_affine {
            true => [interior, (Start, Pivoting)],
            false => [(Here, Pivoting), interior],
        };
        let proximal = (Start, Proximal(self.kinks));
        let second = [(Best, Multipliers), (Start, TrustRegion), proximal];
        if self.run_all(it, &first)? || self.run_all(it, &second)? {
            return Ok(true);
        }
        // Whether the host's units hide what the entries show cannot be told from one Jacobian.
        if it.doubt_units(true)
            && self.run_all(it, &[(Start, Pivoting), (Start, Interior), proximal])?
        {
            return Ok(true);
        }
        it.doubt_units(false);
        Ok(self.run(it, Start, Homotopy)?
            || (self.kinks == Kinks::Rounded && self.run(it, Start, Proximal(Kinks::Sharp))?))
    }

    /// Whether all unknowns are forces under friction, and the host has a guess at them.
    fn starts_from_forces(&self, it: &Iteration) -> bool {
        let forces = it.terms().ranges_beyond_boxes().map(|range| range.len());
        it.facts().is_affine
            && sweeps::suit_blocks(it)
            && !it.terms().is_convex()
            && forces.sum::<usize>() == self.start.len()
            && self.start.iter().any(|&force| force != 0.0)
    }

    /// What is left is a local minimum of the residual, from which only another point leads on.
    fn try_other_points(&mut self, it: &mut Iteration) -> Flow {
        let mut tries = Tries::default();
        while let Some(origin) = tries.next(it) {
            let is_best = origin == Origin::Best;
            // Only with sharp kinks does a setback make the proximal term grow past a local minimum.
            let kinks = if is_best { Kinks::Sharp } else { self.kinks };
            if (is_best && self.run(it, origin, Strategy::Newton)?)
                || self.run(it, origin, Strategy::TrustRegion)?
                || (tries.goes_on(it, origin) && self.run(it, origin, Strategy::Proximal(kinks))?)
            {
                break;
            }
        }
        Ok(())
    }

    fn run_all(&mut self, it: &mut Iteration, runs: &[(Origin, Strategy)]) -> Flow<bool> {
        for &(origin, strategy) in runs {
            if self.run(it, origin, strategy)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn run(&mut self, it: &mut Iteration, origin: Origin, strategy: Strategy) -> Flow<bool> {
        let later = &mut *self.later;
        if !(strategy.applies(it) && origin.enter(it, self.start, &mut later.origin)?) {
            return Ok(false);
        }
        let reach = self.reach.filter(|_| origin == Origin::Here);
        match strategy {
            Strategy::Newton => take_newton_steps(it, self.room).map(drop),
            Strategy::Interior => interior::follow(it, &mut later.path, reach),
            Strategy::Pivoting => pivoting::descend(it, &mut later.pivoting),
            Strategy::Multipliers => multipliers::follow(it, &mut later.origin),
            Strategy::TrustRegion => trust_region::descend(it, &mut later.region),
            Strategy::Proximal(kinks) => proximal::follow(it, kinks, &mut later.origin),
            Strategy::Homotopy => homotopy::follow(it, &mut later.curve),
        }?;
        if it.merit_in(Perturbation::NONE)? < self.near || it.has_met_rounding()? {
            opening::finish(it)?;
        }
        it.has_nothing_to_gain()
    }
}

/// The steps that solve most problems. Returns how far the solution may be, if they can tell.
fn take_newton_steps(it: &mut Iteration, room: &mut Vec<f64>) -> Flow<Option<f64>> {
    // Where exchanges cycle, the same steps in their general form would too.
    if exchange::applies(it) && !exchange::settle(it, room)? {
        return Ok(None);
    }
    // Sweeps cost an affine f no evaluation, so it gets them at once.
    if sweeps::open_on_blocks(it) {
        sweeps::BLOCKS.relax(it)?;
        return sweeps::BLOCKS.relax_newton_steps(it).map(|()| None);
    }
    if it.facts().is_affine && sweeps::suit_grid(it) {
        sweeps::GRID.relax_newton_steps(it)?;
    }
    let survey = opening::take_newton_steps(it)?;
    if !it.facts().is_affine && !it.has_met_rounding()? {
        if !survey.is_too_wide && sweeps::suit_grid(it) {
            sweeps::GRID.relax_newton_steps(it)?;
        } else if sweeps::suit_blocks(it) {
            sweeps::BLOCKS.relax_newton_steps(it)?;
        }
    }
    Ok(survey.reach)
}

impl Strategy {
    fn applies(self, it: &Iteration) -> bool {
        match self {
            Self::Interior => interior::applies(it),
            Self::Pivoting => pivoting::applies(it),
            // Its search spends evaluations of f, which a nonlinear box has better uses for.
            Self::Multipliers => it.facts().is_affine || !it.facts().is_box,
            _ => true,
        }
    }
}
