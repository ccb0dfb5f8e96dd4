//! The interior path, on each term and through each linear solver.

use fastrand::Rng;
use scdvi::{HostSolver, LinearMethod, LinearSystem, Method, Pattern, Products, Refusal, Reply};

use super::planted::{KINDS, Kind, Planted};
use super::*;

/// Solves by the default method, in few iterations. Says whether it took the path.
fn takes_the_path(problem: &Planted, solver: &mut Solver, label: &str) -> bool {
    let (x, stages) = solve_in_stages(solver, &vec![0.0; solver.size()]);
    let iterations = solver.statistics().iterations;
    assert!(problem.error(&x) < 1e-5, "{label}: {}", problem.error(&x));
    assert!(
        iterations <= 50,
        "{label}: {iterations} iterations in {stages:?}"
    );
    stages.contains(&"interior")
}

#[test]
fn each_term_is_solved_where_newton_steps_alone_fail() {
    for kind in KINDS {
        let mut rescues = 0;
        for seed in 0..6 {
            let problem = Planted::new(seed, &[kind; 14], seed % 2 == 0);
            let mut solver = problem.solver();
            let took_path = takes_the_path(&problem, &mut solver, &format!("{kind:?} {seed}"));
            solver.options_mut().method = Method::Newton;
            solver.options_mut().max_iterations = 50;
            let start = vec![0.0; solver.size()];
            rescues +=
                u32::from(took_path && solve_from(&mut solver, &start).0 != Outcome::Converged);
        }
        assert!(rescues >= 1, "{kind:?}");
    }
}

#[test]
fn large_round_blocks_are_solved_by_their_borders() {
    for seed in 0..4 {
        let kinds = [Kind::Cone, Kind::Simplex, Kind::Ball, Kind::Norm].map(|kind| (kind, 50));
        // Newton steps would solve the large blocks alone.
        let kinds = [&kinds[..], &KINDS.repeat(4)].concat();
        let problem = Planted::new(seed, &kinds, seed % 2 == 0);
        assert!(takes_the_path(&problem, &mut problem.solver(), "borders"));
    }
}

/// Divides by the diagonal that the library adds, plus the metric.
struct Jacobi;

impl HostSolver for Jacobi {
    fn set_up(&mut self, _: &LinearSystem) -> Reply {
        Ok(())
    }

    fn solve(&mut self, system: &LinearSystem, rhs: &[f64], _: f64, out: &mut [f64]) -> Reply {
        for (i, out) in out.iter_mut().enumerate() {
            *out = rhs[i] * system.g[i] / system.metric[i];
        }
        Ok(())
    }
}

#[test]
fn a_mix_of_all_terms_is_solved_through_every_linear_solver() {
    for seed in 0..4 {
        for kinds in [KINDS.repeat(2), vec![(Kind::Box, 60)]] {
            let problem = Planted::new(seed, &kinds, seed % 2 == 0);
            let n = problem.offset.len();
            let (rows, columns): (Vec<_>, Vec<_>) = (0..n * n).map(|k| (k % n, k / n)).unzip();
            for way in ["dense", "sparse", "multigrid", "products", "host"] {
                let mut solver = problem.solver();
                if way == "sparse" || way == "multigrid" {
                    solver
                        .set_pattern(Pattern::triplets(&rows, &columns))
                        .unwrap();
                    solver
                        .set_affine_sparse(&problem.matrix, &problem.offset)
                        .unwrap();
                }
                match way {
                    "multigrid" => solver.options_mut().linear_solver = LinearMethod::Iterative,
                    "host" => solver.set_preconditioner(Jacobi),
                    "products" => {
                        solver.set_function(|x, out| {
                            out.copy_from_slice(&affine(&problem.matrix, &problem.offset, x));
                            Ok(())
                        });
                        solver.set_jacobian_product(Products::new(|_, v, out| {
                            out.copy_from_slice(&affine(&problem.matrix, &vec![0.0; n], v));
                            Ok(())
                        }));
                    }
                    _ => {}
                }
                // Sweeps solve some of the symmetric ones.
                let took_path = takes_the_path(&problem, &mut solver, way);
                assert!(took_path || seed % 2 == 0, "{way} {seed}");
            }
        }
    }
}

