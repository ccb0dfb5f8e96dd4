//! Rigid bodies as a simulator poses them, with a mass matrix and a map: single time steps against
//! Siconos' global solvers, and many steps with and without the last forces.

use std::process::Command;

use crate::affine::{Affine, Kind, norm};
use crate::peer::Peer;
use crate::siconos::{Entrant, GLOBAL_ADMM, GLOBAL_OTHERS};
use crate::timing::{Race, Rounds, Solve, time, warm};
use crate::{Bench, Result};

/// Seconds for one solve, on either side.
const TIME_LIMIT: f64 = 2.0;

/// The scenes come in three steps each, which are much alike.
const STRIDE: usize = 3;

/// The names of the large piles, on which no solver of Siconos has converged.
const LARGE_PILES: [&str; 3] = ["mixed200_", "spheres200_", "spheres1000_"];

/// The tolerance that examples/pile.c sets.
const PILE_TOLERANCE: f64 = 1e-8;

/// A solver that failed has no times.
struct Entry {
    ours: Rounds,
    /// ADMM, the fastest of the others, and the faster of those two.
    peers: [Rounds; 3],
}

pub fn global(bench: &mut Bench) -> Result {
    let mut problems = bench.corpus("contact")?;
    problems.retain(|it| {
        let is_pile = LARGE_PILES.iter().any(|name| it.name.contains(name));
        it.kind == Kind::Coulomb3d && it.free > 0 && !is_pile
    });
    let stride = if bench.only.is_empty() { STRIDE } else { 1 };
    let entries = (problems.iter().step_by(stride)).map(|problem| measure(bench, problem));
    let entries = entries.collect::<Result<Vec<_>>>()?;
    let rows = [
        ("Global contact, against ADMM", "Siconos ADMM"),
        (
            "Global contact, against the others",
            "The fastest other global solver of Siconos on each",
        ),
        ("Global contact", "The faster of those two on each"),
    ];
    for (k, (work, peer)) in rows.into_iter().enumerate() {
        let ours = entries.iter().filter(|entry| !entry.ours.0.is_empty());
        let both = ours.clone().filter(|entry| !entry.peers[k].0.is_empty());
        let race = Race {
            peer: Rounds::geometric_mean(both.clone().map(|entry| &entry.peers[k])),
            ours: Rounds::geometric_mean(both.map(|entry| &entry.ours)),
            ..Race::default()
        };
        let theirs = entries.iter().filter(|entry| !entry.peers[k].0.is_empty());
        let (count, theirs, ours) = (entries.len(), theirs.count(), ours.count());
        if !race.ours.0.is_empty() {
            let peer = format!("{peer}; of {count} it solves {theirs}, and ours {ours}");
            bench.report.race(work, &peer, &race);
        }
    }
    Ok(())
}

fn measure(bench: &mut Bench, problem: &Affine) -> Result<Entry> {
    let error = |x: &[f64]| problem.residual(x) / problem.tolerance();
    let peer = Peer {
        program: bench.hosts.join("siconos-peer"),
        folder: &bench.folder.clone(),
        error: &error,
    };
    peer.pose(problem, problem.contact_size(), &problem.mu)?;
    let admm = fastest(bench, problem, &peer, GLOBAL_ADMM)?;
    let other = fastest(bench, problem, &peer, GLOBAL_OTHERS)?;

    let (mut ours, mut peers) = (Rounds::default(), <[Rounds; 3]>::default());
    let mut iterations = 0;
    for _ in 0..bench.rounds {
        let mut least = None;
        for (entrant, rounds) in [&admm, &other].into_iter().zip(&mut peers) {
            let Some(it) = entrant else { continue };
            // A solve that only just met the time limit may miss it now.
            let seconds = (peer.seconds(it.tolerance, &it.settings)?).unwrap_or(it.seconds);
            rounds.0.push(seconds);
            least = Some(seconds.min(least.unwrap_or(seconds)));
        }
        peers[2].0.extend(least);
        let solve = warm(|| solve_with_map(problem))?;
        iterations = solve.statistics.iterations;
        if !solve.is_converged {
            ours.0.clear();
            break;
        }
        ours.0.push(solve.checked(error, 1.0)?.seconds);
    }
    bench.report.add(
        "Problem | n | Iterations | Ours | ADMM | The fastest other | Which is",
        &[
            &problem.name,
            &problem.n,
            &iterations,
            &ours.time(),
            &peers[0].time(),
            &peers[1].time(),
            &other.map_or("", |it| it.name),
        ],
    );
    Ok(Entry { ours, peers })
}

