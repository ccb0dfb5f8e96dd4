//! The box and contact problems of the corpus, against Siconos.

use scdvi::Solver;
use scdvi::terms::Term;

use crate::affine::{Affine, Kind, norm};
use crate::peer::Peer;
use crate::plot::{Axis, Chart};
use crate::siconos::solvers;
use crate::timing::{Race, Rounds, Solve, time, warm};
use crate::{Bench, Result};

/// Seconds for one solve, on either side.
const TIME_LIMIT: f64 = 5.0;

/// The contact row takes the problems of at least this size.
const LEAST_CONTACT_SIZE: usize = 100;

/// The times on one problem. A solver that failed has none.
struct Entry {
    kind: Kind,
    n: usize,
    /// Against the first of Siconos' solvers.
    race: Race,
    /// Ours, on a solver that has solved before.
    again: Rounds,
    solve: Solve,
    fastest: Rounds,
}

pub fn contact(bench: &mut Bench) -> Result {
    let entries = measure_all(bench, |problem| is_in_contact_row(problem.kind, problem.n))?;
    contact_row(bench, &entries);
    Ok(())
}

pub fn boxes(bench: &mut Bench) -> Result {
    let entries = measure_all(bench, |problem| problem.kind == Kind::Box)?;
    box_row(bench, &entries);
    Ok(())
}

/// Both rows, and the performance profile on all problems.
pub fn whole(bench: &mut Bench) -> Result {
    let entries = measure_all(bench, |_| true)?;
    contact_row(bench, &entries);
    box_row(bench, &entries);
    if entries.is_empty() {
        return Ok(());
    }
    bench.draw("profile", &[profile(&entries)])
}

fn is_in_contact_row(kind: Kind, n: usize) -> bool {
    kind != Kind::Box && n >= LEAST_CONTACT_SIZE
}

fn contact_row(bench: &mut Bench, entries: &[Entry]) {
    let chosen = entries
        .iter()
        .filter(|entry| is_in_contact_row(entry.kind, entry.n));
    let peer = "Siconos PROX in 3D, NSGS in 2D";
    row(
        bench,
        "Contact problems, n ≥ 100",
        peer,
        &chosen.collect::<Vec<_>>(),
    );
}

fn box_row(bench: &mut Bench, entries: &[Entry]) {
    let chosen = entries.iter().filter(|entry| entry.kind == Kind::Box);
    row(
        bench,
        "Box problems",
        "Siconos Newton-FB",
        &chosen.collect::<Vec<_>>(),
    );
}

/// Geometric means over the problems that both sides solve.
fn row(bench: &mut Bench, work: &str, peer: &str, entries: &[&Entry]) {
    if entries.is_empty() {
        return;
    }
    let solved = |rounds: Column| {
        entries
            .iter()
            .filter(|entry| is_solved(rounds(entry)))
            .count()
    };
    let (named, fastest): (Column, Column) = (|entry| &entry.race.peer, |entry| &entry.fastest);
    let (new, again): (Column, Column) = (|entry| &entry.race.ours, |entry| &entry.again);
    for (variant, peer, theirs, ours) in [
        ("", peer, named, new),
        (", handle reused", peer, named, again),
        (
            ", against the fastest",
            "The fastest of Siconos on each",
            fastest,
            new,
        ),
    ] {
        let both = entries
            .iter()
            .filter(|entry| is_solved(theirs(entry)) && is_solved(ours(entry)));
        let mean = |rounds: Column| Rounds::geometric_mean(both.clone().map(|entry| rounds(entry)));
        let race = Race {
            peer: mean(theirs),
            ours: mean(ours),
            two_threads: if variant.is_empty() {
                mean(|entry| &entry.race.two_threads)
            } else {
                Rounds::default()
            },
        };
        let (count, theirs, ours) = (entries.len(), solved(theirs), solved(ours));
        let peer = format!("{peer}; of {count} it solves {theirs}, and ours {ours}");
        bench.report.race(&format!("{work}{variant}"), &peer, &race);
    }
    // The solver does not time the parts of a tiny solve.
    let is_timed = |entry: &&&Entry| entry.solve.statistics.prox_seconds > 0.0;
    let solved = entries.iter().filter(|entry| is_solved(new(entry)));
    (bench.report).shares(work, solved.filter(is_timed).map(|entry| &entry.solve));
}

