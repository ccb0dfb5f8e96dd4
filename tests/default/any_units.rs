//! Well-conditioned problems with a planted solution, posed in any units.

use fastrand::Rng;
use scdvi::terms::{L1, Term};
use scdvi::{Outcome, Solver};

use super::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Affine,
    Exact,
    Differences,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Free,
    Bounded,
    L1,
    Cones,
}

/// In natural units, f(x) = M (x − solution) + bend(x) − bend(solution) + force, where M is the
/// identity plus a coupling of norm below one.
struct Planted {
    form: Form,
    kind: Kind,
    matrix: Vec<f64>,
    solution: Vec<f64>,
    force: Vec<f64>,
    start: Vec<f64>,
}

/// Increasing curves, with their slopes.
fn bend(i: usize, x: f64) -> [f64; 2] {
    match i % 3 {
        0 => [0.3 * x.powi(3), 0.9 * x * x],
        1 => [x.atan(), 1.0 / (1.0 + x * x)],
        _ => [0.3 * x.exp(), 0.3 * x.exp()],
    }
}

impl Planted {
    fn new(rng: &mut Rng, form: Form, kind: Kind) -> Self {
        let n = 3 * rng.usize(1..=5);
        let (density, is_triangular) = ([0.0, 0.15, 0.4, 1.0][rng.usize(..4)], rng.usize(..3) == 0);
        let mut matrix = draw(rng, n * n);
        for (k, entry) in matrix.iter_mut().enumerate() {
            let is_kept = rng.f64() < density && !(is_triangular && k % n > k / n);
            *entry *= f64::from(is_kept);
        }
        let largest_sum = |entry: &dyn Fn(usize, usize) -> f64| {
            let sums = (0..n).map(|i| (0..n).map(|j| entry(i, j).abs()).sum::<f64>());
            sums.fold(1.0, f64::max)
        };
        let norm = (largest_sum(&|i, j| matrix[i + n * j])
            * largest_sum(&|i, j| matrix[j + n * i]))
        .sqrt();
        for (k, entry) in matrix.iter_mut().enumerate() {
            *entry = 0.8 * *entry / norm + f64::from(k % (n + 1) == 0);
        }
        let (mut solution, mut force) = (Vec::new(), Vec::new());
        while solution.len() < n {
            let (size, push, sign) = (0.5 + rng.f64(), 0.1 + 0.8 * rng.f64(), rng.f64() - 0.5);
            let (cos, sin) = (6.0 * sign).sin_cos();
            let (x, f): (&[f64], &[f64]) = match (kind, rng.usize(..6)) {
                (Kind::Cones, 0) => (&[0.0; 3], &[push, 0.5 * push * cos, 0.0]),
                (Kind::Cones, 1 | 2) => (&[size, 0.5 * size * cos, 0.5 * size * sin], &[0.0; 3]),
                (Kind::Cones, _) => (
                    &[size, size * cos, size * sin],
                    &[push, -push * cos, -push * sin],
                ),
                (_, 0) => (&[0.0], &[0.0]),
                (Kind::Bounded | Kind::L1, 1) => (&[0.0], &[push]),
                (Kind::Bounded, 2) => (&[2.0], &[-push]),
                (Kind::Bounded, _) => (&[size], &[0.0]),
                (Kind::L1, _) => (&[size.copysign(sign)], &[-sign.signum()]),
                (Kind::Free, _) => (&[size.copysign(sign)], &[0.0]),
            };
            solution.extend(x);
            force.extend(f);
        }
        let start = (solution.iter().zip(draw(rng, n)))
            .map(|(&x, draw)| if x == 0.0 { draw } else { x * 3f64.powf(draw) })
            .collect();
        Self {
            form,
            kind,
            matrix,
            solution,
            force,
            start,
        }
    }

    /// A unit for each row or unknown. Those of one cone must be alike.
    fn draw_units(&self, mut unit: impl FnMut() -> f64) -> Vec<f64> {
        let block = if self.kind == Kind::Cones { 3 } else { 1 };
        (0..self.solution.len() / block)
            .flat_map(|_| vec![unit(); block])
            .collect()
    }

