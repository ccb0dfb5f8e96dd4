//! The default method: Newton steps while they make progress, and then each other strategy once.
//! docs/default-method.md says what each is for.

use super::homotopy::{self, Homotopy};
use super::origins::{Origin, Tries};
use super::pivoting::{self, Pivoting};
use super::proximal::Kinks;
use super::trust_region::{self, TrustRegion};
use super::{exchange, interior, opening, proximal, sweeps};
use crate::iteration::{Flow, Iteration, Perturbation};

#[derive(Clone, Copy, PartialEq)]
enum Strategy {
    Newton,
    Interior,
    Pivoting,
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
    it.start(start)?;
    let near = NEAR * it.point().merit;
    let reach = take_newton_steps(it, &mut memory.exchange)?;
    if it.has_met_rounding()? {
        return opening::finish(it);
    }
    let kinks = proximal::kinks(it);
    let Memory { exchange, later } = memory;
    let later = &mut **later.get_or_insert_default();
    // Says whether the solve has come as far as rounding allows.
    let mut run = |it: &mut Iteration, origin: Origin, strategy: Strategy| -> Flow<bool> {
        if !(strategy.applies(it) && origin.enter(it, start, &mut later.origin)?) {
            return Ok(false);
        }
        strategy.run(
            it,
            exchange,
            later,
            reach.filter(|_| origin == Origin::Here),
        )?;
        if it.merit_in(Perturbation::NONE)? < near || it.has_met_rounding()? {
            opening::finish(it)?;
        }
        it.has_met_rounding()
    };
    // Steps that told nothing of the solution may have led far from it.
    let first = if reach.is_some() {
        Origin::Here
    } else {
        Origin::Start
    };
    let mut order = [
        (Origin::Here, Strategy::Pivoting),
        (first, Strategy::Interior),
        (Origin::Start, Strategy::TrustRegion),
        (Origin::Start, Strategy::Proximal(kinks)),
        (Origin::Start, Strategy::Homotopy),
    ];
    // Pivots save evaluations of f, which cost nothing where it is affine.
    if it.facts().is_affine {
        order[..2].copy_from_slice(&[
            (first, Strategy::Interior),
            (Origin::Start, Strategy::Pivoting),
        ]);
    }
    for (origin, strategy) in order {
        if run(it, origin, strategy)? {
            return Ok(());
        }
    }
    // What is left is a local minimum of the residual, from which only another point leads on.
    let mut tries = Tries::default();
    while let Some(origin) = tries.next(it) {
        if (origin == Origin::Best && run(it, origin, Strategy::Newton)?)
            || run(it, origin, Strategy::TrustRegion)?
        {
            break;
        }
        // Only with sharp kinks does a setback make the proximal term grow past a local minimum.
        let kinks = if origin == Origin::Best {
            Kinks::Sharp
        } else {
            kinks
        };
        if tries.goes_on(it, origin) && run(it, origin, Strategy::Proximal(kinks))? {
            break;
        }
    }
    Ok(())
}

/// The steps that solve most problems. Returns how far the solution may be, if they can tell.
fn take_newton_steps(it: &mut Iteration, room: &mut Vec<f64>) -> Flow<Option<f64>> {
    // Where exchanges cycle, the same steps in their general form would too.
    if exchange::applies(it) && !exchange::settle(it, room)? {
        return Ok(None);
    }
    // Sweeps cost an affine f no evaluation, so it gets them at once.
    let is_affine = it.facts().is_affine;
    if is_affine && sweeps::suit_blocks(it) {
        sweeps::BLOCKS.relax(it)?;
        return sweeps::BLOCKS.relax_newton_steps(it).map(|()| None);
    }
    if is_affine && sweeps::suit_grid(it) {
        sweeps::GRID.relax_newton_steps(it)?;
    }
    let survey = opening::take_newton_steps(it)?;
    if !is_affine && !it.has_met_rounding()? {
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
            _ => true,
        }
    }

    fn run(
        self,
        it: &mut Iteration,
        room: &mut Vec<f64>,
        later: &mut Later,
        reach: Option<f64>,
    ) -> Flow {
        match self {
            Self::Newton => take_newton_steps(it, room).map(drop),
            Self::Interior => interior::follow(it, &mut later.path, reach),
            Self::Pivoting => pivoting::descend(it, &mut later.pivoting),
            Self::TrustRegion => trust_region::descend(it, &mut later.region),
            Self::Proximal(kinks) => proximal::follow(it, kinks, &mut later.origin),
            Self::Homotopy => homotopy::follow(it, &mut later.curve),
        }
    }
}
