//! Elastic-plastic torsion, whose free boundary creeps under active-set steps.

use scdvi::terms::Term;
use scdvi::{Pattern, Solver};

use super::*;

/// −Δx = load on the unit square, with |x| at most the distance to the boundary.
struct Torsion {
    rows: Vec<i64>,
    columns: Vec<i64>,
    values: Vec<f64>,
    limit: Vec<f64>,
}

impl Torsion {
    fn new(side: i64) -> Self {
        let (mut rows, mut columns, mut values, mut limit) = (vec![], vec![], vec![], vec![]);
        let cells = (side + 1) as f64;
        for (i, j) in (0..side).flat_map(|i| (0..side).map(move |j| (i, j))) {
            limit.push((i + 1).min(j + 1).min(side - i).min(side - j) as f64 / cells);
            for (k, l) in [(i, j), (i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)] {
                if (0..side).contains(&k) && (0..side).contains(&l) {
                    rows.push(i * side + j);
                    columns.push(k * side + l);
                    values.push(cells * cells * if (k, l) == (i, j) { 4.0 } else { -1.0 });
                }
            }
        }
        Self {
            rows,
            columns,
            values,
            limit,
        }
    }

    fn f(&self, load: f64, x: &[f64], out: &mut [f64]) {
        out.fill(-load);
        for ((&row, &column), value) in self.rows.iter().zip(&self.columns).zip(&self.values) {
            out[row as usize] += value * x[column as usize];
        }
    }

    fn solver(&self, load: f64) -> Solver<'_> {
        let mut solver = Solver::new(self.limit.len()).unwrap();
        solver
            .set_pattern(Pattern::triplets(&self.rows, &self.columns))
            .unwrap();
        solver.set_function(move |x, out| {
            self.f(load, x, out);
            Ok(())
        });
        solver.set_jacobian_sparse(|_, out| {
            out.copy_from_slice(&self.values);
            Ok(())
        });
        let lower: Vec<_> = self.limit.iter().map(|limit| -limit).collect();
        solver
            .add(0, Term::bounds(&lower, &self.limit).unwrap())
            .unwrap();
        solver
    }

    /// Every unknown is exactly on its bound and pressed against it, or else in balance.
    fn check(&self, load: f64, x: &[f64]) {
        let mut f = x.to_vec();
        self.f(load, x, &mut f);
        for ((x, f), limit) in x.iter().zip(&f).zip(&self.limit) {
            assert!(x.abs() <= *limit);
            assert!(
                f.abs() < 1e-6 || (x == limit && *f < 0.0),
                "{x} {limit} {f}"
            );
        }
    }
}

#[test]
fn the_number_of_factorizations_does_not_grow_with_the_grid() {
    for side in [63, 127, 255] {
        let torsion = Torsion::new(side);
        let mut solver = torsion.solver(5.0);
        let start = vec![0.0; torsion.limit.len()];
        let (x, stages) = solve_in_stages(&mut solver, &start);
        torsion.check(5.0, &x);
        assert_eq!(stages, ["newton+sweeps"]);
        assert!(solver.statistics().factorizations <= 8, "{side}");

        // A low-rank part, though it is zero, rules out sweeps.
        solver.set_jacobian_low_rank(1, |_, values, _, _| {
            values.copy_from_slice(&torsion.values);
            Ok(())
        });
        let (x, stages) = solve_in_stages(&mut solver, &start);
        torsion.check(5.0, &x);
        assert_eq!(stages, ["newton", "interior", "newton"]);
        assert!(solver.statistics().factorizations <= 16, "{side}");
    }
}

#[test]
fn sweeps_serve_a_nonlinear_f() {
    let torsion = Torsion::new(127);
    let reaction = |x: f64| (8.0 * x).exp();
    let mut solver = torsion.solver(0.0);
    solver.set_function(|x, out| {
        torsion.f(15.0, x, out);
        (out.iter_mut().zip(x)).for_each(|(out, &x)| *out += reaction(x));
        Ok(())
    });
    solver.set_jacobian_sparse(|x, out| {
        for (k, (&row, &column)) in torsion.rows.iter().zip(&torsion.columns).enumerate() {
            out[k] = torsion.values[k] + f64::from(row == column) * 8.0 * reaction(x[row as usize]);
        }
        Ok(())
    });
    let (x, stages) = solve_in_stages(&mut solver, &vec![0.0; torsion.limit.len()]);
    let mut f = x.clone();
    torsion.f(15.0, &x, &mut f);
    for ((x, f), limit) in x.iter().zip(f).zip(&torsion.limit) {
        assert!((x - (x - f - reaction(*x)).clamp(-limit, *limit)).abs() < 1e-5);
    }
    assert_eq!(stages, ["newton", "newton+sweeps"]);
    assert!(solver.statistics().iterations <= 10);
}