    /// Solves in these units, and returns the answer in the natural ones.
    fn solve(
        &self,
        rows: &[f64],
        units: &[f64],
        iterations: u64,
        start: &[f64],
    ) -> (Outcome, Vec<f64>) {
        let n = units.len();
        let scaled: Vec<_> = (0..n * n)
            .map(|k| rows[k % n] * self.matrix[k] / units[k / n])
            .collect();
        let constant = affine(&self.matrix, &vec![0.0; n], &self.solution);
        let offset: Vec<_> = (0..n)
            .map(|i| rows[i] * (self.force[i] - constant[i]))
            .collect();
        let mut solver = Solver::new(n).unwrap();
        solver.options_mut().max_iterations = iterations;
        if self.form == Form::Affine {
            solver.set_affine_dense(&scaled, &offset).unwrap();
        } else {
            solver.set_function(|x, out| {
                for (i, linear) in affine(&scaled, &offset, x).iter().enumerate() {
                    out[i] = linear
                        + rows[i] * (bend(i, x[i] / units[i])[0] - bend(i, self.solution[i])[0]);
                }
                Ok(())
            });
        }
        if self.form == Form::Exact {
            solver.set_jacobian_dense(|x, out| {
                out.copy_from_slice(&scaled);
                (0..n).for_each(|i| {
                    out[i + n * i] += rows[i] * bend(i, x[i] / units[i])[1] / units[i]
                });
                Ok(())
            });
        }
        let upper: Vec<_> = units.iter().map(|unit| 2.0 * unit).collect();
        let term = match self.kind {
            Kind::Free => Term::bounds(&vec![-INF; n], &vec![INF; n]),
            Kind::Bounded => Term::bounds(&vec![0.0; n], &upper),
            Kind::L1 => Term::l1(
                n,
                L1 {
                    weight: Some(rows),
                    ..L1::default()
                },
            ),
            Kind::Cones => Term::cone(3, &vec![1.0; n / 3]),
        };
        solver.add(0, term.unwrap()).unwrap();
        let start: Vec<_> = start.iter().zip(units).map(|(x, unit)| x * unit).collect();
        let (outcome, x) = solve_from(&mut solver, &start);
        (
            outcome,
            x.iter().zip(units).map(|(x, unit)| x / unit).collect(),
        )
    }
}

/// Each seed with a problem of the next form and kind. `SCDVI_SEEDS` multiplies their number.
fn problems(count: u64) -> impl Iterator<Item = (u64, Rng, Planted)> {
    let count = count * std::env::var("SCDVI_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    (0..count).map(|seed| {
        let form = [Form::Affine, Form::Exact, Form::Differences][seed as usize % 3];
        let kind = [Kind::Free, Kind::Bounded, Kind::L1, Kind::Cones][seed as usize % 4];
        let mut rng = Rng::with_seed(seed);
        let planted = Planted::new(&mut rng, form, kind);
        (seed, rng, planted)
    })
}

#[test]
fn planted_solutions_are_found_in_units_from_1e_minus_12_to_1e12() {
    let (mut wrong, mut unsolved, mut count) = (Vec::new(), Vec::new(), 0);
    for (seed, mut rng, planted) in problems(6000) {
        let mut units = || planted.draw_units(|| 1e12f64.powf(2.0 * rng.f64() - 1.0));
        let (outcome, x) = planted.solve(&units(), &units(), 10_000, &planted.start);
        let error = distance(&x, &planted.solution);
        if outcome != Outcome::Converged {
            unsolved.push((seed, planted.form, planted.kind, error));
        } else if error > 0.5e-5 {
            wrong.push((seed, planted.form, planted.kind, error));
        }
        count += 1;
    }
    println!("{} of {count} unsolved: {unsolved:?}", unsolved.len());
    assert_eq!(wrong, []);
    assert!(unsolved.len() * 200 <= count);
}

#[test]
fn scaling_by_powers_of_two_changes_no_verdict() {
    for (seed, mut rng, planted) in problems(1200) {
        let mut units = || planted.draw_units(|| 2f64.powi(rng.i32(-40..=40)));
        let (rows, units, ones) = (units(), units(), vec![1.0; planted.start.len()]);
        // With no iteration allowed, the verdict is that on the very point given.
        let off = |error: f64| planted.solution.iter().map(|x| x * (1.0 + error)).collect();
        for (iterations, start) in [
            (10_000, planted.start.clone()),
            (0, off(0.0)),
            (0, off(1e-5)),
        ] {
            let plain = planted.solve(&ones, &ones, iterations, &start).0;
            let scaled = planted.solve(&rows, &units, iterations, &start).0;
            assert_eq!(
                plain, scaled,
                "{seed}: {:?} {:?}",
                planted.form, planted.kind
            );
        }
    }
}

#[test]
fn a_difference_that_is_lost_in_rounding_is_not_taken_again_far_out() {
    // Only the cube shows so short a step, and it would have the next one be 1e25 long.
    let farthest = std::cell::Cell::new(0.0_f64);
    let f = |x: &[f64]| {
        farthest.set(farthest.get().max(x[0].abs()));
        vec![(x[0] + x[1] - 1.0) + x[0].powi(3), x[1] - 0.5 * x[0] - 1.0]
    };
    let (outcome, x) = solve_from(&mut on_box(&[-INF; 2], f), &[3e-17, 1.0]);
    assert_eq!(outcome, Outcome::Converged);
    assert!(distance(&x, &[0.0, 1.0]) < 1e-15 && farthest.get() < 1.0);
}
