//! The first-order methods on problems that tempt them to end badly.

use std::cell::Cell;
use std::sync::{Barrier, Mutex};

use scdvi::{Combine, Method, Outcome, Refusal};

use crate::{FIRST_ORDER, INF, above, assert_finds, distance};

/// Strongly monotone and not symmetric. On x ≥ 0 its solution is (1, 2, 0).
fn coupled(x: &[f64], f: &mut [f64]) {
    f[0] = x[0].powi(3) + 2.0 * x[0] + x[1] - 5.0;
    f[1] = 3.0 * x[1] - x[0] + x[2] - 5.0;
    f[2] = x[2] - x[1] + 4.0;
}

const SOLUTION: [f64; 3] = [1.0, 2.0, 0.0];

#[test]
fn step_sizes_adapt_to_any_units() {
    for method in FIRST_ORDER {
        for unit in [1e-10, 1.0, 1e10] {
            for start in [[0.0; 3], [1e4, -1e4, 3.0], SOLUTION] {
                let mut solver = above(&[0.0; 3], method, |x, f| {
                    coupled(x, f);
                    f.iter_mut().for_each(|f| *f *= unit);
                });
                assert_finds(&mut solver, &start, &SOLUTION);
                assert!(solver.statistics().iterations < 1000, "{method:?}");
            }
        }
    }
}

#[test]
fn a_fixed_gamma_gives_the_textbook_iterates() {
    // For f = 2x and γ = 10: x(1 − 0.2), and the resolvent x/(1 + 0.2).
    for (method, factor) in FIRST_ORDER.into_iter().zip([0.8, 1.0 / 1.2, 0.8_f64]) {
        let mut solver = above(&[-INF], method, |x, f| f[0] = 2.0 * x[0]);
        solver.options_mut().gamma = 10.0;
        solver.options_mut().max_iterations = 5;
        let mut x = [1.0];
        assert_eq!(solver.solve(&mut x), Ok(Outcome::IterationLimit));
        assert!(distance(&x, &[factor.powi(5)]) < 1e-7, "{method:?}: {x:?}");
        assert_eq!(solver.statistics().iterations, 5);
    }
    let mut solver = above(&[0.0; 3], Method::GoldenRatio, coupled);
    solver.options_mut().gamma = 20.0;
    assert_finds(&mut solver, &[0.0; 3], &SOLUTION);
}

#[test]
fn all_but_forward_backward_solve_a_pure_rotation() {
    for method in FIRST_ORDER {
        let mut solver = above(&[-INF; 2], method, |x, f| {
            f.copy_from_slice(&[x[1] - 2.0, 1.0 - x[0]])
        });
        if method == Method::ForwardBackward {
            assert_eq!(solver.solve(&mut [5.0, 5.0]), Ok(Outcome::Stalled));
        } else {
            assert_finds(&mut solver, &[5.0, 5.0], &[1.0, 2.0]);
        }
    }
}

#[test]
fn a_steep_region_left_behind_does_not_pass_for_convergence() {
    for method in FIRST_ORDER {
        let mut solver = above(&[-INF], method, |x, f| f[0] = x[0].exp() - 2.0);
        assert_finds(&mut solver, &[50.0], &[2.0_f64.ln()]);
    }
}

#[test]
fn a_stiff_row_does_not_hide_a_soft_one() {
    for method in FIRST_ORDER {
        let mut solver = above(&[-INF; 2], method, |x, f| {
            f.copy_from_slice(&[1e10 * (x[0] - 1.0), 1e-2 * (x[1] - 5.0)]);
        });
        let mut x = [0.0; 2];
        let converged = solver.solve(&mut x).unwrap() == Outcome::Converged;
        assert_eq!(
            converged,
            distance(&x, &[1.0, 5.0]) < 1e-6,
            "{method:?}: {x:?}"
        );
    }
}

#[test]
fn problems_without_a_solution_stall() {
    type Function = fn(&[f64], &mut [f64]);
    let problems: [Function; 3] = [
        |x, f| f.copy_from_slice(&[x[1] - 0.5, -x[0] - 0.5]),
        |x, f| f.copy_from_slice(&[-1.0, x[1]]),
        |x, f| f.copy_from_slice(&[x[0].sin() - 2.0, x[1]]),
    ];
    for method in FIRST_ORDER.into_iter().chain([Method::Hybrid]) {
        for f in problems {
            let mut x = [1.0; 2];
            let outcome = above(&[1.0; 2], method, f).solve(&mut x);
            assert_eq!(outcome, Ok(Outcome::Stalled), "{method:?}: {x:?}");
        }
    }
}

#[test]
fn a_tolerance_below_rounding_stalls_at_the_solution() {
    for method in FIRST_ORDER.into_iter().chain([Method::Hybrid]) {
        let mut solver = above(&[0.0], method, |x, f| f[0] = x[0] * x[0] - 2.0);
        solver.options_mut().absolute_tolerance = 1e-300;
        let mut x = [3.0];
        assert_eq!(solver.solve(&mut x), Ok(Outcome::Stalled), "{method:?}");
        assert!(distance(&x, &[2.0_f64.sqrt()]) < 1e-13, "{method:?}: {x:?}");
        assert!(solver.statistics().iterations < 1000, "{method:?}");
    }
}

