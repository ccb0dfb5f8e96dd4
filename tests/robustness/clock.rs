//! The time limit and the interrupt, as a host sees them.

use std::cell::Cell;
use std::thread::sleep;
use std::time::{Duration, Instant};

use scdvi::{Outcome, Refusal, Solver};

const N: usize = 400;

/// Longer than the time between two polls.
const PAUSE: Duration = Duration::from_millis(60);

/// f(x) = M (x − 1) for a dense M, which one Newton step solves. `on_jacobian` runs just before
/// each factorization.
fn solver<'a>(threads: u64, on_jacobian: impl Fn() + 'a) -> Solver<'a> {
    let entry = |i: usize, j: usize| {
        if i == j {
            N as f64
        } else {
            ((3 * i + j) as f64).sin()
        }
    };
    let mut solver = Solver::new(N).unwrap();
    solver.set_function(move |x, f| {
        for (i, f) in f.iter_mut().enumerate() {
            *f = (0..N).map(|j| entry(i, j) * (x[j] - 1.0)).sum();
        }
        Ok(())
    });
    solver.set_jacobian_dense(move |_, out| {
        (out.iter_mut().enumerate()).for_each(|(k, out)| *out = entry(k % N, k / N));
        on_jacobian();
        Ok(())
    });
    solver.options_mut().threads = threads;
    solver
}

fn solve(solver: &mut Solver) -> (Outcome, [f64; N]) {
    let mut x = [0.0; N];
    (solver.solve(&mut x).unwrap(), x)
}

#[test]
fn a_solve_that_the_clock_ended_leaves_no_trace_in_the_next() {
    for threads in [1, 2] {
        let expected = solve(&mut solver(threads, || ()));
        assert_eq!(expected.0, Outcome::Converged);
        let is_wanted = Cell::new(false);
        let mut solver = solver(threads, || {
            is_wanted.set(true);
            sleep(PAUSE);
        });

        solver.options_mut().time_limit = PAUSE.as_secs_f64() / 2.0;
        assert_eq!(solve(&mut solver), (Outcome::TimeLimit, [0.0; N]));
        solver.options_mut().time_limit = 1e4;
        assert_eq!(solve(&mut solver), expected);

        is_wanted.set(false);
        solver.set_interrupt(|| (!is_wanted.get()).then_some(()).ok_or(Refusal::Undefined));
        assert_eq!(solve(&mut solver), (Outcome::Stopped, [0.0; N]));
        solver.set_interrupt(|| Ok(()));
        assert_eq!(solve(&mut solver), expected);
        solver.set_interrupt(|| Err(Refusal::Stop));
        solver.clear_interrupt();
        assert_eq!(solve(&mut solver), expected);
    }
}

#[test]
fn polls_are_rare_even_across_solves() {
    let (polls, began) = (Cell::new(0), Instant::now());
    let mut solver = Solver::new(1).unwrap();
    solver.set_affine_dense(&[2.0], &[-2.0]).unwrap();
    solver.set_interrupt(|| {
        polls.update(|polls| polls + 1);
        Ok(())
    });
    for round in 1..=3 {
        for _ in 0..1000 {
            assert_eq!(solver.solve(&mut [0.0]), Ok(Outcome::Converged));
        }
        assert!((round..=1 + began.elapsed().as_millis() / 50).contains(&polls.get()));
        sleep(PAUSE);
    }
}

#[test]
fn sensitivities_heed_the_interrupt_but_not_the_time_limit() {
    let mut solver = solver(1, || ());
    assert_eq!(solve(&mut solver).0, Outcome::Converged);
    let (change, mut response) = ([1.0; N], [0.0; N]);
    solver.set_interrupt(|| Err(Refusal::Stop));
    let refusal = solver.sensitivity(1, &change, &mut response).unwrap_err();
    assert!(refusal.to_string().contains("stop"), "{refusal}");
    solver.clear_interrupt();
    solver.options_mut().time_limit = 0.0;
    assert!(solver.sensitivity(1, &change, &mut response).is_ok() && response[0] < 0.0);
}
