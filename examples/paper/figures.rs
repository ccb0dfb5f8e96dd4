//! Figures 1 and 2.

use std::cell::RefCell;
use std::time::Instant;

use scdvi::Method;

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
        let mut solver = paper_solver(&market, RACERS[0])?;
        let solution = equilibrium(&market, &mut solver)?;
        let (mut curves, mut seconds) = (Vec::new(), f64::INFINITY);
        for method in RACERS {
            let points = errors(&market, &solution, method, seconds)?;
            if let Some((milliseconds, _)) = points.last().filter(|_| method == RACERS[0]) {
                seconds = TIME_ALLOWED * milliseconds / 1e3;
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

/// The milliseconds and the error of each iterate. The time to find the error is not counted.
fn errors(market: &Market, solution: &[f64], method: Method, seconds: f64) -> Result<Points> {
    let points = RefCell::new(Vec::new());
    let mut solver = paper_solver(market, method)?;
    solver.options_mut().max_iterations = 1_000_000;
    let mut overhead = 0.0;
    let points_seen = &points;
    solver.set_monitor(move |progress| {
        let (began, elapsed) = (Instant::now(), progress.statistics.seconds - overhead);
        if elapsed > seconds {
            return Err(scdvi::Refusal::Stop);
        }
        let pairs = progress.x.iter().zip(solution);
        let errors = pairs.map(|(x, exact)| (x - exact).abs() / exact.abs().max(1.0));
        // The reference is no better than rounding, though the method that found it repeats it.
        let error = errors.fold(f64::EPSILON, f64::max);
        points_seen.borrow_mut().push((1e3 * elapsed, error));
        overhead += began.elapsed().as_secs_f64();
        Ok(())
    });
    // Whichever way it ends, the curve shows how far it came.
    let _ = solver.solve(&mut market.start())?;
    Ok(points.take())
}
