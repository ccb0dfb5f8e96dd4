//! A host that uses the public Rust interface of release 1.0. It panics at a wrong answer or status.

use std::cell::Cell;

use scdvi::terms::{ActiveSet, L1, MetricKind, Polyhedra, ProxPoint, Term};
use scdvi::{
    Checked, Combine, DerivativeCheck, Error, Fallback, HostSolver, InclusionForm, LinearMethod,
    LinearSystem, Method, Metric, OptionInfo, OptionRange, Options, Outcome, Pattern, Products,
    Progress, Refusal, Reply, Result, Smoothness, Solver, Statistics, Symmetry,
};

const INF: f64 = f64::INFINITY;

/// With x ≥ 0, `cubic` has this solution, where f is (0, 0, 2.5).
const SOLUTION: [f64; 3] = [2.0, 1.0, 0.0];
const START: [f64; 3] = [1.0; 3];

/// The tridiagonal pattern, by columns or by rows.
const STARTS: [i32; 4] = [0, 2, 5, 7];
const INDICES: [i32; 7] = [0, 1, 0, 1, 2, 1, 2];

/// x³ + A x − c, where A has 2 on its diagonal and −1 beside it.
fn cubic(x: &[f64], f: &mut [f64]) -> Reply {
    f[0] = x[0].powi(3) + 2.0 * x[0] - x[1] - 11.0;
    f[1] = x[1].powi(3) + 2.0 * x[1] - x[0] - x[2] - 1.0;
    f[2] = x[2].powi(3) + 2.0 * x[2] - x[1] + 3.5;
    Ok(())
}

fn diagonal(x: &[f64], out: &mut [f64]) -> Reply {
    for (out, x) in out.iter_mut().zip(x) {
        *out = 3.0 * x * x + 2.0;
    }
    Ok(())
}

fn sparse(x: &[f64], values: &mut [f64]) -> Reply {
    let mut d = [0.0; 3];
    diagonal(x, &mut d)?;
    values.copy_from_slice(&[d[0], -1.0, -1.0, d[1], -1.0, -1.0, d[2]]);
    Ok(())
}

fn product(x: &[f64], v: &[f64], out: &mut [f64]) -> Reply {
    diagonal(x, out)?;
    out[0] = out[0] * v[0] - v[1];
    out[1] = out[1] * v[1] - v[0] - v[2];
    out[2] = out[2] * v[2] - v[1];
    Ok(())
}

fn dense(x: &[f64], out: &mut [f64]) -> Reply {
    for (j, column) in out.chunks_mut(3).enumerate() {
        product(x, &[0, 1, 2].map(|i| f64::from(i == j)), column)?;
    }
    Ok(())
}

fn nonnegative<'a>() -> Result<Solver<'a>> {
    let mut solver = Solver::new(3)?;
    solver.set_function(cubic);
    solver.add(0, Term::bounds(&[0.0; 3], &[INF; 3])?)?;
    Ok(solver)
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-6;
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{found:?} is not {expected:?}"
    );
}

#[track_caller]
fn assert_solves(solver: &mut Solver, expected: &[f64]) {
    let mut x = vec![1.0; solver.size()];
    assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
    assert_near(&x, expected);
}

