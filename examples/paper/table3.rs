//! Table 3: the equilibrium of the small market, by Algorithm 2.

use scdvi::Method;

use crate::market::Market;
use crate::{Result, equilibrium, paper_solver};

/// The productions that the paper prints, firm after firm.
const PUBLISHED: [f64; 15] = [
    54.4, 67.9, 47.8, 54.6, 66.2, 85.0, 20.6, 30.6, 48.8, 50.8, 58.2, 70.7, 45.3, 50.6, 60.0,
];

pub fn print() -> Result {
    let market = Market::small();
    let mut solver = paper_solver(&market, Method::Newton)?;
    let x = equilibrium(&market, &mut solver)?;
    println!("Table 3: productions, and in parentheses the costs of change\n");
    println!("| Commodity | Firm 1 | Firm 2 | Firm 3 | Firm 4 | Firm 5 |");
    println!("|---|---|---|---|---|---|");
    for commodity in 0..market.commodities {
        print!("| {} |", commodity + 1);
        for i in (commodity..x.len()).step_by(market.commodities) {
            let cost = market.change_costs[i] * (x[i] - market.previous[i]).abs();
            print!(" {:.6} ({cost:.2}) |", x[i]);
        }
        println!();
    }
    let (steps, residual) = (solver.statistics().iterations, market.residual(&x));
    println!("\n{steps} Newton steps (the paper has 6), outside residual {residual:.1e}");
    if x.iter()
        .zip(PUBLISHED)
        .any(|(x, published)| (x - published).abs() > 0.05)
    {
        return Err("the productions do not round to those of the paper".into());
    }
    Ok(())
}
