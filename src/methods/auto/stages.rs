//! The default method: Newton steps while they make progress, then the [`STAGES`] in turn.
//! docs/default-method.md says what each is for.

use super::path::Kinks::{self, Rounded, Sharp};
use super::recent::SMALL;
use super::{exchange, interior, opening, path, pivoting, sweeps};
use crate::iteration::{Flow, Iteration, Perturbation};
use crate::memory::refill;
use crate::methods::heuristic;
use crate::problem::Bounds;
use crate::scatter::scatter;

/// Where a stage begins.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// Where the last one ended.
    Here,
    Best,
    Start,
    /// At a point drawn around the start.
    Scattered,
}

#[derive(Clone, Copy)]
enum Stage {
    Interior,
    Pivoting,
    GridSweeps,
    BlockSweeps,
    LineSearch,
    Path(Kinks),
}

const STAGES: [(Origin, Stage); 12] = [
    (Origin::Here, Stage::GridSweeps),
    (Origin::Here, Stage::Interior),
    (Origin::Here, Stage::Pivoting),
    (Origin::Best, Stage::BlockSweeps),
    (Origin::Best, Stage::LineSearch),
    (Origin::Start, Stage::Path(Rounded)),
    (Origin::Start, Stage::Path(Sharp)),
    (Origin::Start, Stage::Pivoting),
    (Origin::Best, Stage::Path(Rounded)),
    (Origin::Scattered, Stage::Path(Sharp)),
    (Origin::Scattered, Stage::Path(Rounded)),
    (Origin::Scattered, Stage::Path(Sharp)),
];

#[derive(Default)]
pub(crate) struct Memory {
    exchange: Vec<f64>,
    /// Most solves never need it.
    later: Option<Box<LaterStages>>,
}

#[derive(Default)]
struct LaterStages {
    path: interior::Path,
    pivoting: pivoting::Pivoting,
    origin: Vec<f64>,
}

pub(crate) fn solve(it: &mut Iteration, start: &[f64], memory: &mut Memory) -> Flow {
    it.start(start)?;
    let reach = open(it, &mut memory.exchange)?;
    escalate(it, start, reach, memory.later.get_or_insert_default())
}

/// The steps that solve most problems. Returns how far the solution may be, if they can tell.
fn open(it: &mut Iteration, room: &mut Vec<f64>) -> Flow<Option<f64>> {
    // Where exchanges cycle, the same steps in their general form would too.
    if exchange::applies(it) && !exchange::settle(it, room)? {
        return Ok(None);
    }
    if it.facts().is_affine && sweeps::suit_blocks(it) {
        sweeps::BLOCKS.relax(it)?;
        return sweeps::BLOCKS.relax_newton_steps(it).map(|()| None);
    }
    if it.facts().is_affine && sweeps::suit_grid(it) {
        sweeps::GRID.relax_newton_steps(it)?;
    }
    opening::take_newton_steps(it)
}

fn escalate(
    it: &mut Iteration,
    start: &[f64],
    reach: Option<f64>,
    memory: &mut LaterStages,
) -> Flow {
    for (origin, stage) in STAGES {
        if it.has_met_rounding()? {
            break;
        }
        // Steps that told nothing of the solution may have led far from it.
        let origin = match (stage, reach) {
            (Stage::Interior, None) => Origin::Start,
            _ => origin,
        };
        if !(stage.applies(it) && origin.enter(it, start, &mut memory.origin)?) {
            continue;
        }
        match stage {
            Stage::Interior => interior::follow(it, &mut memory.path, reach)?,
            Stage::Pivoting => pivoting::descend(it, &mut memory.pivoting)?,
            Stage::GridSweeps => sweeps::GRID.relax_newton_steps(it)?,
            Stage::BlockSweeps => sweeps::BLOCKS.relax_newton_steps(it)?,
            // Where f is nearly flat, as eˣ is far to the left, a step is too long by many orders.
            Stage::LineSearch => heuristic::descend(it, 8, 1e-60)?,
            Stage::Path(kinks) => path::follow(it, kinks, &mut memory.origin)?,
        }
        it.merit_in(Perturbation::NONE)?;
    }
    Ok(())
}

impl Stage {
    fn applies(self, it: &Iteration) -> bool {
        match self {
            // Where f is not affine, pivots save evaluations.
            Self::Interior => {
                interior::applies(it) && (it.facts().is_affine || !pivoting::applies(it))
            }
            Self::Pivoting => pivoting::applies(it),
            Self::Path(Rounded) => {
                let Bounds { lower, upper } = it.bounds();
                let has_kinks =
                    !it.facts().is_box || lower.iter().chain(upper).any(|b| b.is_finite());
                it.problem()
                    .reduction
                    .any(it.terms().smooths() && has_kinks)
            }
            // Affine data has had its sweeps at the start.
            Self::GridSweeps => !it.facts().is_affine && sweeps::suit_grid(it),
            Self::BlockSweeps => !it.facts().is_affine && sweeps::suit_blocks(it),
            // With an affine f only kinks spoil a step, and the paths deal better with those.
            Self::LineSearch => !it.facts().is_affine,
            Self::Path(Sharp) => true,
        }
    }
}

impl Origin {
    /// Makes this point the iterate. False where it does not apply, or f is not defined near it.
    fn enter(self, it: &mut Iteration, start: &[f64], x: &mut Vec<f64>) -> Flow<bool> {
        let applies = match self {
            Self::Here => return Ok(true),
            Self::Scattered => it.facts().size <= SMALL,
            Self::Best | Self::Start => true,
        };
        if !applies {
            return Ok(false);
        }
        it.agree(refill(x, start.len(), 0.0, "the workspace"))?;
        x.copy_from_slice(if self == Self::Best {
            &it.best().x
        } else {
            start
        });
        if self == Self::Scattered {
            let seed = it.iterations() << 32;
            for (i, x) in x.iter_mut().enumerate() {
                let draw = scatter(seed + i as u64);
                *x = if *x == 0.0 {
                    draw
                } else {
                    *x * (2.0 * draw).exp()
                };
            }
        }
        Ok(it.move_near(x)?.is_ok())
    }
}
