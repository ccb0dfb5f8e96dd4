//! The quadratic and linear programs of the corpus, against Clarabel.

use crate::affine::Affine;
use crate::peer::Peer;
use crate::timing::{Race, Solve, time, warm};
use crate::{Bench, Result, clarabel};

const WORK: &str = "Convex QPs and LPs";

/// Seconds for one solve, on either side.
const TIME_LIMIT: f64 = 10.0;

/// The first is Clarabel's default.
const SETTINGS: &[&str] = &["auto", "qdldl", "faer", "auto unrefined"];

/// Clarabel measures its error in its own way, so it gets the loosest of these that is enough.
const TOLERANCES: [f64; 11] = [
    1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13, 1e-14, 1e-15,
];

#[derive(Default)]
struct Tally {
    problems: usize,
    solved_by_peer: usize,
    solved_by_us: usize,
    /// On the problems that both sides solve.
    races: Vec<Race>,
    solves: Vec<Solve>,
}

pub fn row(bench: &mut Bench) -> Result {
    let mut problems = bench.corpus("convex")?;
    problems.retain(|problem| !problem.name.starts_with("infeas_"));
    if problems.is_empty() {
        return Ok(());
    }
    let (program, folder) = (clarabel::build(bench)?, bench.folder.clone());
    let mut tally = Tally::default();
    for problem in &problems {
        let peer = Peer {
            program: program.clone(),
            folder: &folder,
            error: &|x| problem.residual(x) / problem.tolerance(),
        };
        let (lower, upper) = problem.bounds();
        peer.pose(problem, 1, &[lower, upper].concat())?;
        if bench.searches {
            for settings in SETTINGS {
                let seconds = qualify(&peer, settings)?.map_or(f64::INFINITY, |found| found.1);
                bench.report.trial(&problem.name, settings, seconds);
            }
        } else {
            measure(bench, problem, &peer, &mut tally)?;
        }
    }
    if !bench.searches {
        let peer = format!(
            "Clarabel; of {} it solves {}, and ours {}",
            tally.problems, tally.solved_by_peer, tally.solved_by_us
        );
        let mean = Race::geometric_mean(&tally.races);
        bench.report.race(WORK, &peer, &mean);
        // The solver does not time the parts of a tiny solve.
        let is_timed = |solve: &&Solve| solve.statistics.prox_seconds > 0.0;
        (bench.report).shares(WORK, tally.solves.iter().filter(is_timed));
    }
    Ok(())
}

/// The tolerance at which the peer's answer passes, and its seconds there.
fn qualify(peer: &Peer, settings: &str) -> Result<Option<(f64, f64)>> {
    for tolerance in TOLERANCES {
        if let Some(seconds) = peer.seconds(tolerance, settings)? {
            return Ok((seconds <= TIME_LIMIT).then_some((tolerance, seconds)));
        }
    }
    Ok(None)
}

fn measure(bench: &mut Bench, problem: &Affine, peer: &Peer, tally: &mut Tally) -> Result {
    let set_up = || {
        let mut solver = problem.solver()?;
        solver.options_mut().time_limit = TIME_LIMIT;
        Ok(solver)
    };
    let start = vec![0.0; problem.n];
    let ours = |threads| {
        let mut solve = warm(|| Solve::new(set_up, &start, threads))?;
        if !solve.is_converged {
            solve.seconds = TIME_LIMIT;
            return Ok(solve);
        }
        (solve.checked(peer.error, 1.0))
            .map_err(|error| format!("{}: {error}", problem.name).into())
    };
    let (first, qualified): (Solve, _) = (ours(1)?, qualify(peer, SETTINGS[0])?);
    tally.problems += 1;
    tally.solved_by_us += usize::from(first.is_converged);
    tally.solved_by_peer += usize::from(qualified.is_some());

    let mut times = [
        first.is_converged.then_some(first.seconds),
        qualified.map(|found| found.1),
    ];
    let iterations = first.statistics.iterations;
    if let (true, Some((tolerance, seconds))) = (first.is_converged, qualified) {
        // A solve that only just met the time limit may miss it now. It keeps its first time then.
        let theirs = || Ok(peer.seconds(tolerance, SETTINGS[0])?.unwrap_or(seconds));
        let (race, _) = Race::run(bench.rounds, theirs, ours)?;
        times = [Some(race.ours.median()), Some(race.peer.median())];
        tally.races.push(race);
        tally.solves.push(first);
    }
    let [ours, theirs] = times.map(|seconds| time(seconds.unwrap_or(f64::INFINITY)));
    let tolerance = qualified.map_or("–".into(), |found| format!("{:e}", found.0));
    bench.report.add(
        "Problem | n | Iterations | Ours | Clarabel | Its tolerance",
        &[
            &problem.name,
            &problem.n,
            &iterations,
            &ours,
            &theirs,
            &tolerance,
        ],
    );
    Ok(())
}
