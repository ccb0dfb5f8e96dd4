//! Tresca friction, against Clarabel.
//!
//! An elastic sheet, the unit square with its edges clamped, lies on a rough floor. A load twists
//! it and pushes it along. Each inner node has two displacements, and friction is a multiple of
//! their norm.

use std::f64::consts::PI;

use scdvi::terms::Term;

use crate::affine::{Affine, Csc, Kind, norm};
use crate::peer::Peer;
use crate::timing::{Race, Solve};
use crate::{Bench, Result, clarabel};

/// Inner nodes along an edge.
const SIDE: i64 = 100;

/// Lamé's constants, and the friction on a unit of area.
const LAMBDA: f64 = 1.5;
const MU: f64 = 1.0;
const SLIP_BOUND: f64 = 1.0;

/// Of the residual, in relation to 1 + ‖c‖.
const ACCURACY: f64 = 1e-6;

const SETTINGS: &[&str] = &[
    "faer unrefined unscaled",
    "faer unrefined",
    "faer",
    "qdldl unrefined unscaled",
    "qdldl",
];

pub fn row(bench: &mut Bench) -> Result {
    let (sheet, work) = (sheet(), "Tresca friction, 10,000 blocks");
    let (weights, start) = (vec![SLIP_BOUND; sheet.n / 2], vec![0.0; sheet.n]);
    let tolerance = ACCURACY * (1.0 + norm(&sheet.c));
    let error = |x: &[f64]| residual(&sheet, x) / tolerance;
    let (program, folder) = (clarabel::build(bench)?, bench.folder.clone());
    let peer = Peer {
        program,
        folder: &folder,
        error: &error,
    };
    peer.pose(&sheet, 2, &weights)?;
    if bench.searches {
        for settings in SETTINGS {
            let seconds = peer
                .calibrate(1e-6, settings)?
                .map_or(f64::INFINITY, |found| found.1);
            bench.report.trial(work, settings, seconds);
        }
        return Ok(());
    }
    let set_up = || {
        let mut solver = scdvi::Solver::new(sheet.n)?;
        solver.set_pattern(scdvi::Pattern::csc(
            &sheet.matrix.rowidx,
            &sheet.matrix.colptr,
        ))?;
        solver.set_affine_sparse(&sheet.matrix.values, &sheet.c)?;
        solver.add(0, Term::norm(2, &weights, None)?)?;
        solver.options_mut().absolute_tolerance = tolerance;
        Ok(solver)
    };
    let ours = |threads| Solve::new(set_up, &start, threads)?.checked(error, 1.0);
    let failure = "Clarabel does not reach the tolerance";
    let (gap, _) = peer.calibrate(1e-6, SETTINGS[0])?.ok_or(failure)?;
    let (race, solves) = Race::run(
        bench.rounds,
        || Ok(peer.seconds(gap, SETTINGS[0])?.ok_or(failure)?),
        ours,
    )?;
    bench
        .report
        .race(work, &format!("Clarabel `{}`", SETTINGS[0]), &race);
    bench.report.shares(work, &solves);
    Ok(())
}

/// M and c of Navier's equations, in central differences.
fn sheet() -> Affine {
    let cells = (SIDE + 1) as f64;
    let mut matrix = Csc {
        colptr: vec![0],
        rowidx: Vec::new(),
        values: Vec::new(),
    };
    let mut c = Vec::new();
    let square = |range: std::ops::Range<i64>| {
        range
            .clone()
            .flat_map(move |j| range.clone().map(move |i| [i, j]))
    };
    for (node, axis) in square(0..SIDE).flat_map(|node| [(node, 0), (node, 1)]) {
        for offset in square(-1..2) {
            let [i, j] = [node[0] + offset[0], node[1] + offset[1]];
            let (other_axis, value) = match (offset[axis], offset[1 - axis]) {
                (0, 0) => (axis, 2.0 * (LAMBDA + 3.0 * MU)),
                (_, 0) => (axis, -(LAMBDA + 2.0 * MU)),
                (0, _) => (axis, -MU),
                (along, across) => (1 - axis, -(LAMBDA + MU) * (along * across) as f64 / 4.0),
            };
            if (0..SIDE).contains(&i) && (0..SIDE).contains(&j) {
                matrix.rowidx.push(2 * (i + SIDE * j) + other_axis as i64);
                matrix.values.push(value * cells * cells);
            }
        }
        matrix.colptr.push(matrix.values.len() as i64);
        let [x, y] = node.map(|at| (at + 1) as f64 / cells);
        let strength = 8.0 * (PI * x).sin() * (PI * y).sin();
        c.push(-strength * [0.7 - y, x - 0.5][axis]);
    }
    let (lower, upper, mu) = Default::default();
    Affine {
        name: String::new(),
        kind: Kind::Box,
        n: c.len(),
        matrix,
        c,
        lower,
        upper,
        mu,
        free: 0,
    }
}

/// ‖x − prox(x − f(x))‖₂.
fn residual(sheet: &Affine, x: &[f64]) -> f64 {
    let mut f = vec![0.0; x.len()];
    sheet.f(x, &mut f);
    for (f, x) in f.chunks_mut(2).zip(x.chunks(2)) {
        let z = [x[0] - f[0], x[1] - f[1]];
        let shrink = (1.0 - SLIP_BOUND / norm(&z)).max(0.0);
        f.copy_from_slice(&[x[0] - shrink * z[0], x[1] - shrink * z[1]]);
    }
    norm(&f)
}
