//! What a second thread gains a factorization, beside what it gains a plain dense product.

use std::time::Instant;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use crate::body::Body;
use crate::contact_laws::{Law, Posed};
use crate::timing::Rounds;
use crate::{Bench, Result, elasticity};

const COLUMNS: &str = "Work | One thread | Two | Gain";

const ORDER: usize = 3000;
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
