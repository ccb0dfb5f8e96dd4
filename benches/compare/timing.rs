//! Timed solves, and the medians and spreads of their times.

use std::time::Instant;

use scdvi::{Outcome, Solver, Statistics};

use crate::Result;

/// A solve is repeated for this long, or for up to ten times as long until it has run three times.
const WARM_SECONDS: f64 = 0.02;
const MOST_REPEATS: usize = 1000;

/// One solve of ours.
pub struct Solve {
    /// Of the set-up and the solve.
    pub seconds: f64,
    pub is_converged: bool,
    pub x: Vec<f64>,
    pub statistics: Statistics,
}

impl Solve {
    /// Sets up a new solver, and solves from `start`.
    pub fn new<'a>(
        set_up: impl FnOnce() -> scdvi::Result<Solver<'a>>,
        start: &[f64],
        threads: u64,
    ) -> Result<Self> {
        let x = start.to_vec();
        let began = Instant::now();
        let mut solver = set_up()?;
        solver.options_mut().threads = threads;
        Self::finish(began, &mut solver, x)
    }

    /// Solves with a solver that is set up already.
    pub fn again(solver: &mut Solver, start: &[f64]) -> Result<Self> {
        let x = start.to_vec();
        Self::finish(Instant::now(), solver, x)
    }

    fn finish(began: Instant, solver: &mut Solver, mut x: Vec<f64>) -> Result<Self> {
        let outcome = solver.solve(&mut x)?;
        Ok(Self {
            seconds: began.elapsed().as_secs_f64(),
            is_converged: outcome == Outcome::Converged,
            x,
            statistics: *solver.statistics(),
        })
    }

    /// An error unless it converged, and the outside `residual` agrees.
    pub fn checked(self, residual: impl Fn(&[f64]) -> f64, tolerance: f64) -> Result<Self> {
        let (residual, is_converged) = (residual(&self.x), self.is_converged);
        if is_converged && residual <= tolerance {
            return Ok(self);
        }
        Err(format!("ours: converged is {is_converged}, at a residual of {residual:.1e}").into())
    }
}

/// The median one of repeated solves, so that a short solve meets warm caches.
pub fn warm(mut solve: impl FnMut() -> Result<Solve>) -> Result<Solve> {
    let (mut solves, mut total) = (Vec::new(), 0.0);
    while solves.len() < MOST_REPEATS
        && total < WARM_SECONDS * if solves.len() < 3 { 10.0 } else { 1.0 }
    {
        let next = solve()?;
        total += next.seconds;
        solves.push(next);
    }
    solves.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Ok(solves.swap_remove((solves.len() - 1) / 2))
}

/// One figure for each round.
#[derive(Default, Clone)]
pub struct Rounds(pub Vec<f64>);

impl Rounds {
    /// Infinite where there is no figure.
    pub fn median(&self) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        match sorted.len() {
            0 => f64::INFINITY,
            count => (sorted[(count - 1) / 2] + sorted[count / 2]) / 2.0,
        }
    }

    /// The median, as a time.
    pub fn time(&self) -> String {
        time(self.median())
    }

    /// The median of the rounds' ratios, and their range.
    pub fn ratio_to(&self, other: &Self) -> String {
        let ratios = Self(self.0.iter().zip(&other.0).map(|(a, b)| a / b).collect());
        let (least, most) = ratios
            .0
            .iter()
            .fold((f64::INFINITY, 0.0), |(least, most), &ratio| {
                (ratio.min(least), ratio.max(most))
            });
        let [median, least, most] = [ratios.median(), least, most].map(three_digits);
        format!("**{median}** ({least}–{most})")
    }

    /// Round by round, over all problems.
    pub fn geometric_mean<'r>(problems: impl Iterator<Item = &'r Self> + Clone) -> Self {
        let rounds = problems.clone().map(|rounds| rounds.0.len()).min();
        let count = problems.clone().count() as f64;
        let mean = |round: usize| {
            let logarithms = problems.clone().map(|rounds| rounds.0[round].ln());
            (logarithms.sum::<f64>() / count).exp()
        };
        Self((0..rounds.unwrap_or(0)).map(mean).collect())
    }
}

/// Seconds in a fitting unit, or a dash for a solve that failed.
pub fn time(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{} µs", three_digits(1e6 * seconds)),
        ..1.0 => format!("{} ms", three_digits(1e3 * seconds)),
        ..f64::INFINITY => format!("{} s", three_digits(seconds)),
        _ => "–".into(),
    }
}

pub fn three_digits(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 3.0) as usize;
    format!("{value:.decimals$}")
}

/// The times of one piece of work, round by round.
#[derive(Default)]
pub struct Race {
    pub peer: Rounds,
    pub ours: Rounds,
    pub two_threads: Rounds,
}

impl Race {
    /// The peer, ours on one thread and ours on two, in turn. Returns the solves on one thread too.
    pub fn run(
        rounds: usize,
        mut peer: impl FnMut() -> Result<f64>,
        ours: impl Fn(u64) -> Result<Solve>,
    ) -> Result<(Self, Vec<Solve>)> {
        let (mut race, mut solves) = (Self::default(), Vec::new());
        for _ in 0..rounds {
            race.peer.0.push(peer()?);
            let solve = ours(1)?;
            race.ours.0.push(solve.seconds);
            solves.push(solve);
            race.two_threads.0.push(ours(2)?.seconds);
        }
        Ok((race, solves))
    }

    pub fn geometric_mean(races: &[Self]) -> Self {
        let mean = |side: fn(&Self) -> &Rounds| Rounds::geometric_mean(races.iter().map(side));
        Self {
            peer: mean(|race| &race.peer),
            ours: mean(|race| &race.ours),
            two_threads: mean(|race| &race.two_threads),
        }
    }
}
