//! A market over time, on one solver: each equilibrium is the next period's previous production.

use crate::market::Market;
use crate::{Result, judge};

/// The demand of each period, as a multiple of the paper's.
const DEMANDS: [f64; 8] = [1.0, 1.0, 1.02, 1.2, 1.2, 0.9, 0.5, 1.0];

pub fn print() -> Result {
    let market = Market::random(200, 5, 0).nonnegative();
    let mut solver = market.solver()?;
    solver.options_mut().warm_start = true;
    solver.options_mut().absolute_tolerance = 1e-9;
    let (mut x, mut previous) = (market.start(), market.previous.clone());
    println!("An evolving market of 200 firms and 5 commodities, with x ≥ 0\n");
    println!(
        "| Period | Demand | Total production | Productions changed | Iterations | Outside residual |"
    );
    println!("|---|---|---|---|---|---|");
    for (period, demand) in (1..).zip(DEMANDS) {
        market.set_demand(demand);
        // A term on the same range replaces the old one.
        solver.add(0, market.term(&previous)?)?;
        let outcome = solver.solve(&mut x)?;

        let residual = market.residual_after(&previous, &x);
        judge(outcome, residual).map_err(|cause| format!("period {period}: {cause}"))?;
        let total: f64 = x.iter().sum();
        let changed = x
            .iter()
            .zip(&previous)
            .filter(|(x, a)| (*x - *a).abs() > 1e-6)
            .count();
        let iterations = solver.statistics().iterations;
        println!(
            "| {period} | {demand:.2} | {total:.1} | {changed} | {iterations} | {residual:.0e} |"
        );
        previous.clone_from(&x);
    }
    Ok(())
}
