//! The paper's random markets: against our own first-order methods, and at a million unknowns.

use std::cell::Cell;

use std::time::Instant;

use scdvi::{Method, Refusal};

use crate::market::Market;
use crate::timing::{Race, Rounds, Solve, three_digits, warm};
use crate::{Bench, Result, process};

const FIRST_ORDER: [(&str, Method); 4] = [
    ("forward-backward", Method::ForwardBackward),
    ("aGRAAL", Method::GoldenRatio),
    ("projection-proximal", Method::ProjectionProximal),
    ("Douglas-Rachford", Method::DouglasRachford),
];

const SEEDS: u64 = 3;

/// Of max |x − x*| / max(1, |x*|), as in the paper's Figure 2.
const ERROR: f64 = 1e-8;

/// Of [`Market::residual`], for the solution x* and for the large markets. f is of the order of 10.
const EXACT: f64 = 1e-9;
const RESIDUAL: f64 = 1e-6;

/// A first-order method gets these multiples of our time: while its step is searched, and then.
const SEARCH_LIMIT: f64 = 30.0;
const LIMIT: f64 = 200.0;

/// A market and its solution.
struct Course {
    market: Market,
    solution: Vec<f64>,
}

impl Course {
    fn new(seed: u64) -> Result<Self> {
        let market = Market::random(200, 5, seed);
        let set_up = || {
            let mut solver = market.solver()?;
            solver.options_mut().absolute_tolerance = 0.01 * EXACT;
            Ok(solver)
        };
        let solve = Solve::new(set_up, &market.start(), 1)?;
        let solution = solve.checked(|x| market.residual(x), EXACT)?.x;
        Ok(Self { market, solution })
    }

    /// Runs until the error is small enough, or for `limit` seconds. Returns the least error too.
    /// The time for measuring errors is taken off. A `gamma` of 0 lets the step adapt.
    fn run(&self, method: Method, gamma: f64, threads: u64, limit: f64) -> Result<(Solve, f64)> {
        let (least, watching) = (Cell::new(f64::INFINITY), Cell::new(0.0));
        let set_up = || {
            let mut solver = self.market.solver()?;
            let options = solver.options_mut();
            (options.method, options.gamma, options.time_limit) = (method, gamma, limit);
            // Only the monitor is to end the solve.
            (options.absolute_tolerance, options.max_iterations) = (1e-14, 1 << 40);
            solver.set_monitor(|progress| {
                let began = Instant::now();
                let pairs = progress.x.iter().zip(&self.solution);
                let errors = pairs.map(|(x, exact)| (x - exact).abs() / exact.abs().max(1.0));
                least.set(errors.fold(0.0, f64::max).min(least.get()));
                watching.set(watching.get() + began.elapsed().as_secs_f64());
                if least.get() <= ERROR {
                    Err(Refusal::Stop)
                } else {
                    Ok(())
                }
            });
            Ok(solver)
        };
        let mut solve = Solve::new(set_up, &self.market.start(), threads)?;
        solve.seconds -= watching.get();
        solve.is_converged = least.get() <= ERROR;
        Ok((solve, least.get()))
    }

    fn ours(&self, threads: u64) -> Result<Solve> {
        let solve = warm(|| Ok(self.run(Method::Auto, 0.0, threads, f64::INFINITY)?.0))?;
        Ok(Some(solve)
            .filter(|solve| solve.is_converged)
            .ok_or("ours did not reach the error")?)
    }

    /// The best of the adaptive step and the fixed ones: γ by decades, and then by bisection down
    /// to a factor of 1.15. Steps that do not arrive in time are ranked by how far they came.
    fn best_gamma(&self, method: Method, mut limit: f64) -> Result<f64> {
        let mut score = |gamma: f64| -> Result<f64> {
            let (solve, error) = self.run(method, gamma, 1, limit)?;
            if !solve.is_converged {
                return Ok(error);
            }
            limit = limit.min(3.0 * solve.seconds);
            Ok(-1.0 / warm(|| Ok(self.run(method, gamma, 1, limit)?.0))?.seconds)
        };
        let adaptive = (score(0.0)?, 0.0);
        let mut best = (f64::INFINITY, 1.0);
        let mut keep = |best: &mut (f64, f64), gamma: f64| -> Result {
            let tried = (score(gamma)?, gamma);
            *best = if tried < *best { tried } else { *best };
            Ok(())
        };
        for decade in -3..=3 {
            keep(&mut best, 10.0_f64.powi(decade))?;
        }
        for halvings in 1..=4 {
            let (middle, factor) = (best.1, 10.0_f64.powf(0.5_f64.powi(halvings)));
            keep(&mut best, middle / factor)?;
            keep(&mut best, middle * factor)?;
        }
        Ok(if adaptive < best { adaptive.1 } else { best.1 })
    }
}