type Column = fn(&Entry) -> &Rounds;

fn is_solved(rounds: &Rounds) -> bool {
    !rounds.0.is_empty()
}

fn measure_all(bench: &mut Bench, is_chosen: fn(&Affine) -> bool) -> Result<Vec<Entry>> {
    let problems = bench.corpus("affine")?.into_iter().filter(is_chosen);
    problems.map(|problem| measure(bench, &problem)).collect()
}

fn measure(bench: &mut Bench, problem: &Affine) -> Result<Entry> {
    let error = |x: &[f64]| problem.residual(x) / problem.tolerance();
    let folder = bench.folder.clone();
    let peer = Peer {
        program: bench.hosts.join("siconos-peer"),
        folder: &folder,
        error: &error,
    };
    if problem.kind == Kind::Box {
        let (lower, upper) = problem.bounds();
        peer.pose(problem, 1, &[lower, upper].concat())?;
    } else {
        peer.pose(problem, problem.contact_size(), &problem.mu)?;
    }
    let (named, fastest) = qualify(bench, problem, &peer)?;

    let set_up = poser(problem);
    let start = vec![0.0; problem.n];
    let limited = || {
        let mut solver = set_up()?;
        solver.options_mut().time_limit = TIME_LIMIT;
        Ok(solver)
    };
    let solve = warm(|| Solve::new(limited, &start, 1))?;
    let ours = |threads| warm(|| Solve::new(&set_up, &start, threads));
    let is_right = |solve: &Solve| solve.is_converged && error(&solve.x) <= 1.0;
    if solve.is_converged && !is_right(&solve) {
        return Err(format!("{}: ours calls a wrong answer converged", problem.name).into());
    }
    let (mut race, mut again, mut best) = (Race::default(), Rounds::default(), Rounds::default());
    let mut used = set_up()?;
    for _ in 0..bench.rounds {
        // A solve that only just met the time limit may miss it now. It keeps its first time then.
        let time = |entrant: &Qualified| -> Result<f64> {
            Ok(peer
                .seconds(entrant.tolerance, &entrant.settings)?
                .unwrap_or(entrant.seconds))
        };
        let seconds = named.as_ref().map(time).transpose()?;
        race.peer.0.extend(seconds);
        let other = fastest.as_ref().map(time).transpose()?;
        best.0
            .extend(other.into_iter().chain(seconds).reduce(f64::min));
        if solve.is_converged {
            let seconds = |solve: Solve| {
                if is_right(&solve) {
                    solve.seconds
                } else {
                    TIME_LIMIT
                }
            };
            race.ours.0.push(seconds(ours(1)?));
            race.two_threads.0.push(seconds(ours(2)?));
            again
                .0
                .push(seconds(warm(|| Solve::again(&mut used, &start))?));
        }
    }
    let winner = fastest.or(named).map_or("", |entrant| entrant.name);
    bench.report.add(
        "Problem | n | Iterations | Ours | Handle reused | Siconos | Its fastest | Which is",
        &[
            &problem.name,
            &problem.n,
            &solve.statistics.iterations,
            &race.ours.time(),
            &again.time(),
            &race.peer.time(),
            &best.time(),
            &winner,
        ],
    );
    Ok(Entry {
        kind: problem.kind,
        n: problem.n,
        race,
        again,
        solve,
        fastest: best,
    })
}

/// What sets up a new solver. A box problem comes as it does to the peer, in dense arrays.
fn poser(problem: &Affine) -> impl Fn() -> scdvi::Result<Solver<'static>> {
    let (n, tolerance) = (problem.n, problem.tolerance());
    let arrays = (problem.kind == Kind::Box).then(|| {
        let (sparse, mut dense) = (&problem.matrix, vec![0.0; n * n]);
        for (column, span) in sparse.colptr.windows(2).enumerate() {
            for k in span[0] as usize..span[1] as usize {
                dense[sparse.rowidx[k] as usize + n * column] += sparse.values[k];
            }
        }
        (dense, problem.bounds())
    });
    move || {
        let Some((matrix, (lower, upper))) = &arrays else {
            return problem.solver();
        };
        let mut solver = Solver::new(n)?;
        solver.set_affine_dense(matrix, &problem.c)?;
        solver.add(0, Term::bounds(lower, upper)?)?;
        solver.options_mut().absolute_tolerance = tolerance;
        Ok(solver)
    }
}

