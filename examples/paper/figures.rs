//! Figures 1 and 2.

use std::cell::RefCell;
use std::time::Instant;

use scdvi::{Method, Refusal};

use crate::market::Market;
use crate::plot::{Axis, Chart};
use crate::progress::Bar;
use crate::{Result, equilibrium, name, paper_solver};

type Points = Vec<(f64, f64)>;

/// The first sets the time that the others get.
const RACERS: [Method; 6] = [
    Method::Hybrid,
    Method::Auto,
    Method::ForwardBackward,
    Method::GoldenRatio,
    Method::DouglasRachford,
    Method::ProjectionProximal,
];

const RACES: u64 = 3;
const RUNS: u32 = 5;

/// The others get this multiple of the time that the hybrid method takes.
const TIME_ALLOWED: f64 = 5.0;

/// Figure 1: the residual at each iteration, on one market of 5 firms and 200 commodities.
pub fn residuals() -> Result<Chart> {
    let market = Market::random(5, 200, 0);
    let mut curves = Vec::new();
    for method in [Method::Hybrid, Method::Auto, Method::Heuristic] {
        let points = RefCell::new(Vec::new());
        let mut solver = paper_solver(&market, method)?;
        solver.set_monitor(|progress| {
            points
                .borrow_mut()
                .push((progress.iteration as f64, progress.residual));
            Ok(())
        });
        equilibrium(&market, &mut solver)?;
        curves.push((name(method).into(), points.take()));
    }
    Ok(Chart {
        title: "5 firms, 200 commodities".into(),
        x: Axis {
            label: "iteration",
            is_logarithmic: false,
        },
        y: Axis {
            label: "residual ‖Γu‖",
            is_logarithmic: true,
        },
        curves,
    })
}

/// Figure 2: the error over time, on markets of 200 firms and 5 commodities. Prints where each
/// method ends.
pub fn race() -> Result<Vec<Chart>> {
    let mut bar = Bar::new("Figure 2", RACES as usize * RACERS.len());
    let mut charts = Vec::new();
    for seed in 0..RACES {
        let market = Market::random(200, 5, seed);
        let solution = reference(&market)?;
        let (mut curves, mut limit) = (Vec::new(), f64::INFINITY);
        for method in RACERS {
            let points = errors(&market, &solution, method, limit)?;
            if let Some((milliseconds, _)) = points.last().filter(|_| method == RACERS[0]) {
                limit = TIME_ALLOWED * milliseconds;
            }
            curves.push((name(method).into(), points));
            bar.advance();
        }
        charts.push(Chart {
            title: format!("market {}", seed + 1),
            x: Axis {
                label: "milliseconds",
                is_logarithmic: false,
            },
            y: Axis {
                label: "relative error",
                is_logarithmic: true,
            },
            curves,
        });
    }
    drop(bar);
    println!("Figure 2: the last relative error, and in parentheses the iterations\n");
    println!("| Method | Market 1 | Market 2 | Market 3 |\n|---|---|---|---|");
    for (i, &method) in RACERS.iter().enumerate() {
        print!("| {} |", name(method));
        for chart in &charts {
            let points = &chart.curves[i].1;
            let error = points.last().map_or(f64::NAN, |point| point.1);
            print!(" {error:.0e} ({}) |", points.len().saturating_sub(1));
        }
        println!();
    }
    println!();
    Ok(charts)
}

/// The equilibrium, as exactly as Newton's method can find it.
fn reference(market: &Market) -> Result<Vec<f64>> {
    let mut solver = paper_solver(market, Method::Auto)?;
    let mut x = equilibrium(market, &mut solver)?;
    solver.options_mut().method = Method::Newton;
    // No residual falls by so much again, so this ends at rounding level.
    let _ = solver.solve(&mut x)?;
    Ok(x)
}

/// The milliseconds and the error of each iterate, up to `limit` milliseconds.
///
/// The iterates are the same in every run, so each step is given the least time that it took in
/// any of them. That leaves out what else the machine was doing.
fn errors(market: &Market, solution: &[f64], method: Method, limit: f64) -> Result<Points> {
    let (mut durations, mut points) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        points.clear();
        let mut solver = paper_solver(market, method)?;
        solver.options_mut().max_iterations = 1_000_000;
        let (mut resumed, mut elapsed) = (Instant::now(), 0.0);
        let (durations, points) = (&mut durations, &mut points);
        solver.set_monitor(move |progress| {
            let (step, duration) = (points.len(), 1e3 * resumed.elapsed().as_secs_f64());
            durations.resize(durations.len().max(step + 1), duration);
            durations[step] = duration.min(durations[step]);
            elapsed += durations[step];
            if elapsed > limit {
                return Err(Refusal::Stop);
            }
            let pairs = progress.x.iter().zip(solution);
            let errors = pairs.map(|(x, exact)| (x - exact).abs() / exact.abs().max(1.0));
            points.push((elapsed, errors.fold(0.0, f64::max)));
            resumed = Instant::now();
            Ok(())
        });
        // Whichever way it ends, the curve shows how far it came.
        let _ = solver.solve(&mut market.start())?;
    }
    Ok(points)
}
