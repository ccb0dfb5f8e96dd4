//! Solves affine box and contact problems from files, with the default method on one thread.

mod affine;
mod map;

use std::error::Error;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use affine::Affine;
use scdvi::Outcome;

const USAGE: &str = "usage: corpus [--json] [--log] [--map] [--OPTION=VALUE]... FILE...";

/// Seconds for one problem, unless `--time_limit` says otherwise.
const TIME_LIMIT: f64 = 10.0;

#[derive(Default)]
struct Arguments {
    json: bool,
    log: bool,
    /// Whether contacts that are not condensed lie on the outputs of a map.
    map: bool,
    options: Vec<(String, String)>,
    files: Vec<String>,
}

fn main() -> ExitCode {
    let Some(arguments) = parse(std::env::args().skip(1)) else {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    };
    if !arguments.json {
        println!(
            "{:48}     n  iterations   seconds  residual  outcome",
            "name"
        );
    }
    let mut status = ExitCode::SUCCESS;
    for file in &arguments.files {
        if let Err(error) = solve(Path::new(file), &arguments) {
            eprintln!("{file}: {error}");
            status = ExitCode::FAILURE;
        }
    }
    status
}

fn parse(words: impl Iterator<Item = String>) -> Option<Arguments> {
    let mut arguments = Arguments::default();
    for word in words {
        match word.strip_prefix("--") {
            Some("json") => arguments.json = true,
            Some("log") => arguments.log = true,
            Some("map") => arguments.map = true,
            Some(option) => {
                let (name, value) = option.split_once('=')?;
                arguments.options.push((name.into(), value.into()));
            }
            None => arguments.files.push(word),
        }
    }
    (!arguments.files.is_empty()).then_some(arguments)
}

fn solve(path: &Path, arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let problem = Affine::read(path)?;
    let began = Instant::now();
    let mut solver = if arguments.map && problem.free > 0 {
        problem.solver_with_map()?
    } else {
        problem.solver()?
    };
    solver.options_mut().time_limit = TIME_LIMIT;
    for (name, value) in &arguments.options {
        solver.options_mut().set(name, value)?;
    }
    if arguments.log {
        solver.set_log(|line| {
            eprintln!("{line}");
            Ok(())
        });
    }
    let mut x = vec![0.0; problem.n];
    let (unknowns, forces) = x.split_at_mut(solver.size());
    let outcome = solver.solve(unknowns)?;
    if solver.statistics().residual.is_finite() {
        solver.multipliers(forces)?;
    }
    forces.iter_mut().for_each(|force| *force = -*force);
    let seconds = began.elapsed().as_secs_f64();

    let (name, n, iterations) = (&problem.name, problem.n, solver.statistics().iterations);
    let line = if arguments.json {
        let converged = outcome == Outcome::Converged;
        serde_json::json!({
            "name": name, "converged": converged, "iterations": iterations, "seconds": seconds, "x": x,
            "message": solver.message(),
        })
        .to_string()
    } else {
        let residual = problem.residual(&x);
        format!(
            "{name:48} {n:5}  {iterations:10}  {seconds:8.6}  {residual:8.1e}  {outcome:?} {}",
            solver.message()
        )
    };
    Ok(writeln!(std::io::stdout(), "{line}")?)
}