#[test]
fn undefined_points_are_stepped_back_from() {
    for method in FIRST_ORDER {
        for (gamma, start) in [(0.0, 100.0), (0.0, -1.0), (0.0, 1e-12), (40.0, 1.0)] {
            let mut solver = above(&[-INF], method, |x, f| f[0] = x[0].ln() + 2.0);
            solver.options_mut().gamma = gamma;
            assert_finds(&mut solver, &[start], &[(-2.0_f64).exp()]);
        }
    }
}

#[test]
fn f_is_evaluated_within_the_bounds_on_request() {
    for method in FIRST_ORDER {
        let mut solver = above(&[0.0; 3], method, |x, f| {
            assert!(x.iter().all(|&x| x >= 0.0), "{method:?}: {x:?}");
            coupled(x, f);
        });
        solver.options_mut().stay_in_bounds = true;
        assert_finds(&mut solver, &[-3.0, 40.0, 9.0], &SOLUTION);
    }
}

#[test]
fn a_stop_or_a_refusal_at_any_call_is_honored() {
    for method in FIRST_ORDER.into_iter().chain([Method::Hybrid]) {
        for refusal in [Refusal::Stop, Refusal::Undefined] {
            for last in 1.. {
                let calls = Cell::new(0);
                let mut solver = above(&[0.0; 3], method, coupled);
                solver.set_function(|x, f| {
                    calls.set(calls.get() + 1);
                    coupled(x, f);
                    if calls.get() == last {
                        Err(refusal)
                    } else {
                        Ok(())
                    }
                });
                let mut x = [3.0; 3];
                let outcome = solver.solve(&mut x).unwrap();
                if calls.get() < last {
                    break;
                } else if refusal == Refusal::Stop {
                    assert_eq!((outcome, calls.get()), (Outcome::Stopped, last));
                } else {
                    assert_eq!(outcome, Outcome::Converged, "{method:?}, call {last}");
                    assert!(distance(&x, &SOLUTION) < 1e-6);
                }
            }
        }
    }
}

#[test]
fn the_time_limit_holds() {
    for method in FIRST_ORDER.into_iter().chain([Method::Hybrid]) {
        let mut solver = above(&[0.0; 3], method, coupled);
        solver.options_mut().time_limit = 0.0;
        assert_eq!(solver.solve(&mut [3.0; 3]), Ok(Outcome::TimeLimit));
    }
}

#[test]
fn a_used_handle_repeats_the_bits() {
    for method in FIRST_ORDER {
        let mut solver = above(&[0.0; 3], method, coupled);
        let ends = [3.0, -70.0, 3.0].map(|start| {
            let mut x = [start; 3];
            assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
            x
        });
        assert_eq!(ends[0], ends[2]);
    }
}

#[test]
fn a_method_without_a_jacobian_makes_no_room_for_one() {
    // A dense Jacobian of this size would take 80 GB.
    let n = 100_000;
    for method in FIRST_ORDER
        .into_iter()
        .filter(|&method| method != Method::DouglasRachford)
    {
        let mut solver = above(&vec![0.0; n], method, |x, f| {
            f.iter_mut().zip(x).for_each(|(f, x)| *f = x - 1.0);
        });
        assert_finds(&mut solver, &vec![0.0; n], &vec![1.0; n]);
    }
}

#[test]
fn processes_take_the_same_steps_though_one_holds_nothing() {
    let (barrier, posted) = (Barrier::new(3), Mutex::new(vec![Vec::new(); 3]));
    let process = |rank: usize, method| {
        // Process r holds r unknowns, in units of its own.
        let slope = rank as f64;
        let mut solver = above(&vec![0.0; rank], method, |x, f| {
            f.iter_mut()
                .zip(x)
                .for_each(|(f, x)| *f = slope * (x + x.powi(3) - 2.0));
        });
        solver.set_reduction(|how, values| {
            posted.lock().unwrap()[rank] = values.to_vec();
            barrier.wait();
            let combine = if how == Combine::Sum {
                |a, b| a + b
            } else {
                f64::max
            };
            for (i, value) in values.iter_mut().enumerate() {
                *value = posted
                    .lock()
                    .unwrap()
                    .iter()
                    .map(|all| all[i])
                    .reduce(combine)
                    .unwrap();
            }
            barrier.wait();
            Ok(())
        });
        assert_finds(&mut solver, &vec![4.0; rank], &vec![1.0; rank]);
        solver.statistics().iterations
    };
    for method in FIRST_ORDER.into_iter().chain([Method::Hybrid]) {
        let counts = std::thread::scope(|scope| {
            let threads = [0, 1, 2].map(|rank| scope.spawn(move || process(rank, method)));
            threads.map(|thread| thread.join().unwrap())
        });
        assert_eq!(counts, [counts[0]; 3]);
    }
}
