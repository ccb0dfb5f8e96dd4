//! Programs with large terms, against the faster of SCS and Clarabel.

use std::path::PathBuf;
use std::process::Command;

use crate::peer::Peer;
use crate::programs::{Program, Shape};
use crate::timing::{Race, Solve, warm};
use crate::{Bench, Result};

type Row = (&'static str, fn() -> Program, [&'static str; 2], f64);

/// The faster peer comes first. The number widens the tolerance of both sides, where no peer reaches it.
const ROWS: &[Row] = &[
    (
        "Nearest correlation matrix, order 100",
        || Program::correlation(100, |_| 1.0),
        ["SCS", "Clarabel"],
        1.0,
    ),
    (
        "Transport on 150 simplices",
        || Program::transport(150),
        ["Clarabel", "SCS"],
        1.0,
    ),
    (
        "Total variation, 128²",
        || Program::denoising(128),
        ["Clarabel", "SCS"],
        100.0,
    ),
];

pub fn rows(bench: &mut Bench) -> Result {
    let (python, folder) = (install(bench)?, bench.folder.clone());
    for (work, make, peers, slack) in ROWS {
        if !bench.only.split(',').any(|text| work.contains(text)) {
            continue;
        }
        let program = make();
        let error = |x: &[f64]| program.error(x) / slack;
        let peer = Peer {
            program: python.clone(),
            folder: &folder,
            error: &error,
        };
        let (kind, block) = match program.shape {
            Shape::Semidefinite(order) => ("correlation", order),
            Shape::Simplices => ("transport", program.data.len()),
            Shape::Discs => ("denoising", program.data.len().isqrt()),
        };
        peer.pose(&program.affine, block, &program.data)?;
        let settings = peers.map(|name| format!("{kind} {name}"));
        if bench.searches {
            for settings in &settings {
                let seconds =
                    (peer.calibrate(1e-7, settings)?).map_or(f64::INFINITY, |found| found.1);
                bench.report.trial(work, settings, seconds);
            }
            continue;
        }
        let failure = "the peer does not reach the tolerance";
        let (tolerance, _) = peer.calibrate(1e-7, &settings[0])?.ok_or(failure)?;
        let theirs = || Ok(peer.seconds(tolerance, &settings[0])?.ok_or(failure)?);
        let set_up = || {
            let mut solver = program.solver()?;
            solver.options_mut().absolute_tolerance *= slack;
            Ok(solver)
        };
        let start = vec![0.0; program.affine.n];
        let ours = |threads| warm(|| Solve::new(set_up, &start, threads))?.checked(error, 1.0);
        let (race, solves) = Race::run(bench.rounds, theirs, ours)?;
        bench.report.race(work, peers[0], &race);
        bench.report.shares(work, &solves);
    }
    Ok(())
}

/// Puts both peers in an environment of their own, and returns the program that runs them.
fn install(bench: &Bench) -> Result<PathBuf> {
    let program = bench.hosts.join("conic-peer");
    let status = Command::new("make").arg("-s").arg(&program).status()?;
    status
        .success()
        .then_some(program)
        .ok_or("SCS and Clarabel did not install".into())
}
