//! Terms on the outputs of a map, judged by residuals that are computed without it.

mod block;
mod bodies;
mod embedding;
mod friction;
mod host_solver;
mod large;
mod pile;
mod terms;

use scdvi::{Outcome, Pattern, Solver};

/// Numbers in (−1, 1), the same on every run.
struct Draws(u64);

impl Draws {
    fn next(&mut self) -> f64 {
        self.0 = (self.0.wrapping_mul(6364136223846793005)).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }

    fn vector(&mut self, len: usize) -> Vec<f64> {
        (0..len).map(|_| self.next()).collect()
    }

    fn below(&mut self, end: usize) -> usize {
        ((self.next() + 1.0) / 2.0 * end as f64) as usize
    }
}

/// A sparse matrix with an offset: f, or a map.
#[derive(Default, Clone)]
struct Affine {
    rows: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
    offset: Vec<f64>,
}

impl Affine {
    fn new(offset: Vec<f64>) -> Self {
        Self {
            offset,
            ..Self::default()
        }
    }

    /// A chain of springs, each also tied to the ground, under a random load.
    fn chain(n: usize, draws: &mut Draws) -> Self {
        let mut f = Self::new(draws.vector(n).iter().map(|load| 3.0 * load).collect());
        for i in 0..n {
            f.put(i, i, 2.5);
            if i > 0 {
                f.put(i, i - 1, -1.0);
                f.put(i - 1, i, -1.0);
            }
        }
        f
    }

    fn put(&mut self, row: usize, column: usize, value: f64) {
        self.rows.push(row);
        self.columns.push(column);
        self.values.push(value);
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.rows.len()).map(|k| (self.rows[k], self.columns[k], self.values[k]))
    }

    fn pattern(&self) -> Pattern<'_, usize> {
        Pattern::triplets(&self.rows, &self.columns)
    }

    fn at(&self, x: &[f64]) -> Vec<f64> {
        let mut y = self.offset.clone();
        (self.entries()).for_each(|(i, j, value)| y[i] += value * x[j]);
        y
    }

    /// f + Aᵀλ, where this is the map.
    fn balance(&self, mut f: Vec<f64>, multipliers: &[f64]) -> Vec<f64> {
        (self.entries()).for_each(|(k, j, value)| f[j] += value * multipliers[k]);
        f
    }

    /// This f with the forces on the outputs of `map` as further unknowns.
    fn with_forces(&self, map: &Self) -> Self {
        let (mut f, n) = (self.clone(), self.offset.len());
        for (k, j, value) in map.entries() {
            f.put(n + k, j, value);
            f.put(j, n + k, -value);
        }
        f.offset.extend(&map.offset);
        f
    }

    fn set_as_map(&self, solver: &mut Solver) {
        let (outputs, offset) = (self.offset.len(), Some(&self.offset[..]));
        (solver.set_map(outputs, self.pattern(), &self.values, offset)).unwrap();
    }

    /// A solver with this f and that map.
    fn solver<'a>(&self, map: &Self) -> Solver<'a> {
        let mut solver = Solver::new(self.offset.len()).unwrap();
        solver.set_pattern(self.pattern()).unwrap();
        (solver.set_affine_sparse(&self.values, &self.offset)).unwrap();
        map.set_as_map(&mut solver);
        solver
    }
}

/// x and the multipliers, from the start zero.
#[track_caller]
fn solve(solver: &mut Solver) -> (Vec<f64>, Vec<f64>) {
    let (mut x, mut multipliers) = (vec![0.0; solver.size()], vec![0.0; solver.outputs()]);
    if std::env::var_os("SCDVI_LOG").is_some() {
        solver.set_log(|line| {
            println!("{line}");
            Ok(())
        });
    }
    let outcome = solver.solve(&mut x).unwrap();
    assert_eq!(outcome, Outcome::Converged, "{}", solver.message());
    solver.multipliers(&mut multipliers).unwrap();
    (x, multipliers)
}

fn norm(v: &[f64]) -> f64 {
    v.iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    norm(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
}

/// De Saxcé's residual of contacts in space.
fn friction_residual(mu: f64, motions: &[f64], multipliers: &[f64]) -> f64 {
    let contacts = motions.chunks(3).zip(multipliers.chunks(3));
    let errors = contacts.map(|(u, multiplier)| {
        let force = [0, 1, 2].map(|i| -multiplier[i]);
        let mut z = [0, 1, 2].map(|i| force[i] - u[i]);
        z[0] -= mu * norm(&u[1..]);
        let slip = norm(&z[1..]);
        if slip > mu * z[0] {
            let pressure = ((z[0] + mu * slip) / (1.0 + mu * mu)).max(0.0);
            let shrink = mu * pressure / slip.max(1e-300);
            z = [pressure, shrink * z[1], shrink * z[2]];
        }
        distance(&force, &z)
    });
    norm(&errors.collect::<Vec<_>>())
}