fn jacobians() -> Result<()> {
    let forms: [fn(&mut Solver) -> Result<()>; 9] = [
        |_| Ok(()),
        |solver| Ok(solver.set_jacobian_dense(dense)),
        |solver| Ok(solver.set_jacobian_dense_differences()),
        |solver| {
            solver.set_pattern(Pattern::csc(&INDICES, &STARTS))?;
            Ok(solver.set_jacobian_sparse(sparse))
        },
        |solver| {
            solver.set_pattern(Pattern::csr(&STARTS, &INDICES))?;
            Ok(solver.set_jacobian_sparse_differences())
        },
        |solver| {
            let (rows, columns) = ([1_i64, 2, 3, 2, 3], [1, 2, 3, 1, 2]);
            solver.set_pattern(Pattern::triplets(&rows, &columns).one_based().triangle())?;
            Ok(solver.set_jacobian_sparse(|x, values| {
                values[3..].fill(-1.0);
                diagonal(x, &mut values[..3])
            }))
        },
        |solver| {
            solver.set_pattern(Pattern::csc(&INDICES, &STARTS))?;
            Ok(solver.set_jacobian_low_rank(1, |x, values, u, v| {
                sparse(x, values)?;
                (u[0], v[0], values[0]) = (1.0, 1.0, values[0] - 1.0);
                Ok(())
            }))
        },
        |solver| {
            let products = Products::new(product).transpose(product).diagonal(diagonal);
            Ok(solver.set_jacobian_product(products))
        },
        |solver| Ok(solver.set_jacobian_product(Products::differences())),
    ];
    for form in forms {
        let mut solver = nonnegative()?;
        form(&mut solver)?;
        assert_solves(&mut solver, &SOLUTION);
    }
    Ok(())
}

fn affine_data() -> Result<()> {
    let mut solver = Solver::new(2)?;
    solver.add(0, Term::bounds(&[0.0; 2], &[INF; 2])?)?;
    solver.set_affine_dense(&[2.0, 1.0, 1.0, 2.0], &[-2.0, 1.0])?;
    assert_solves(&mut solver, &[1.0, 0.0]);
    solver.options_mut().warm_start = true;
    solver.set_affine_offset(&[-4.0, -5.0])?;
    assert_solves(&mut solver, &[1.0, 2.0]);
    solver.set_pattern(Pattern::triplets(&[0_usize, 1], &[0, 1]))?;
    solver.set_affine_sparse(&[2.0, 4.0], &[2.0, -2.0])?;
    assert_solves(&mut solver, &[0.0, 0.5]);
    solver.clear_terms();
    assert_solves(&mut solver, &[-1.0, 0.5]);
    Ok(())
}

/// With f(x) = x − z, the solution is the prox at z.
#[track_caller]
fn assert_prox(term: Term, z: &[f64], expected: &[f64]) -> Result<()> {
    let z = z.to_vec();
    let mut solver = Solver::new(term.unknowns())?;
    solver.set_function(move |x, f| {
        for i in 0..z.len() {
            f[i] = x[i] - z[i];
        }
        Ok(())
    });
    solver.add(0, term)?;
    assert_solves(&mut solver, expected);
    Ok(())
}

fn built_in_terms() -> Result<()> {
    let l1 = L1 {
        weight: Some(&[1.0, 1.0]),
        center: Some(&[0.0, 2.0]),
        lower: None,
        upper: Some(&[1.5, INF]),
    };
    assert_prox(Term::l1(2, l1)?, &[3.0, 2.5], &[1.5, 2.0])?;
    let half_plane = Polyhedra {
        blocks: 1,
        size: 2,
        rows: 1,
        matrix: &[1.0, 1.0],
        row_lower: None,
        row_upper: Some(&[1.0]),
        l1: L1::default(),
    };
    assert_prox(Term::polyhedron(half_plane)?, &[3.0, 0.0], &[2.0, -1.0])?;
    let kinked = Term::piecewise_linear(1, 2, &[0.0, 1.0], &[-1.0, 0.5, 2.0])?;
    assert_prox(kinked, &[4.0], &[2.0])?;
    assert_prox(Term::simplex(2, &[1.0])?, &[1.0, 0.5], &[0.75, 0.25])?;
    assert_prox(Term::ball(2, &[1.0], None)?, &[3.0, 4.0], &[0.6, 0.8])?;
    let shifted = Term::norm(2, &[2.5], Some(&[1.0, 0.0]))?;
    assert_prox(shifted, &[4.0, 4.0], &[2.5, 2.0])?;
    assert_prox(Term::cone(2, &[1.0])?, &[1.0, 3.0], &[2.0, 2.0])?;
    assert_prox(Term::coulomb(2, &[0.5])?, &[2.0, -3.0], &[2.0, -1.0])?;
    assert_prox(Term::psd_cone(1, 2)?, &[2.0, 0.0, -1.0], &[2.0, 0.0, 0.0])
}