/// A solver of Siconos that has solved the problem.
struct Qualified {
    name: &'static str,
    settings: String,
    tolerance: f64,
    seconds: f64,
}

/// Tries each solver. Returns the first one's result, and that of the fastest if it is another.
fn qualify(
    bench: &mut Bench,
    problem: &Affine,
    peer: &Peer,
) -> Result<(Option<Qualified>, Option<Qualified>)> {
    let (mut named, mut fastest, mut best) = (None, None, f64::INFINITY);
    for (place, &(name, candidates)) in solvers(problem.kind).iter().enumerate() {
        for (rank, candidate) in bench.candidates(candidates).iter().enumerate() {
            // Only the fastest counts, so a solver is ended once it is sure to have lost.
            let limit = if bench.searches {
                1.0
            } else {
                TIME_LIMIT.min(0.05 + 2.0 * best)
            };
            let settings = format!("{limit} {candidate}");
            // Siconos divides a contact problem's residual by ‖c‖ or more.
            let unit = if problem.kind == Kind::Box {
                1.0
            } else {
                norm(&problem.c).max(1e-8)
            };
            let loosest = 10.0 * problem.tolerance() / unit;
            let result = peer.calibrate(loosest, &settings)?;
            if bench.searches {
                let seconds = result.map_or(f64::INFINITY, |result| result.1);
                let columns = "Problem | Settings | Time";
                bench
                    .report
                    .add(columns, &[&problem.name, candidate, &time(seconds)]);
            }
            let Some((tolerance, seconds)) = result else {
                continue;
            };
            let entrant = Some(Qualified {
                name,
                settings,
                tolerance,
                seconds,
            });
            if (place, rank) == (0, 0) {
                named = entrant;
            } else if seconds < best {
                fastest = entrant;
            }
            best = best.min(seconds);
        }
    }
    Ok((named, fastest))
}

/// Dolan and Moré's performance profile.
fn profile(entries: &[Entry]) -> Chart {
    let columns: [(&str, Column); 3] = [
        ("scdvi", |entry| &entry.race.ours),
        ("Siconos PROX, NSGS or Newton-FB, by kind", |entry| {
            &entry.race.peer
        }),
        ("Siconos, the fastest solver for each problem", |entry| {
            &entry.fastest
        }),
    ];
    let factors = columns.map(|(_, rounds)| {
        let solved = entries.iter().filter(|entry| is_solved(rounds(entry)));
        let least = |entry: &Entry| entry.race.ours.median().min(entry.fastest.median());
        let mut factors: Vec<_> = solved
            .map(|entry| rounds(entry).median() / least(entry))
            .collect();
        factors.sort_by(f64::total_cmp);
        factors
    });
    let end = factors.iter().flatten().fold(1.0, |a: f64, &b| a.max(b));
    let end = 10.0_f64.powf(end.log10().ceil());
    let curves = columns.iter().zip(&factors).map(|((name, _), factors)| {
        let mut steps = Vec::new();
        for (count, &factor) in factors.iter().enumerate() {
            steps.extend([(factor, count as f64), (factor, count as f64 + 1.0)]);
        }
        steps.push((end, factors.len() as f64));
        (format!("{name}: {} solved", factors.len()), steps)
    });
    Chart {
        title: format!(
            "{} box and contact problems, {TIME_LIMIT} s for each",
            entries.len()
        ),
        x: Axis {
            label: "time, as a multiple of the fastest solver's",
            is_logarithmic: true,
        },
        y: Axis {
            label: "problems solved within it",
            is_logarithmic: false,
        },
        curves: curves.collect(),
    }
}