/// The optimality system of a degenerate, badly scaled linear program min cᵀx, A x = b, x ≥ 0,
/// with one equation stated twice and a last unknown that appears nowhere.
#[test]
fn a_linear_program_with_an_empty_and_a_repeated_equation_is_solved_exactly() {
    let (columns, rows) = (240, 100);
    let n = columns + rows + 1;
    for seed in 0..3 {
        let rng = &mut Rng::with_seed(seed);
        let mut matrix = vec![0.0; n * n];
        for j in (0..columns).flat_map(|j| [j; 4]) {
            let (i, entry) = (
                columns + rng.usize(1..rows),
                (rng.f64() - 0.3) * 1e3f64.powf(rng.f64()),
            );
            for i in [i, if i == columns + 1 { columns } else { i }] {
                (matrix[i + n * j], matrix[j + n * i]) = (entry, -entry);
            }
        }
        let (mut planted, mut costs) = (draw(rng, n), vec![0.0; n]);
        for j in 0..columns {
            let size = 1.0 + rng.f64();
            (planted[j], costs[j]) = if j % 4 == 0 {
                (size, 0.0)
            } else {
                (0.0, -size)
            };
        }
        let offset: Vec<_> = affine(&matrix, &costs, &planted)
            .iter()
            .map(|c| -c)
            .collect();
        let mut solver = Solver::new(n).unwrap();
        solver.set_affine_dense(&matrix, &offset).unwrap();
        let bounds = Term::bounds(&vec![0.0; columns], &vec![INF; columns]);
        solver.add(0, bounds.unwrap()).unwrap();
        let (x, stages) = solve_in_stages(&mut solver, &vec![0.0; n]);
        let f = affine(&matrix, &offset, &x);
        assert!(complementarity_error(&x[..columns], &f) < 1e-5, "{seed}");
        assert!(f[columns..].iter().all(|f| f.abs() < 1e-5), "{seed}");
        assert!((0..columns).all(|j| x[j] == 0.0 || f[j] < 1e-5), "{seed}");
        assert!(
            stages.contains(&"interior") && solver.statistics().iterations <= 30,
            "{seed} {stages:?}"
        );
    }
}

#[test]
fn a_nonlinear_f_is_evaluated_within_its_bounds_and_seldom() {
    for seed in 0..4 {
        let problem = Planted::new(seed, &[(Kind::Simplex, 5); 9], false);
        let f = |x: &[f64]| -> Vec<f64> {
            let linear = affine(&problem.matrix, &problem.offset, x);
            (linear.iter().zip(x))
                .map(|(f, x)| f + 0.1 * x.powf(2.5))
                .collect()
        };
        let mut solver = problem.solver();
        solver.options_mut().stay_in_bounds = true;
        solver.set_function(|x, out| {
            assert!(x.iter().all(|&x| x >= 0.0));
            out.copy_from_slice(&f(x));
            // Far from the simplices, where the path may begin, f is not defined.
            x.iter()
                .all(|&x| x < 3.0)
                .then_some(())
                .ok_or(Refusal::Undefined)
        });
        solver.set_jacobian_dense(|x, out| {
            out.copy_from_slice(&problem.matrix);
            for (entry, x) in out.iter_mut().step_by(x.len() + 1).zip(x) {
                *entry += 0.25 * x.powf(1.5);
            }
            Ok(())
        });
        let (x, stages) = solve_in_stages(&mut solver, &[0.2; 45]);
        for (mix, costs) in x.chunks(5).zip(f(&x).chunks(5)) {
            let least = costs.iter().fold(INF, |a, &b| a.min(b));
            let regrets = mix.iter().zip(costs).map(|(x, cost)| x * (cost - least));
            assert!(regrets.sum::<f64>() < 1e-6 && (mix.iter().sum::<f64>() - 1.0).abs() < 1e-9);
        }
        let evaluations = solver.statistics().function_evaluations;
        assert!(
            stages.contains(&"interior") && evaluations <= 60,
            "{seed}: {evaluations} {stages:?}"
        );
    }
}
