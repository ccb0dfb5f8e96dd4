//! The points at which a strategy may begin, and for how long further ones are worth a try.

use crate::iteration::{Flow, Iteration};

use crate::memory::refill;
use crate::scatter::scatter;

/// No further point is tried after this many iterations, or once they have cost this many times an
/// entry of the Jacobian.
const MOST_ITERATIONS: u64 = 5000;
const MOST_WORK: f64 = 1e8;

/// The tries in a row that may fail to improve on the best point. One that finds that very point
/// again counts several times, since there may be no other minimum.
const PATIENCE: u32 = 24;
const REPEAT: u32 = 12;

/// A descent ends once it gains little, so it may stop this far above the minimum that it found.
const SAME_MINIMUM: f64 = 1.2;

/// A scattered point differs from the start by factors up to e to this power.
const SPREAD: f64 = 2.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// Where the last strategy ended.
    Here,
    Best,
    Start,
    /// Each unknown at its size by the host, or else at one, as many models are calibrated.
    Neutral,
    /// A point drawn around the start, by this seed.
    Scattered(u64),
}

impl Origin {
    /// Makes this point the iterate. False where f is not defined near it.
    pub(super) fn enter(self, it: &mut Iteration, start: &[f64], x: &mut Vec<f64>) -> Flow<bool> {
        if self == Self::Here {
            return Ok(true);
        }
        it.agree(refill(x, start.len(), 0.0, "the workspace"))?;
        for (j, x) in x.iter_mut().enumerate() {
            let size = it.units().given_size(j);
            *x = match self {
                Self::Here | Self::Start => start[j],
                Self::Best => it.best().x[j],
                Self::Neutral => size,
                Self::Scattered(seed) => match (start[j], scatter((seed << 32) + j as u64)) {
                    (0.0, draw) => draw * size,
                    (start, draw) => start * (SPREAD * draw).exp(),
                },
            };
        }
        // A strategy that has run off must not leave its units to the next.
        if self == Self::Start && !it.facts().is_affine {
            it.forget_units();
        }
        Ok(it.move_near(x)?.is_ok())
    }
}

/// Chooses the further points: the best one whenever it has become much better, as a second solve
/// would, and others in between.
#[derive(Default)]
pub(super) struct Tries {
    /// The least residual when the best point was last tried.
    tried: Option<f64>,
    count: u64,
    idle: u32,
}

impl Tries {
    pub(super) fn next(&mut self, it: &Iteration) -> Option<Origin> {
        let problem = it.problem();
        let entries = problem
            .matrix()
            .map_or(100 * problem.n, |matrix| matrix.stored().len());
        let work = it.iterations() as f64 * problem.reduction.sum([entries as f64])[0];
        let least = it
            .best()
            .residual
            .filter(|_| it.iterations() < MOST_ITERATIONS)?;
        if self.tried.is_none_or(|tried| least < 0.5 * tried) {
            (self.tried, self.idle) = (Some(least), 0);
            return Some(Origin::Best);
        }
        (self.count, self.idle) = (self.count + 1, self.idle + 1);
        let origin = if self.count == 1 {
            Origin::Neutral
        } else {
            Origin::Scattered(self.count)
        };
        (self.idle <= PATIENCE && work <= MOST_WORK).then_some(origin)
    }

    /// Called where a descent from `origin` has ended. Says whether the proximal strategy, which
    /// costs several descents, is to begin there too.
    pub(super) fn goes_on(&mut self, it: &Iteration, origin: Origin) -> bool {
        let least = it.best().residual.unwrap_or(0.0);
        if origin != Origin::Best
            && it.residual_estimate() <= SAME_MINIMUM * least
            && self.tried.is_some_and(|tried| least > 0.99 * tried)
        {
            self.idle += REPEAT;
        }
        !matches!(origin, Origin::Scattered(seed) if seed % 3 != 0)
    }
}
