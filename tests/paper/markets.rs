//! The market model, and the residual that judges its answers.

use scdvi::{Method, Outcome};

use crate::market::Market;
use crate::{FIRST_ORDER, assert_finds, distance};

fn equilibrium(market: &Market, method: Method) -> Vec<f64> {
    let (mut solver, mut x) = (market.solver().unwrap(), market.start());
    solver.options_mut().method = method;
    solver.options_mut().absolute_tolerance = 1e-10;
    assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
    assert!(market.residual(&x) < 1e-9, "{}", market.residual(&x));
    x
}

#[test]
fn first_order_methods_agree_with_newton_on_the_small_market() {
    let market = Market::small();
    let solution = equilibrium(&market, Method::Newton);
    for method in FIRST_ORDER {
        let mut solver = market.solver().unwrap();
        solver.options_mut().method = method;
        assert_finds(&mut solver, &market.start(), &solution);
        let used_jacobian = solver.statistics().jacobian_evaluations > 0;
        assert_eq!(used_jacobian, method == Method::DouglasRachford);
        assert!(distance(&equilibrium(&market, method), &solution) < 1e-8);
    }
}

#[test]
fn the_outside_residual_notices_any_entry_that_is_off() {
    for market in [
        Market::small(),
        Market::random(8, 4, 1),
        Market::random(8, 4, 1).nonnegative(),
    ] {
        let solution = equilibrium(&market, Method::Auto);
        for i in 0..solution.len() {
            for error in [-1e-4, 1e-4] {
                let mut x = solution.clone();
                x[i] += error;
                assert!(market.residual(&x) > 1e-7, "entry {i}");
            }
        }
    }
}

#[test]
fn published_markets_hold_negative_productions_unless_bounded() {
    let market = Market::random(200, 5, 0);
    let least = |market| {
        equilibrium(market, Method::Auto)
            .into_iter()
            .fold(1.0, f64::min)
    };
    let bounded = market.clone().nonnegative();
    assert!(least(&market) < -10.0);
    assert_eq!(least(&bounded), 0.0);
}

#[test]
fn a_few_outlying_firms_do_not_slow_a_large_market() {
    for seed in 0..3 {
        let market = Market::random(10_000, 5, seed);
        let (mut solver, mut x) = (market.solver().unwrap(), market.start());
        assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
        assert!(market.residual(&x) < 1e-6);
        assert!(solver.statistics().iterations <= 20, "{seed}");
    }
}

#[test]
fn a_handle_follows_an_evolving_market_as_new_ones_do() {
    let market = Market::random(30, 6, 2).nonnegative();
    let (mut solver, mut x) = (market.solver().unwrap(), market.start());
    solver.options_mut().warm_start = true;
    let mut period = market.clone();
    for demand in [1.0, 1.5, 1.5, 0.3, 1.0] {
        market.set_demand(demand);
        period.set_demand(demand);
        solver
            .add(0, market.term(&period.previous).unwrap())
            .unwrap();
        assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
        assert!(distance(&x, &equilibrium(&period, Method::Auto)) < 1e-5);
        period.previous.clone_from(&x);
    }
}