/// One first-order method on one market. One that does not arrive has the time that it was given.
#[derive(Default)]
struct Rival {
    gamma: f64,
    seconds: Rounds,
    error: f64,
}

pub fn first_order(bench: &mut Bench) -> Result {
    let (mut races, mut solves) = (Vec::new(), Vec::new());
    let mut rivals = FIRST_ORDER.map(|_| Vec::new());
    for seed in 0..SEEDS {
        let course = Course::new(seed)?;
        let unit = course.ours(1)?.seconds;
        for ((_, method), rivals) in FIRST_ORDER.iter().zip(&mut rivals) {
            let gamma = course.best_gamma(*method, SEARCH_LIMIT * unit)?;
            rivals.push(Rival {
                gamma,
                ..Rival::default()
            });
        }
        let fastest = || {
            let mut least = f64::INFINITY;
            for ((_, method), rivals) in FIRST_ORDER.iter().zip(&mut rivals) {
                let rival = &mut rivals[seed as usize];
                let solve = warm(|| {
                    let solve;
                    (solve, rival.error) = course.run(*method, rival.gamma, 1, LIMIT * unit)?;
                    Ok(solve)
                })?;
                let seconds = if solve.is_converged {
                    solve.seconds
                } else {
                    LIMIT * unit
                };
                rival.seconds.0.push(seconds);
                least = least.min(seconds);
            }
            Ok(least)
        };
        let (race, more) = Race::run(bench.rounds, fastest, |threads| course.ours(threads))?;
        races.push(race);
        solves.extend(more);
    }
    let (race, work) = (
        Race::geometric_mean(&races),
        "Market (200, 5), to an error of 1e-8",
    );
    bench
        .report
        .race(work, "Our best first-order method, at its best step", &race);
    bench.report.shares(work, &solves);
    for ((name, _), rivals) in FIRST_ORDER.iter().zip(&rivals) {
        let seconds = Rounds::geometric_mean(rivals.iter().map(|rival| &rival.seconds));
        let list =
            |cell: fn(&Rival) -> String| rivals.iter().map(cell).collect::<Vec<_>>().join(", ");
        let over = if rivals.iter().all(|rival| rival.error <= ERROR) {
            ""
        } else {
            "over "
        };
        bench.report.add(
            "Method | Best γ on each market | Error reached | Time | Ratio to the default",
            &[
                name,
                &list(|rival| {
                    if rival.gamma == 0.0 {
                        "adaptive".into()
                    } else {
                        three_digits(rival.gamma)
                    }
                }),
                &list(|rival| format!("{:.0e}", rival.error)),
                &format!("{over}{}", seconds.time()),
                &format!("{over}{}", seconds.ratio_to(&race.ours)),
            ],
        );
    }
    Ok(())
}

/// Solves with default options alone.
pub fn solve(market: &Market, threads: u64) -> Result<Solve> {
    Solve::new(|| market.solver(), &market.start(), threads)?
        .checked(|x| market.residual(x), RESIDUAL)
}

/// Ten times the firms. Each round draws other markets, since the steps that they take vary.
pub fn million(bench: &mut Bench) -> Result {
    let (mut small, mut large, mut two_threads) = (Vec::new(), Vec::new(), Rounds::default());
    for seed in 0..bench.rounds as u64 {
        small.push(solve(&Market::random(20_000, 5, seed), 1)?);
        let market = Market::random(200_000, 5, seed);
        large.push(solve(&market, 1)?);
        two_threads.0.push(solve(&market, 2)?.seconds);
    }
    let peak = process::ask(&["memory"])?;

    let times = |solves: &[Solve]| Rounds(solves.iter().map(|solve| solve.seconds).collect());
    let steps = |solves: &[Solve]| {
        Rounds(
            solves
                .iter()
                .map(|solve| solve.statistics.iterations as f64)
                .collect(),
        )
        .median()
    };
    let work = "Market (200,000, 5)";
    bench.report.add(
        crate::report::MAIN_COLUMNS,
        &[
            &work,
            &"Market (20,000, 5)",
            &format!("{}, {} steps", times(&small).time(), steps(&small)),
            &format!("{}, {} steps, {peak}", times(&large).time(), steps(&large)),
            &format!("{} times as long", times(&large).ratio_to(&times(&small))),
            &two_threads.time(),
        ],
    );
    bench.report.shares(work, &large);
    Ok(())
}

/// Solves the large market, and prints the peak of this process's resident memory.
pub fn memory(_: &mut Bench) -> Result {
    solve(&Market::random(200_000, 5, 0), 1)?;
    println!("{} MiB", process::peak_mebibytes()?);
    Ok(())
}
