//! Custom terms whose callbacks go wrong.

use scdvi::terms::{ActiveSet, MetricKind, ProxPoint, Term};
use scdvi::{Outcome, Reply, Solver};

use crate::{assert_near, assert_says, complementarity};

pub fn positive_part(point: ProxPoint, d: &mut [f64]) -> Reply {
    d.iter_mut().zip(point.z).for_each(|(d, z)| *d = z.max(0.0));
    Ok(())
}

/// Its solution is (1, 0) with the prox [`positive_part`].
pub fn solver(
    prox: fn(ProxPoint, &mut [f64]) -> Reply,
    query: ActiveSet<'static>,
) -> Solver<'static> {
    let mut solver = complementarity(&[2.0, 1.0, 1.0, 2.0], &[-2.0, 1.0]);
    solver
        .add(
            0,
            Term::custom(1, 2, MetricKind::Diagonal, prox, query).unwrap(),
        )
        .unwrap();
    solver
}

#[test]
fn a_prox_that_leaves_an_entry_unwritten_is_noticed() {
    let lazy = |point: ProxPoint, d: &mut [f64]| positive_part(point, &mut d[..1]);
    let result = solver(lazy, ActiveSet::differences()).solve(&mut [1.0, 0.0]);
    assert_says(result, "did not write its output for unknown [1]");
}

#[test]
fn a_prox_that_is_never_finite_is_named() {
    let broken = |_: ProxPoint, d: &mut [f64]| {
        d.fill(f64::NAN);
        Ok(())
    };
    assert_says(
        solver(broken, ActiveSet::differences()).solve(&mut [1.0, 0.0]),
        "the prox callback",
    );
}

#[test]
fn answers_that_cannot_be_used_are_errors() {
    let endless = ActiveSet::normals(|_, d, out| Ok(out.len() / d.len() + 1));
    let absurd = ActiveSet::normals(|_, _, _| Ok(usize::MAX));
    let blank = ActiveSet::pair(|_, _, _| Ok(()));
    for (query, words) in [(endless, "count"), (absurd, "count"), (blank, "singular")] {
        assert_says(solver(positive_part, query).solve(&mut [5.0, 5.0]), words);
    }
}

#[test]
fn a_wrong_answer_never_gives_a_wrong_solution() {
    const VALUES: [f64; 9] = [
        0.0,
        1.0,
        -1.0,
        0.5,
        3.0,
        1e-300,
        1e300,
        f64::INFINITY,
        f64::NAN,
    ];
    let mut converged = 0;
    for seed in 0..400 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let variety = rng.usize(2..=VALUES.len());
        let mut scribble = move |_: ProxPoint, _: &[f64], out: &mut [f64]| {
            out.fill_with(|| VALUES[rng.usize(..variety)]);
            Ok(())
        };
        let query = match seed % 4 {
            0 => ActiveSet::diagonal(scribble),
            1 => ActiveSet::dense(scribble),
            2 => ActiveSet::pair(scribble),
            _ => ActiveSet::normals(move |point, d, out| {
                scribble(point, d, out).map(|()| seed as usize % 3)
            }),
        };
        let (mut solver, mut x) = (solver(positive_part, query), [5.0, 5.0]);
        solver.options_mut().max_iterations = 500;
        if solver.solve(&mut x) == Ok(Outcome::Converged) {
            assert_near(&x, &[1.0, 0.0], 1e-6);
            converged += 1;
        }
    }
    assert!(
        converged > 100,
        "only {converged} solves got far enough to be judged"
    );
}