fn custom_terms() -> Result<()> {
    let is_free = |_: ProxPoint, d: &[f64], g: &mut [f64]| {
        g[0] = f64::from(d[0] > 0.0);
        Ok(())
    };
    let queries = [
        ActiveSet::differences(),
        ActiveSet::diagonal(is_free),
        ActiveSet::dense(is_free),
        ActiveSet::normals(|_, d, normals| {
            normals[0] = 1.0;
            Ok(usize::from(d[0] == 0.0))
        }),
        ActiveSet::pair(|_, d, pair| {
            pair[usize::from(d[0] == 0.0)] = 1.0;
            Ok(())
        }),
    ];
    let metrics = [MetricKind::Diagonal, MetricKind::Scalar];
    for (query, metric) in queries.into_iter().zip(metrics.into_iter().cycle()) {
        let prox = |point: ProxPoint, d: &mut [f64]| {
            assert!(point.block < 3 && point.metric[0] > 0.0);
            d[0] = point.z[0].max(0.0);
            Ok(())
        };
        let mut solver = Solver::new(3)?;
        solver.set_function(cubic);
        solver.add(0, Term::custom(3, 1, metric, prox, query)?)?;
        assert_solves(&mut solver, &SOLUTION);
    }
    Ok(())
}

fn methods() -> Result<()> {
    for method in [
        Method::Auto,
        Method::Newton,
        Method::Heuristic,
        Method::Hybrid,
        Method::ForwardBackward,
        Method::DouglasRachford,
        Method::ProjectionProximal,
        Method::GoldenRatio,
    ] {
        let mut solver = nonnegative()?;
        solver.set_jacobian_dense(dense);
        solver.options_mut().method = method;
        solver.options_mut().absolute_tolerance = 1e-8;
        assert_solves(&mut solver, &SOLUTION);
    }
    for fallback in [
        Fallback::ProjectionProximal,
        Fallback::ForwardBackward,
        Fallback::DouglasRachford,
        Fallback::Host,
    ] {
        let mut solver = nonnegative()?;
        solver.set_fallback(|x, next| {
            cubic(x, next)?;
            for (next, x) in next.iter_mut().zip(x) {
                *next = (x - 0.05 * *next).max(0.0);
            }
            Ok(())
        });
        solver.options_mut().method = Method::Hybrid;
        solver.options_mut().fallback = fallback;
        assert_solves(&mut solver, &SOLUTION);
        solver.clear_fallback();
    }
    Ok(())
}

fn options() -> Result<()> {
    let mut solver = nonnegative()?;
    solver.set_pattern(Pattern::csc(&INDICES, &STARTS))?;
    solver.set_jacobian_sparse(sparse);
    let options: &mut Options = solver.options_mut();
    options.metric = Metric::Scalar;
    options.gamma = 0.0;
    options.relative_tolerance = 1e-9;
    options.reduction_tolerance = 1e-9;
    options.time_limit = 60.0;
    options.stay_in_bounds = true;
    options.linear_solver = LinearMethod::Iterative;
    options.symmetry = Symmetry::Symmetric;
    options.threads = 2;
    assert_solves(&mut solver, &SOLUTION);

    solver.options_mut().set("linear_solver", "direct")?;
    assert_eq!(solver.options().linear_solver, LinearMethod::Direct);
    assert_eq!(solver.options().get("threads")?, "2");
    let mut copy = Options::default();
    for OptionInfo { name, help, .. } in Options::LIST {
        assert!(!help.is_empty());
        copy.set(name, &solver.options().get(name)?)?;
    }
    assert_eq!(&copy, solver.options());
    let flag = Options::LIST.iter().find(|info| info.name == "warm_start");
    assert_eq!(flag.map(|info| info.range), Some(OptionRange::Flag));
    Ok(())
}

