//! The default method: Newton steps while they make progress, then the [`STAGES`] in turn.
//! docs/default-method.md says what each is for.

mod exchange;
mod interior;
mod lemke;
mod opening;
mod path;
mod pivoting;
mod recent;
mod sweeps;
mod tempering;

use super::heuristic;
use super::point::Perturbation;
use super::progress::Flow;
use super::run::Run;
use crate::memory::refill;
use crate::problem::Bounds;
use crate::scatter::scatter;
use path::Kinks::{self, Rounded, Sharp};

/// Where a stage begins.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// Where the last one ended.
    Here,
    Best,
    Start,
    /// At the start, in units that even out the Jacobian there.
    Balanced,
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

const STAGES: [(Origin, Stage); 14] = [
    (Origin::Here, Stage::GridSweeps),
    (Origin::Here, Stage::Interior),
    (Origin::Here, Stage::Pivoting),
    (Origin::Best, Stage::BlockSweeps),
    (Origin::Best, Stage::LineSearch),
    (Origin::Start, Stage::Path(Rounded)),
    (Origin::Start, Stage::Path(Sharp)),
    (Origin::Balanced, Stage::Path(Sharp)),
    (Origin::Balanced, Stage::Path(Rounded)),
    (Origin::Balanced, Stage::Pivoting),
    (Origin::Best, Stage::Path(Rounded)),
    (Origin::Scattered, Stage::Path(Sharp)),
    (Origin::Scattered, Stage::Path(Rounded)),
    (Origin::Scattered, Stage::Path(Sharp)),
];

/// Up to here a dense tableau is cheap, and so are a few more tries from other points.
const SMALL: f64 = 300.0;

#[derive(Default)]
pub(super) struct Memory {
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

pub(super) fn solve(run: &mut Run, start: &[f64]) -> Flow {
    // Outside a box f is often not defined, and the points there are no better.
    run.projects |= run.is_box;
    run.start(start)?;
    let reach = open(run)?;
    let mut memory = run.work.stages.later.take().unwrap_or_default();
    let flow = escalate(run, start, reach, &mut memory);
    run.work.stages.later = Some(memory);
    flow
}

/// The steps that solve most problems. Returns how far the solution may be, if they can tell.
fn open(run: &mut Run) -> Flow<f64> {
    // Where exchanges cycle, the same steps in their general form would too.
    if exchange::applies(run) && !exchange::settle(run)? {
        return Ok(0.0);
    }
    if run.is_affine && sweeps::suit_blocks(run) {
        sweeps::BLOCKS.relax(run)?;
        return sweeps::BLOCKS.relax_newton_steps(run).map(|()| 0.0);
    }
    if run.is_affine && sweeps::suit_grid(run) {
        sweeps::GRID.relax_newton_steps(run)?;
    }
    opening::take_newton_steps(run)
}

fn escalate(run: &mut Run, start: &[f64], reach: f64, memory: &mut LaterStages) -> Flow {
    for (origin, stage) in STAGES {
        if run.has_met_rounding() {
            break;
        }
        if !(stage.applies(run) && origin.enter(run, start, &mut memory.origin)?) {
            continue;
        }
        match stage {
            Stage::Interior => interior::follow(run, &mut memory.path, reach)?,
            Stage::Pivoting => pivoting::descend(run, &mut memory.pivoting)?,
            Stage::GridSweeps => sweeps::GRID.relax_newton_steps(run)?,
            Stage::BlockSweeps => sweeps::BLOCKS.relax_newton_steps(run)?,
            // Where f is nearly flat, as eˣ is far to the left, a step is too long by many orders.
            Stage::LineSearch => heuristic::descend(run, 8, 1e-60)?,
            Stage::Path(kinks) => path::follow(run, kinks)?,
        }
        run.perturb(Perturbation::NONE)?;
    }
    Ok(())
}

impl Stage {
    fn applies(self, run: &Run) -> bool {
        match self {
            Self::Interior => run.is_box && !pivoting::applies(run),
            Self::Pivoting => pivoting::applies(run),
            Self::Path(Rounded) => {
                let Bounds { lower, upper } = &run.work.bounds;
                let has_kinks = !run.is_box || lower.iter().chain(upper).any(|b| b.is_finite());
                run.problem.reduction.any(run.terms.smooths() && has_kinks)
            }
            // Affine data has had its sweeps at the start.
            Self::GridSweeps => !run.is_affine && sweeps::suit_grid(run),
            Self::BlockSweeps => !run.is_affine && sweeps::suit_blocks(run),
            // With an affine f only kinks spoil a step, and the paths deal better with those.
            Self::LineSearch => !run.is_affine,
            Self::Path(Sharp) => true,
        }
    }
}

impl Origin {
    /// Makes this point the iterate. False where it does not apply, or f is not defined near it.
    fn enter(self, run: &mut Run, start: &[f64], x: &mut Vec<f64>) -> Flow<bool> {
        let applies = match self {
            Self::Here => return Ok(true),
            Self::Balanced => run.can_balance(),
            Self::Scattered => run.total_size <= SMALL,
            Self::Best | Self::Start => true,
        };
        if !applies {
            return Ok(false);
        }
        run.agree(refill(x, start.len(), 0.0, "the workspace"))?;
        x.copy_from_slice(if self == Self::Best {
            &run.work.best.x
        } else {
            start
        });
        if self == Self::Scattered {
            let seed = run.iterations() << 32;
            for (i, x) in x.iter_mut().enumerate() {
                let draw = scatter(seed + i as u64);
                *x = if *x == 0.0 {
                    draw
                } else {
                    *x * (2.0 * draw).exp()
                };
            }
        }
        if run.move_near(x)?.is_err() {
            return Ok(false);
        }
        if self == Self::Balanced {
            run.balance()
        } else {
            Ok(true)
        }
    }
}
