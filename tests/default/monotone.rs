//! Monotone problems whose Jacobian is skew or singular, on terms other than a box.

use fastrand::Rng;
use scdvi::terms::{L1, Polyhedra, Term};

use super::*;

/// Both players' sets of mixed strategies, as simplices or as general polyhedra.
fn strategies<'a>(m: usize, as_polyhedra: bool) -> Term<'a> {
    if !as_polyhedra {
        return Term::simplex(m, &[1.0; 2]).unwrap();
    }
    let (ones, zeros) = (vec![1.0; 2 * m], vec![0.0; 2 * m]);
    let l1 = L1 {
        lower: Some(&zeros),
        ..L1::default()
    };
    let data = Polyhedra {
        blocks: 2,
        size: m,
        rows: 1,
        matrix: &ones,
        row_lower: Some(&[1.0; 2]),
        row_upper: Some(&[1.0; 2]),
        l1,
    };
    Term::polyhedron(data).unwrap()
}

#[test]
fn matrix_games_are_solved() {
    for (seed, m) in (0..12).zip([3, 5, 20, 50].into_iter().cycle()) {
        let (n, payoff) = (2 * m, draw(&mut Rng::with_seed(seed), m * m));
        let mut matrix = vec![0.0; n * n];
        for (k, &entry) in payoff.iter().enumerate() {
            let (row, column) = (k % m, m + k / m);
            (matrix[row + n * column], matrix[column + n * row]) = (entry, -entry);
        }
        for as_polyhedra in [false, true] {
            let (mut solver, zeros) = (Solver::new(n).unwrap(), vec![0.0; n]);
            solver.set_affine_dense(&matrix, &zeros).unwrap();
            solver.add(0, strategies(m, as_polyhedra)).unwrap();
            let (x, _) = solve_in_stages(&mut solver, &vec![1.0 / m as f64; n]);
            let costs = affine(&matrix, &zeros, &x);
            let best_replies = costs
                .chunks(m)
                .map(|costs| costs.iter().fold(INF, |a, &b| a.min(b)));
            assert!(best_replies.sum::<f64>().abs() < 1e-7, "{seed}");
            for mix in x.chunks(m) {
                assert!(
                    mix.iter().all(|&p| p >= 0.0) && (mix.iter().sum::<f64>() - 1.0).abs() < 1e-12
                );
            }
            assert!(solver.statistics().iterations < 150, "{seed}");
        }
    }
}

#[test]
fn a_lasso_with_fewer_rows_than_unknowns_is_solved() {
    let (rows, n) = (10, 30);
    for (seed, weight) in (0..9).zip([0.1, 0.01, 0.001].into_iter().cycle()) {
        let rng = &mut Rng::with_seed(seed);
        let (data, observed) = (draw(rng, rows * n), draw(rng, rows));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let columns = || data.chunks(rows);
        let matrix: Vec<_> = columns()
            .flat_map(|a| columns().map(move |b| dot(a, b)))
            .collect();
        let offset: Vec<_> = columns().map(|a| -dot(a, &observed)).collect();
        let mut solver = Solver::new(n).unwrap();
        solver.set_affine_dense(&matrix, &offset).unwrap();
        let l1 = L1 {
            weight: Some(&vec![weight; n]),
            ..L1::default()
        };
        solver.add(0, Term::l1(n, l1).unwrap()).unwrap();
        let (x, _) = solve_in_stages(&mut solver, &vec![0.0; n]);
        for (x, f) in x.iter().zip(affine(&matrix, &offset, &x)) {
            assert!((f + (x - f).clamp(-weight, weight)).abs() < 1e-7, "{seed}");
        }
    }
}
