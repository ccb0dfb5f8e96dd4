//! Contact of an elastic body in three dimensions, beside one unconstrained solve by CHOLMOD.

use crate::body::Body;
use crate::cholmod::{Cholmod, Cost};
use crate::contact_laws::{Law, Posed};
use crate::timing::{Race, Solve, time};
use crate::{Bench, Result, process};

/// The cells across the block, for about 50,000 and 100,000 unknowns.
const SIZES: [usize; 2] = [20, 25];

const LAWS: &[(&str, Law)] = &[
    ("Signorini", Law::Signorini),
    ("Tresca", Law::Tresca),
    ("Coulomb, saddle point", Law::CoulombSaddle),
    ("Coulomb, by a map", Law::CoulombMap),
];

const COSTS: &str = "Work | CHOLMOD's memory | Ours | Ratio | A new load, in first solves";

pub fn rows(bench: &mut Bench) -> Result {
    for across in SIZES {
        let body = Body::new(across);
        let cholmod = Cholmod::pose(bench, &body.elasticity)?;
        for (number, &(name, law)) in LAWS.iter().enumerate() {
            let work = format!("{name}, {} × {across} × {across}", 2 * across);
            if !bench.only.split(',').any(|text| work.contains(text)) {
                continue;
            }
            let posed = Posed::new(&body, law);
            let mut theirs = 0.0;
            let peer = || {
                let cost = cholmod.solve()?;
                theirs = cost.mebibytes;
                Ok(cost.seconds)
            };
            let (race, solves) = Race::run(bench.rounds, peer, |threads| solve(&posed, threads))?;
            cholmod.report(bench, &work, &race);
            bench.report.shares(&work, &solves);

            let ours = in_new_process(number, across)?.mebibytes;
            let (first, next) = change_load(posed)?;
            let cells = [
                format!("{theirs:.0} MiB"),
                format!("{ours:.0} MiB"),
                format!("**{:.2}**", ours / theirs),
                format!("{:.2}", next / first),
            ];
            bench.report.add(COSTS, &[&work, &cells.join(" | ")]);
        }
    }
    Ok(())
}

/// The seconds of a first solve, and of a warm one under a tenth more load.
fn change_load(mut posed: Posed) -> Result<(f64, f64)> {
    let mut solver = posed.solver()?;
    let first = Solve::again(&mut solver, &vec![0.0; posed.problem.n])?;
    posed.scale_load(1.1, &mut solver)?;
    solver.options_mut().warm_start = true;
    let next = Solve::again(&mut solver, &first.x)?.checked(|x| posed.error(x), 1.0)?;
    Ok((first.seconds, next.seconds))
}

/// The cells across the block, for ten times the unknowns.
const GROWTH: [usize; 2] = [11, 25];

/// Time and memory at two sizes, each from a process of its own.
pub fn growth(bench: &mut Bench) -> Result {
    let columns =
        "Solver | Time, 10,000 unknowns | 100,000 | Growth | Memory, 10,000 | 100,000 | Growth";
    let report = |name: &str, costs: &[Cost]| {
        let [small, large] = [&costs[0], &costs[1]];
        let cells = [
            time(small.seconds),
            time(large.seconds),
            format!("{:.0}", large.seconds / small.seconds),
            format!("{:.0} MiB", small.mebibytes),
            format!("{:.0} MiB", large.mebibytes),
            format!("{:.0}", large.mebibytes / small.mebibytes),
        ];
        (name.to_owned(), cells.join(" | "))
    };
    let cholmod = |across| Cholmod::pose(bench, &Body::new(across).elasticity)?.solve();
    let mut lines = vec![report(
        "CHOLMOD, unconstrained",
        &[cholmod(GROWTH[0])?, cholmod(GROWTH[1])?],
    )];
    for (law, (name, ..)) in LAWS.iter().enumerate() {
        let ours = |across| in_new_process(law, across);
        lines.push(report(name, &[ours(GROWTH[0])?, ours(GROWTH[1])?]));
    }
    for (name, cells) in lines {
        bench.report.add(columns, &[&name, &cells]);
    }
    Ok(())
}

fn in_new_process(law: usize, across: usize) -> Result<Cost> {
    let line = process::ask(&["body", "--only", &format!("{law},{across}")])?;
    let (seconds, mebibytes) = line.split_once(' ').ok_or("there is no cost")?;
    Ok(Cost {
        seconds: seconds.parse()?,
        mebibytes: mebibytes.parse()?,
    })
}

/// Solves the one problem that `--only LAW,CELLS` numbers, and prints its seconds and MiB.
pub fn alone(bench: &mut Bench) -> Result {
    let (law, across) = bench.only.split_once(',').ok_or("give --only LAW,CELLS")?;
    let (_, law) = LAWS
        .get(law.parse::<usize>()?)
        .ok_or("there is no such law")?;
    let posed = Posed::new(&Body::new(across.parse()?), *law);
    let solve = solve(&posed, 1)?;
    println!("{} {}", solve.seconds, process::peak_mebibytes()?);
    eprintln!("{:?}", solve.statistics);
    Ok(())
}

pub fn solve(posed: &Posed, threads: u64) -> Result<Solve> {
    Solve::new(|| posed.solver(), &vec![0.0; posed.problem.n], threads)?
        .checked(|x| posed.error(x), 1.0)
}
