//! The same input and thread count give the same bits, on problems large enough to use threads.

use scdvi::terms::Term;
use scdvi::{LinearMethod, Outcome, Pattern, Solver};

const SIDE: usize = 120;
const N: usize = SIDE * SIDE;

/// Convection and diffusion on a grid, with a cone on every three unknowns or with bounds.
fn solver(drift: f64, has_cones: bool) -> Solver<'static> {
    let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
    let stencil = [
        (0, 4.1),
        (-1, drift - 1.0),
        (1, -drift - 1.0),
        (SIDE as isize, -1.0),
        (-(SIDE as isize), -1.0),
    ];
    for row in 0..N {
        for (distance, value) in stencil {
            if let Some(column) = row
                .checked_add_signed(distance)
                .filter(|&column| column < N)
            {
                rows.push(row);
                columns.push(column);
                values.push(value);
            }
        }
    }
    let offset: Vec<_> = (0..N).map(|i| (0.001 * i as f64).sin() - 0.5).collect();
    let mut solver = Solver::new(N).unwrap();
    solver
        .set_pattern(Pattern::triplets(&rows, &columns))
        .unwrap();
    solver.set_affine_sparse(&values, &offset).unwrap();
    let term = match has_cones {
        true => Term::cone(3, &[0.5; N / 3]),
        false => Term::bounds(&[0.0; N], &[10.0; N]),
    };
    solver.add(0, term.unwrap()).unwrap();
    solver
}

fn solution(solver: &mut Solver, start: f64) -> Vec<u64> {
    let mut x = vec![start; N];
    assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
    x.into_iter().map(f64::to_bits).collect()
}

#[test]
fn new_and_used_solvers_give_the_same_bits() {
    for (drift, has_cones, linear_solver, threads) in [
        (0.0, false, LinearMethod::Direct, 1),
        (0.0, true, LinearMethod::Direct, 3),
        (0.3, false, LinearMethod::Direct, 2),
        (0.0, false, LinearMethod::Iterative, 2),
        (0.3, true, LinearMethod::Auto, 2),
    ] {
        let [mut used, mut new] = [(); 2].map(|()| {
            let mut solver = solver(drift, has_cones);
            solver.options_mut().linear_solver = linear_solver;
            solver.options_mut().threads = threads;
            solver
        });
        solution(&mut used, 5.0);
        let is_same = solution(&mut used, 0.0) == solution(&mut new, 0.0);
        assert!(is_same, "{linear_solver:?} on {threads} threads");
    }
}
