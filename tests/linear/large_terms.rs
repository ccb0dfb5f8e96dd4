//! Convex programs with large terms, which must take few steps and little memory.

use scdvi::{Outcome, Products, Solver, Statistics};

use crate::programs::Program;

fn solve(program: &Program, solver: &mut Solver) -> (Vec<f64>, Statistics) {
    let mut x = vec![0.0; program.affine.n];
    assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
    assert!(program.error(&x) <= 1.0);
    (x, *solver.statistics())
}

fn counts(program: &Program) -> Statistics {
    solve(program, &mut program.solver().unwrap()).1
}

/// Written out, the basis of this block would take a gigabyte.
#[test]
fn a_large_semidefinite_block_is_eliminated_in_its_eigenbasis() {
    let counts = counts(&Program::correlation(150, |_| 1.0));
    assert!(counts.iterations <= 20, "{counts:?}");
    assert!(
        counts.linear_iterations <= 2 * counts.linear_solves,
        "{counts:?}"
    );
}

#[test]
fn uneven_weights_on_a_semidefinite_block_solve_too() {
    for (order, decades) in [(60, 1.0), (20, 6.0)] {
        let mut random = fastrand::Rng::with_seed(1);
        let weight = |_| 10_f64.powf(decades * (random.f64() - 0.5));
        let counts = counts(&Program::correlation(order, weight));
        assert!(counts.iterations <= 60, "{order}: {counts:?}");
    }
}

/// The relaxation of a maximum cut has no curvature of its own, and takes the interior path.
#[test]
fn a_linear_semidefinite_program_solves() {
    let mut program = Program::correlation(60, |_| 1.0);
    let matrix = &mut program.affine.matrix;
    for (j, span) in matrix.colptr.windows(2).enumerate() {
        let first = span[0] as usize;
        matrix.values[first] *= f64::from(matrix.rowidx[first] != j as i64);
    }
    let counts = counts(&program);
    assert!(counts.iterations <= 50, "{counts:?}");
}

#[test]
fn products_with_the_jacobian_serve_a_semidefinite_block() {
    let program = Program::correlation(20, |_| 1.0);
    let mut solver = program.solver().unwrap();
    let (expected, _) = solve(&program, &mut solver);
    let affine = Program::correlation(20, |_| 1.0).affine;
    solver.set_function(move |x, f| {
        affine.f(x, f);
        Ok(())
    });
    solver.set_jacobian_product(Products::differences());
    let (x, _) = solve(&program, &mut solver);
    assert!(x.iter().zip(expected).all(|(x, y)| (x - y).abs() < 1e-5));
}

#[test]
fn transport_and_denoising_take_few_steps() {
    for program in [Program::transport(60), Program::denoising(48)] {
        let counts = counts(&program);
        assert!(counts.factorizations <= 60, "{counts:?}");
    }
}