/// The answer has the forces after the velocities.
fn solve_with_map(problem: &Affine) -> Result<Solve> {
    let began = std::time::Instant::now();
    let mut solver = problem.solver_with_map()?;
    solver.options_mut().time_limit = TIME_LIMIT;
    let mut solve = Solve::again(&mut solver, &vec![0.0; problem.free])?;
    let mut multipliers = vec![0.0; solver.outputs()];
    if solve.is_converged {
        solver.multipliers(&mut multipliers)?;
    }
    solve.x.extend(multipliers.iter().map(|entry| -entry));
    solve.seconds = began.elapsed().as_secs_f64();
    Ok(solve)
}

/// A solver of Siconos that has solved the problem.
struct Qualified {
    name: &'static str,
    settings: String,
    tolerance: f64,
    seconds: f64,
}

fn fastest(
    bench: &mut Bench,
    problem: &Affine,
    peer: &Peer,
    entrants: &[Entrant],
) -> Result<Option<Qualified>> {
    let loosest = 10.0 * problem.tolerance() / norm(&problem.c).max(1e-8);
    let mut winner: Option<Qualified> = None;
    for &(name, candidates) in entrants {
        for candidate in bench.candidates(candidates) {
            let best = winner.as_ref().map_or(f64::INFINITY, |it| it.seconds);
            let settings = format!("{} {candidate}", TIME_LIMIT.min(0.05 + 2.0 * best));
            let (tolerance, seconds) =
                (peer.calibrate(loosest, &settings)?).unwrap_or((0.0, f64::INFINITY));
            if bench.searches {
                let cells = [&problem.name, *candidate, &time(seconds)];
                let cells = cells.each_ref().map(|cell| cell as _);
                bench.report.add("Problem | Settings | Time", &cells);
            }
            if seconds < best {
                winner = Some(Qualified {
                    name,
                    settings,
                    tolerance,
                    seconds,
                });
            }
        }
    }
    Ok(winner)
}

/// The 200 time steps of examples/pile.c, which solves each from both starts and computes the
/// residuals.
pub fn pile(bench: &mut Bench) -> Result {
    let (mut race, mut counts) = (Race::default(), [0.0; 2]);
    for _ in 0..bench.rounds {
        let output = (Command::new(bench.hosts.join("pile")).arg("--compare")).output()?;
        let text = String::from_utf8(output.stdout)?;
        let totals = text.lines().filter(|line| line.starts_with("from "));
        let words = totals.flat_map(|line| line.split(' '));
        let numbers: Vec<f64> = words.filter_map(|word| word.parse().ok()).collect();
        // Iterations, seconds and the largest residual.
        match numbers.as_chunks::<3>().0 {
            [cold, warm] if cold[2].max(warm[2]) <= PILE_TOLERANCE => {
                race.peer.0.push(cold[1]);
                race.ours.0.push(warm[1]);
                counts = [cold[0], warm[0]];
            }
            _ => return Err(format!("{text}{}", String::from_utf8_lossy(&output.stderr)).into()),
        }
    }
    let [cold, warm] = counts;
    let peer = format!("Ours from zero forces: {cold} iterations, against {warm}");
    (bench.report).race("A pile of spheres, 200 time steps", &peer, &race);
    Ok(())
}