fn results() -> Result<()> {
    let (mut solver, mut out) = (nonnegative()?, [0.0; 3]);
    solver.set_jacobian_dense(dense);
    assert_solves(&mut solver, &SOLUTION);
    let statistics: Statistics = *solver.statistics();
    assert!(statistics.residual <= 1e-6 && statistics.seconds >= 0.0);
    assert!(statistics.function_evaluations > 0 && statistics.jacobian_evaluations > 0);
    let iterations = statistics.iterations as f64;
    assert_eq!(statistics.get("iterations"), Some(iterations));
    solver.residual(&mut out)?;
    assert_near(&out, &[0.0; 3]);
    solver.subgradient(&mut out)?;
    assert_near(&out, &[0.0, 0.0, -2.5]);
    solver.active_set(&mut out)?;
    assert_near(&out, &[1.0, 1.0, 0.0]);

    // On the free unknowns the Jacobian is [14 −1; −1 5].
    let (change, response) = ([69.0, 0.0, 0.0], [-5.0, -1.0, 0.0]);
    let smoothness = solver.sensitivity(1, &change, &mut out)?;
    assert_near(&out, &response);
    match smoothness {
        Smoothness::Smooth => {}
        Smoothness::Kink { unknown } => panic!("a kink at {unknown:?}"),
    }
    let smoothness = solver.sensitivity_adjoint(1, &change, &mut out)?;
    assert_near(&out, &response);
    assert_eq!(smoothness, Smoothness::Smooth);

    assert!(solver.check_derivatives(&START)?.passed());
    solver.set_jacobian_dense(|x, out| dense(x, out).map(|()| out[1] = 7.0));
    let check: DerivativeCheck = solver.check_derivatives(&START)?;
    assert_eq!(check.matrix, Checked::Jacobian);
    assert_eq!((check.passed(), check.row, check.column), (false, 1, 0));
    Ok(())
}

fn endings() -> Result<()> {
    let (lines, seen) = (Cell::new(0), Cell::new(0));
    let mut solver = nonnegative()?;
    solver.set_log(|_: &str| Ok(lines.set(lines.get() + 1)));
    solver.set_monitor(|progress: &Progress| {
        assert!(progress.x.len() == 3 && !progress.stage.is_empty() && progress.residual >= 0.0);
        seen.set(progress.iteration);
        match progress.iteration {
            0 => Ok(()),
            _ => Err(Refusal::Stop),
        }
    });
    assert_eq!(solver.solve(&mut [9.0; 3])?, Outcome::Stopped);
    assert!(lines.get() > 0 && seen.get() == 1);
    solver.clear_monitor();
    solver.clear_log();
    solver.options_mut().max_iterations = 1;
    assert_eq!(solver.solve(&mut [9.0; 3])?, Outcome::IterationLimit);
    *solver.options_mut() = Options::default();
    solver.options_mut().time_limit = 0.0;
    assert_eq!(solver.solve(&mut [9.0; 3])?, Outcome::TimeLimit);

    let mut solver = Solver::new(1)?;
    solver.set_function(|x, f| Ok(f[0] = x[0] * x[0] + 1.0));
    assert_eq!(solver.solve(&mut [1.0])?, Outcome::Stalled);
    solver.set_function(|x, f| match x[0] > 0.0 {
        true => Ok(f[0] = x[0].ln() + 3.0),
        false => Err(Refusal::Undefined),
    });
    assert_solves(&mut solver, &[(-3.0_f64).exp()]);
    Ok(())
}

