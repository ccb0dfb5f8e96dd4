//! Sensitivities on the market, and at solutions that have none.

use std::cell::Cell;

use scdvi::terms::Term;
use scdvi::{Error, Method, Outcome, Smoothness, Solver};

use crate::market::Market;
use crate::{assert_near, assert_says, complementarity, solved};

fn identity(n: usize) -> Vec<f64> {
    (0..n * n).map(|k| f64::from(k % n == k / n)).collect()
}

/// A constant added to one entry of f is a change in that firm's linear cost of that commodity.
#[test]
fn they_agree_with_differences_on_the_market() {
    const STEP: f64 = 1e-4;
    for market in [Market::small(), Market::random(8, 5, 1).nonnegative()] {
        let (n, surcharge) = (market.size(), Cell::new((0, 0.0)));
        let mut solver = market.solver().unwrap();
        solver.set_function(|x, f| {
            market.f(x, f);
            f[surcharge.get().0] += surcharge.get().1;
            Ok(())
        });
        solver.options_mut().absolute_tolerance = 1e-10;
        let x = solved(&mut solver, &market.start());
        let (mut forward, mut adjoint) = (vec![0.0; n * n], vec![0.0; n * n]);
        assert_eq!(
            solver.sensitivity(n, &identity(n), &mut forward),
            Ok(Smoothness::Smooth)
        );
        assert_eq!(
            solver.sensitivity_adjoint(n, &identity(n), &mut adjoint),
            Ok(Smoothness::Smooth)
        );
        assert!(forward.iter().any(|entry| entry.abs() > 0.1));

        for j in 0..n {
            let [ahead, behind] = [STEP, -STEP].map(|step| {
                surcharge.set((j, step));
                solved(&mut solver, &x)
            });
            let slopes: Vec<f64> = (0..n)
                .map(|i| (ahead[i] - behind[i]) / (2.0 * STEP))
                .collect();
            let row: Vec<f64> = (0..n).map(|i| adjoint[i * n + j]).collect();
            assert_near(&forward[j * n..][..n], &slopes, 1e-5);
            assert_near(&row, &slopes, 1e-5);
        }
    }
}

#[test]
fn they_follow_a_first_order_solve() {
    let market = Market::small();
    let [newton, first_order] = [Method::Auto, Method::GoldenRatio].map(|method| {
        let (mut solver, mut dx) = (market.solver().unwrap(), [0.0; 15]);
        solver.options_mut().method = method;
        solved(&mut solver, &market.start());
        assert_eq!(
            solver.sensitivity(1, &[1.0; 15], &mut dx),
            Ok(Smoothness::Smooth)
        );
        dx
    });
    assert_near(&first_order, &newton, 1e-5);
}

#[test]
fn a_zero_multiplier_on_a_bound_is_a_kink() {
    let kink = Smoothness::Kink { unknown: Some(1) };
    for (multiplier, expected) in [(0.0, kink), (1e-5, Smoothness::Smooth)] {
        for scale in [1e-10, 1.0, 1e10] {
            let matrix = [2.0, 1.0, 1.0, 2.0].map(|entry| scale * entry);
            let mut solver = complementarity(&matrix, &[-2.0 * scale, (multiplier - 1.0) * scale]);
            solved(&mut solver, &[3.0, 3.0]);
            let mut dx = [0.0; 2];
            assert_eq!(
                solver.sensitivity(1, &[2.0 * scale, scale], &mut dx),
                Ok(expected)
            );
            assert_near(&dx, &[-1.0, 0.0], 1e-12);
        }
    }
}

#[test]
fn a_contact_on_the_verge_of_sliding_is_a_kink() {
    for (push, is_kink) in [(0.4, false), (0.5, true), (0.6, false)] {
        let mut solver = complementarity(&identity(3), &[-1.0, 0.6 * push, 0.8 * push]);
        solver.add(0, Term::coulomb(3, &[0.5]).unwrap()).unwrap();
        solved(&mut solver, &[0.0; 3]);
        let smoothness = solver.sensitivity(0, &[], &mut []).unwrap();
        assert_eq!(smoothness != Smoothness::Smooth, is_kink, "{push}");
    }
}

/// Every x with 0.3 x₀ + 0.7 x₁ = 1 is a solution, and the change of f keeps it solvable.
#[test]
fn a_line_of_solutions_is_not_isolated() {
    let affine = complementarity(&[0.09, 0.21, 0.21, 0.49], &[-0.3, -0.7]);
    let mut by_differences = Solver::new(2).unwrap();
    by_differences.set_function(|x, f| {
        let excess = (0.3 * x[0] + 0.7 * x[1]).ln();
        f.copy_from_slice(&[0.3 * excess, 0.7 * excess]);
        Ok(())
    });
    for mut solver in [affine, by_differences] {
        solved(&mut solver, &[1.0, 1.0]);
        let mut dx = [7.0; 2];
        let result = solver.sensitivity(1, &[0.3, 0.7], &mut dx);
        assert!(matches!(result, Err(Error::NotIsolated(_))), "{result:?}");
        assert_eq!(dx, [7.0; 2]);
    }
}

#[test]
fn they_need_a_converged_solve_and_finite_columns() {
    let market = Market::small();
    let (mut solver, mut df, mut dx) = (market.solver().unwrap(), [1.0; 15], [0.0; 15]);
    assert_says(solver.sensitivity(1, &df, &mut dx), "no result");
    solver.options_mut().max_iterations = 1;
    assert_eq!(
        solver.solve(&mut market.start()),
        Ok(Outcome::IterationLimit)
    );
    assert_says(solver.sensitivity(1, &df, &mut dx), "did not converge");
    solver.options_mut().max_iterations = 100;
    solved(&mut solver, &market.start());
    assert_says(
        solver.sensitivity(2, &df, &mut dx),
        "df has 15 entries, not 30",
    );
    df[3] = f64::NAN;
    assert_says(solver.sensitivity_adjoint(1, &df, &mut dx), "gradient_x[3]");
}