#[test]
fn a_warm_start_takes_a_few_newton_steps() {
    let torsion = Torsion::new(127);
    let (start, _) = solve_in_stages(&mut torsion.solver(5.0), &vec![0.0; torsion.limit.len()]);
    for load in [4.9, 5.1] {
        let mut solver = torsion.solver(load);
        let (x, stages) = solve_in_stages(&mut solver, &start);
        torsion.check(load, &x);
        assert_eq!(stages, ["newton"]);
        assert!(solver.statistics().iterations <= 5, "{load}");
    }
}

/// A sheet that starts flat on its floor, with one edge lifted to an arch of this height. `tension`
/// turns a slope into a force. Returns the iterations with products alone.
fn lift_sheet(height: f64, tension: fn(f64) -> f64) -> u64 {
    const SIDE: i64 = 31;
    let (cells, n) = ((SIDE + 1) as f64, (SIDE * SIDE) as usize);
    let f = move |x: &[f64], out: &mut [f64]| {
        let at = |i: i64, j: i64| match (i, j) {
            (-1, _) => height * (std::f64::consts::PI * (j + 1) as f64 / cells).sin(),
            (0..SIDE, 0..SIDE) => x[(i * SIDE + j) as usize],
            _ => 0.0,
        };
        for (k, out) in (0..).zip(out) {
            let (i, j) = (k / SIDE, k % SIDE);
            *out = [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
                .map(|(l, m)| tension(cells * (at(i, j) - at(l, m))))
                .iter()
                .sum();
        }
    };
    let floor = vec![0.0; n];
    let mut solver = Solver::new(n).unwrap();
    solver.set_function(move |x, out| {
        f(x, out);
        Ok(())
    });
    solver.set_jacobian_product(scdvi::Products::differences());
    let bounds = Term::bounds(&floor, &vec![f64::INFINITY; n]).unwrap();
    solver.add(0, bounds).unwrap();
    let (x, stages) = solve_in_stages(&mut solver, &floor);
    let mut forces = x.clone();
    f(&x, &mut forces);
    assert!(x.iter().zip(forces).all(|(x, f)| x.min(f).abs() < 1e-6));
    assert_eq!(stages, ["newton"]);
    solver.statistics().iterations
}

#[test]
fn a_start_that_lies_flat_on_its_bounds_lifts_off_at_once() {
    assert!(lift_sheet(0.2, |slope| slope) <= 4);
}

#[test]
fn steps_are_shortened_where_f_bends() {
    for height in [0.1, 0.2, 0.3, 0.4] {
        assert!(lift_sheet(height, |slope| slope / slope.hypot(1.0)) <= 9);
    }
}

#[test]
fn the_same_bounds_as_a_custom_term_solve_too() {
    let torsion = Torsion::new(63);
    let n = torsion.limit.len();
    let mut solver = torsion.solver(5.0);
    let limits = custom_box(n, |i| (-torsion.limit[i], torsion.limit[i]));
    solver.add(0, limits).unwrap();
    torsion.check(5.0, &solve_in_stages(&mut solver, &vec![0.0; n]).0);
    assert!(
        solver.statistics().iterations <= 30,
        "{:?}",
        solver.statistics()
    );
}

#[test]
fn affine_data_on_a_modest_grid_takes_sweeps_and_few_steps() {
    let torsion = Torsion::new(127);
    let n = torsion.limit.len();
    let mut solver = torsion.solver(5.0);
    solver
        .set_affine_sparse(&torsion.values, &vec![-5.0; n])
        .unwrap();
    let (x, stages) = solve_in_stages(&mut solver, &vec![0.0; n]);
    torsion.check(5.0, &x);
    assert_eq!(stages, ["newton+sweeps"]);
    assert!(solver.statistics().iterations <= 7);
}