fn errors() -> Result<()> {
    let mut solver = Solver::new(1)?;
    assert!(matches!(solver.solve(&mut [0.0]), Err(Error::State(_))));
    let crossed = Term::bounds(&[1.0], &[0.0]);
    assert!(matches!(crossed, Err(Error::Argument(_))));
    let unknown = solver.options_mut().set("no_such_option", "1");
    assert!(matches!(unknown, Err(Error::Argument(_))));
    solver.set_function(|_, _| Err(Refusal::Undefined));
    let undefined = solver.solve(&mut [0.0]);
    assert!(matches!(undefined, Err(Error::Evaluation(_))));
    Ok(())
}

/// Gauss-Seidel sweeps on the free unknowns.
struct Sweeps<'a>(&'a Cell<u32>);

impl HostSolver for Sweeps<'_> {
    fn set_up(&mut self, system: &LinearSystem) -> Reply {
        let mut g = [0.0; 3];
        assert_eq!(system.apply_active_set(&[1.0; 3], &mut g), Ok(()));
        assert_near(&g, system.g);
        Ok(())
    }

    fn solve(&mut self, system: &LinearSystem, rhs: &[f64], _: f64, out: &mut [f64]) -> Reply {
        self.0.set(self.0.get() + 1);
        let (mut pivots, mut image) = ([0.0; 3], [0.0; 3]);
        diagonal(system.x, &mut pivots)?;
        for i in (0..300).map(|k| k % 3).filter(|&i| system.g[i] > 0.0) {
            let shift = system.shift * system.metric[i];
            product(system.x, out, &mut image)?;
            out[i] += (rhs[i] - image[i] - shift * out[i]) / (pivots[i] + shift);
        }
        Ok(())
    }
}

fn host_algebra() -> Result<()> {
    let calls = Cell::new(0);
    let mut solver = nonnegative()?;
    solver.set_jacobian_product(Products::new(product));
    solver.set_linear_solver(Sweeps(&calls));
    assert_solves(&mut solver, &SOLUTION);
    assert!(calls.take() > 0);
    solver.set_preconditioner(Sweeps(&calls));
    assert_solves(&mut solver, &SOLUTION);
    assert!(calls.take() > 0);
    solver.clear_linear_solver();

    // With one process, each value is its own sum and maximum.
    solver.set_reduction(|combine, _| match combine {
        Combine::Sum | Combine::Max => Ok(calls.set(calls.get() + 1)),
    });
    assert_solves(&mut solver, &SOLUTION);
    assert!(calls.take() > 0);
    solver.clear_reduction();
    assert_solves(&mut solver, &SOLUTION);
    assert_eq!(calls.get(), 0);
    Ok(())
}

/// 0 = x³ − 8, as a general inclusion.
fn inclusions() -> Result<()> {
    let on_graph = |x: &[f64], x_hat: &mut [f64], y_hat: &mut [f64]| {
        (x_hat[0], y_hat[0]) = (x[0], x[0].powi(3) - 8.0);
        Ok(())
    };
    let mut solver = Solver::new(1)?;
    solver.set_inclusion_dense(InclusionForm::Adjoint, on_graph, |x, _, a, b| {
        Ok((a[0], b[0]) = (3.0 * x[0] * x[0], 1.0))
    });
    assert_solves(&mut solver, &[2.0]);
    solver.set_pattern(Pattern::triplets(&[0_i32], &[0]))?;
    solver.set_inclusion_sparse(InclusionForm::Primal, on_graph, |x, _, a, b| {
        Ok((a[0], b[0]) = (1.0, 3.0 * x[0] * x[0]))
    });
    assert_solves(&mut solver, &[2.0]);
    Ok(())
}

fn main() -> Result<()> {
    jacobians()?;
    affine_data()?;
    built_in_terms()?;
    custom_terms()?;
    methods()?;
    options()?;
    results()?;
    endings()?;
    errors()?;
    host_algebra()?;
    inclusions()?;
    println!("compat: the Rust host passed");
    Ok(())
}
