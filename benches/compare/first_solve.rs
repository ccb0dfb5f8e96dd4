//! The first solve of a small problem in a new process, which meets cold caches and unmapped code.

use crate::affine::Affine;
use crate::body::{add_column, empty, unconstrained};
use crate::timing::{Rounds, Solve};
use crate::{Bench, Result, process};

const COLUMNS: &str = "Unknowns | First solve in a process | Second, with a new handle";

const SIZES: [usize; 3] = [4, 30, 300];

/// For each round.
const PROCESSES: usize = 15;

pub fn rows(bench: &mut Bench) -> Result {
    for n in SIZES {
        let (mut first, mut second) = (Rounds::default(), Rounds::default());
        for _ in 0..PROCESSES * bench.rounds {
            let line = process::ask(&["chain", "--only", &n.to_string()])?;
            let times = line.split_once(' ').ok_or("there are no times")?;
            first.0.push(times.0.parse()?);
            second.0.push(times.1.parse()?);
        }
        (bench.report).add(COLUMNS, &[&n, &first.time(), &second.time()]);
    }
    Ok(())
}

/// Prints the seconds of two solves with the number of unknowns that `--only` gives.
pub fn alone(bench: &mut Bench) -> Result {
    let problem = chain(bench.only.parse()?);
    let start = vec![0.0; problem.n];
    let solve = || {
        Solve::new(|| problem.solver(), &start, 1)?
            .checked(|x| problem.residual(x), problem.tolerance())
    };
    let times = [solve()?.seconds, solve()?.seconds];
    println!("{} {}", times[0], times[1]);
    Ok(())
}

/// Springs in a row over a floor, under loads of both signs.
fn chain(n: usize) -> Affine {
    let mut matrix = empty();
    for j in 0..n {
        let rows = j.saturating_sub(1)..n.min(j + 2);
        add_column(
            &mut matrix,
            rows.map(|i| (i, if i == j { 3.0 } else { -1.0 })),
        );
    }
    Affine {
        lower: vec![Some(0.0); n],
        ..unconstrained(matrix, (0..n).map(|i| (2.0 * i as f64).cos()).collect())
    }
}
