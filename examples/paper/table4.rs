//! Table 4: iterations on random markets of 1000 unknowns.

use scdvi::Method;

use crate::market::Market;
use crate::progress::Bar;
use crate::{Result, judge, name, paper_solver};

/// The mean, the standard deviation and the largest of some iteration counts.
type Summary = [f64; 3];

/// Firms and commodities, with the paper's figures for the hybrid method and for the heuristic.
const SHAPES: [((usize, usize), Summary, Summary); 3] = [
    ((5, 200), [20.2, 9.6, 46.0], [20.4, 4.7, 39.0]),
    ((25, 40), [28.9, 10.3, 52.0], [28.2, 7.6, 50.0]),
    ((200, 5), [32.4, 13.8, 76.0], [27.9, 9.3, 75.0]),
];

/// The number of markets of each shape that the limits on a mean are stated for.
const FULL_SAMPLE: u64 = 50;

/// The limits on a mean: in relation to the paper's, and for the default method.
const MOST_ABOVE_PAPER: f64 = 1.25;
const MOST_FOR_DEFAULT: f64 = 17.0;

pub fn print(markets: u64) -> Result {
    let mut bar = Bar::new("Table 4", 4 * SHAPES.len() * markets as usize);
    let (mut rows, mut misses) = (Vec::new(), Vec::new());
    for (shape, hybrid, heuristic) in SHAPES {
        for (method, is_nonnegative, published) in [
            (Method::Hybrid, false, Some(hybrid)),
            (Method::Heuristic, false, Some(heuristic)),
            (Method::Auto, false, None),
            (Method::Auto, true, None),
        ] {
            let label = format!(
                "{}{}",
                name(method),
                if is_nonnegative { ", x ≥ 0" } else { "" }
            );
            let (mut counts, mut worst) = (Vec::new(), 0.0_f64);
            for seed in 0..markets {
                let market = Market::random(shape.0, shape.1, seed);
                let market = if is_nonnegative {
                    market.nonnegative()
                } else {
                    market
                };
                let (mut solver, mut x) = (paper_solver(&market, method)?, market.start());
                let (outcome, residual) = (solver.solve(&mut x)?, market.residual(&x));
                match judge(outcome, residual) {
                    Ok(()) => counts.push(solver.statistics().iterations as f64),
                    Err(cause) => misses.push(format!("{shape:?}, {label}, seed {seed}: {cause}")),
                }
                worst = worst.max(residual);
                bar.advance();
            }
            let ours @ [mean, deviation, _] = summarize(&counts);
            let mut limit =
                published.map_or(MOST_FOR_DEFAULT, |[mean, ..]| MOST_ABOVE_PAPER * mean);
            if markets < FULL_SAMPLE {
                // The mean of a few markets is known only to a few standard errors.
                limit += 3.0 * deviation / (markets as f64).sqrt();
            }
            if mean > limit {
                misses.push(format!(
                    "{shape:?}, {label}: the mean is {mean:.1}, above {limit:.1}"
                ));
            }
            let (solved, ours, theirs) = (
                counts.len(),
                cell(ours),
                published.map(cell).unwrap_or_default(),
            );
            rows.push(format!(
                "| {shape:?} | {label} | {solved} | {ours} | {theirs} | {worst:.0e} |"
            ));
        }
    }
    drop(bar);
    println!("Table 4: iterations on {markets} markets a shape, as mean ± deviation (most)\n");
    println!(
        "| Firms, commodities | Method | Solved | Iterations | In the paper | Worst outside residual |"
    );
    println!("|---|---|---|---|---|---|\n{}", rows.join("\n"));
    match misses.is_empty() {
        true => Ok(()),
        false => Err(misses.join("\n").into()),
    }
}

fn summarize(counts: &[f64]) -> Summary {
    let size = counts.len() as f64;
    let mean = counts.iter().sum::<f64>() / size;
    let squares: f64 = counts.iter().map(|count| (count - mean).powi(2)).sum();
    let most = counts.iter().copied().fold(0.0, f64::max);
    [mean, (squares / (size - 1.0)).sqrt(), most]
}

fn cell([mean, deviation, most]: Summary) -> String {
    format!("{mean:.1} ± {deviation:.1} ({most})")
}
