//! Obstacles on the meshes of finite-element codes, in a random numbering.

use scdvi::{LinearMethod, Outcome, Statistics};

use crate::affine::Affine;
use crate::body::Body;
use crate::contact_laws::{Law, Posed};
use crate::mesh::Coefficient::{self, Anisotropic, Jumps, One};
use crate::mesh::{Mesh, shuffled};

const UNKNOWNS: usize = 40_000;

/// The lighter load leaves so many unknowns free that multigrid is chosen in every step.
fn obstacle(mesh: &Mesh, degree: usize, coefficient: Coefficient) -> Affine {
    let mut problem = mesh.obstacle(degree, coefficient);
    problem.c.iter_mut().for_each(|c| *c *= 0.2);
    problem
}

fn solve(problem: &Affine, threads: u64) -> (Vec<f64>, Statistics) {
    let (mut solver, mut x) = (problem.solver().unwrap(), vec![0.0; problem.n]);
    solver.options_mut().threads = threads;
    assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
    assert!(problem.residual(&x) <= problem.tolerance());
    (x, *solver.statistics())
}

#[test]
fn every_kind_of_mesh_takes_multigrid_and_few_steps() {
    for mesher in [Mesh::unstructured, Mesh::graded] {
        for degree in [1, 2] {
            let mesh = mesher(UNKNOWNS / (degree * degree));
            for (k, coefficient) in [One, Jumps, Anisotropic].into_iter().enumerate() {
                let (_, counts) = solve(&shuffled(&obstacle(&mesh, degree, coefficient)), 1);
                let is_cheap = counts.iterations <= 25 && counts.linear_iterations <= 250;
                assert!(
                    2 * counts.analyses < counts.iterations && is_cheap,
                    "P{degree}, {k}: {counts:?}"
                );
            }
        }
    }
}

#[test]
fn neither_the_numbering_nor_threads_cost_many_iterations() {
    let problem = obstacle(&Mesh::unstructured(UNKNOWNS), 1, One);
    let most = 3 * solve(&problem, 1).1.linear_iterations / 2;
    let problem = shuffled(&problem);
    for threads in [1, 2, 5] {
        let (x, counts) = solve(&problem, threads);
        assert!(counts.linear_iterations <= most, "{threads}: {counts:?}");
        assert_eq!(x, solve(&problem, threads).0);
    }
}

/// The cycle and the sweeps run in single precision, whose range ends at 1e38.
#[test]
fn units_beyond_single_precision_do_no_harm() {
    let pose = || obstacle(&Mesh::unstructured(UNKNOWNS), 1, One);
    let (expected, plain) = solve(&pose(), 1);
    for (force, length) in [(1e60, 1.0), (1e-60, 1e-60), (1e-50, 1e50)] {
        let mut problem = pose();
        (problem.matrix.values.iter_mut()).for_each(|entry| *entry *= force / length);
        problem.c.iter_mut().for_each(|c| *c *= force);
        (problem.lower.iter_mut().flatten()).for_each(|bound| *bound *= length);
        let (mut solver, mut x) = (problem.solver().unwrap(), vec![0.0; problem.n]);
        *solver.options_mut() = scdvi::Options::default();
        assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
        assert!((x.iter().zip(&expected)).all(|(x, y)| (x / length - y).abs() < 1e-6));
        let counts = solver.statistics();
        assert!(
            counts.analyses == 0 && counts.iterations <= plain.iterations + 3,
            "{counts:?}"
        );
    }
}

/// Threads sweep their parts side by side, which diverges on this body unless the seam is stiffened.
#[test]
fn a_second_thread_costs_a_large_body_few_iterations() {
    let posed = Posed::new(&Body::new(25), Law::Signorini);
    let [one, two] = [1, 2].map(|threads| {
        let (mut solver, mut x) = (posed.solver().unwrap(), vec![0.0; posed.problem.n]);
        solver.options_mut().linear_solver = LinearMethod::Iterative;
        solver.options_mut().threads = threads;
        assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
        assert!(posed.error(&x) <= 1.0);
        solver.statistics().linear_iterations
    });
    assert!(one <= 80 && 4 * two <= 5 * one, "{one}, {two}");
}
