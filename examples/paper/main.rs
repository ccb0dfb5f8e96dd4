//! Redoes the experiments of the paper's section 7. docs/paper.md explains them.
//!
//! It prints the tables as Markdown and writes the figures as SVG. It fails where an answer is
//! wrong, or a method needs more iterations than it should.

mod evolution;
mod figures;
mod market;
mod plot;
mod progress;
mod table3;
mod table4;

use std::path::PathBuf;
use std::process::ExitCode;

use market::Market;
use scdvi::{Method, Metric, Outcome, Solver};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const PARTS: [&str; 5] = ["table3", "table4", "figure1", "figure2", "evolution"];

/// The most that [`Market::residual`] may find at an answer. Entries of f are of the order of 10.
const ACCURACY: f64 = 1e-8;

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("paper: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result {
    let (mut markets, mut folder, mut parts) = (50, PathBuf::from("target/paper"), Vec::new());
    let usage = || {
        format!(
            "usage: paper [--markets COUNT] [--out FOLDER] [{}]...",
            PARTS.join("|")
        )
    };
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--markets" => {
                let count = arguments.next().and_then(|count| count.parse().ok());
                markets = count.filter(|&count| count > 1).ok_or_else(usage)?;
            }
            "--out" => folder = arguments.next().ok_or_else(usage)?.into(),
            part if PARTS.contains(&part) => parts.push(argument),
            _ => return Err(usage().into()),
        }
    }
    if parts.is_empty() {
        parts = PARTS.map(String::from).into();
    }
    let save = |name: &str, charts: &[plot::Chart]| -> Result {
        let path = folder.join(name).with_extension("svg");
        let written = std::fs::create_dir_all(&folder)
            .and_then(|()| std::fs::write(&path, plot::svg(charts)));
        written.map_err(|cause| format!("{}: {cause}", path.display()))?;
        println!("Wrote {}", path.display());
        Ok(())
    };
    for part in &parts {
        match part.as_str() {
            "table3" => table3::print()?,
            "table4" => table4::print(markets)?,
            "figure1" => save(part, &[figures::residuals()?])?,
            "figure2" => save(part, &figures::race()?)?,
            _ => evolution::print()?,
        }
        println!();
    }
    Ok(())
}

/// A solver with the paper's stopping rule and, unless the method is the default, its scalar γ.
fn paper_solver(market: &Market, method: Method) -> Result<Solver<'_>> {
    let mut solver = market.solver()?;
    let options = solver.options_mut();
    options.method = method;
    options.reduction_tolerance = 1e-12;
    if method != Method::Auto {
        options.metric = Metric::Scalar;
    }
    Ok(solver)
}

/// Solves from the paper's start. An answer that the outside residual rejects is an error.
fn equilibrium(market: &Market, solver: &mut Solver) -> Result<Vec<f64>> {
    let mut x = market.start();
    judge(solver.solve(&mut x)?, market.residual(&x))?;
    Ok(x)
}

fn judge(outcome: Outcome, residual: f64) -> Result {
    if outcome == Outcome::Converged && residual <= ACCURACY {
        return Ok(());
    }
    Err(format!("the outcome is {outcome:?}, and the outside residual {residual:.1e}").into())
}

fn name(method: Method) -> &'static str {
    match method {
        Method::Hybrid => "hybrid",
        Method::Heuristic => "heuristic",
        Method::ForwardBackward => "forward-backward",
        Method::DouglasRachford => "Douglas-Rachford",
        Method::ProjectionProximal => "projection-proximal",
        Method::GoldenRatio => "aGRAAL",
        _ => "default",
    }
}
