//! What a second thread gains a factorization and multigrid, beside what it gains a plain dense product
//! and a plain read of memory.

use std::hint::black_box;
use std::time::Instant;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use scdvi::LinearMethod;

use crate::body::Body;
use crate::contact_laws::{Law, Posed};
use crate::grid::Grid;
use crate::timing::{Rounds, Solve};
use crate::{Bench, Result, elasticity};

const COLUMNS: &str = "Work | One thread | Two | Gain";

const ORDER: usize = 3000;
const NUMBERS: u64 = 20_000_000;
const ACROSS: usize = 25;

pub fn rows(bench: &mut Bench) -> Result {
    let factor = Mat::from_fn(ORDER, ORDER, |i, j| ((i + 2 * j) as f64).sin());
    let mut product = factor.clone();
    row(
        bench,
        &format!("A dense product of order {ORDER}"),
        |threads| {
            let par = if threads == 1 {
                Par::Seq
            } else {
                Par::rayon(2)
            };
            let began = Instant::now();
            matmul(&mut product, Accum::Replace, &factor, &factor, 1.0, par);
            Ok(began.elapsed().as_secs_f64())
        },
    )?;
    let numbers = Vec::from_iter(0..NUMBERS);
    row(bench, "Reading 160 MB of memory 20 times", |threads| {
        let read = |part| {
            (0..20).fold(0, |all, _| {
                all ^ black_box::<&[u64]>(part).iter().sum::<u64>()
            })
        };
        let began = Instant::now();
        std::thread::scope(|scope| {
            for part in numbers.chunks((NUMBERS / threads) as usize) {
                scope.spawn(move || black_box(read(part)));
            }
        });
        Ok(began.elapsed().as_secs_f64())
    })?;
    let body = Body::new(ACROSS);
    for (name, law) in [
        ("Signorini", Law::Signorini),
        ("Coulomb", Law::CoulombSaddle),
    ] {
        let posed = Posed::new(&body, law);
        let work = format!("Analysis and factorizations, {name}, 100,000 unknowns");
        row(bench, &work, |threads| {
            let solve = elasticity::solve(&posed, threads)?;
            Ok(solve.statistics.factorization_seconds)
        })?;
    }
    for (name, problem) in [
        (
            "Signorini, 100,000 unknowns",
            Posed::new(&body, Law::Signorini).problem,
        ),
        ("torsion, 511²", Grid::torsion(2, 511).problem()),
    ] {
        let set_up = || {
            let mut solver = problem.solver()?;
            solver.options_mut().linear_solver = LinearMethod::Iterative;
            Ok(solver)
        };
        row(
            bench,
            &format!("Multigrid's set-ups and iterations, {name}"),
            |threads| {
                let solve = Solve::new(set_up, &vec![0.0; problem.n], threads)?;
                let counts = solve
                    .checked(|x| problem.residual(x), problem.tolerance())?
                    .statistics;
                Ok(counts.factorization_seconds + counts.linear_solve_seconds)
            },
        )?;
    }
    Ok(())
}

fn row(bench: &mut Bench, work: &str, mut seconds: impl FnMut(u64) -> Result<f64>) -> Result {
    let (mut one, mut two) = (Rounds::default(), Rounds::default());
    for _ in 0..bench.rounds {
        one.0.push(seconds(1)?);
        two.0.push(seconds(2)?);
    }
    let gain = one.ratio_to(&two);
    (bench.report).add(COLUMNS, &[&work, &one.time(), &two.time(), &gain]);
    Ok(())
}
