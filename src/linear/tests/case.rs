//! Random Newton systems, and a slow, plain way to solve them.

use std::ops::Range;

use fastrand::Rng;

use crate::linear::{LinearSolver, NewtonMatrix, Orientation, Setback};
use crate::problem::{LowRank, Matrix, Problem, SparseMatrix};
use crate::terms::{FIXED, Subspace};
use crate::vector::{add_scaled, dot, max_abs};
use crate::{Options, Products, Solver, Symmetry};

pub(super) fn random(rng: &mut Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

/// A matrix by rows, with `reach` random pairs of entries a row and a dominant diagonal.
pub(super) fn random_rows(rng: &mut Rng, n: usize, reach: usize, symmetric: bool) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![0.0; n]; n];
    for i in (0..n).flat_map(|i| std::iter::repeat_n(i, reach)) {
        let (j, values) = (rng.usize(..n), random(rng, 2));
        if symmetric || rng.bool() {
            rows[j][i] = values[usize::from(!symmetric)];
        }
        rows[i][j] = values[0];
    }
    for (i, row) in rows.iter_mut().enumerate() {
        row[i] = 1.0 + row.iter().map(|entry| entry.abs()).sum::<f64>();
    }
    rows
}

pub(super) fn dense(rows: &[Vec<f64>]) -> Matrix {
    let columns = (0..rows.len()).flat_map(|j| rows.iter().map(move |row| row[j]));
    Matrix::Dense(columns.collect())
}

pub(super) fn sparse(rows: &[Vec<f64>], low_rank: LowRank) -> Matrix {
    let mut matrix = SparseMatrix {
        row_starts: vec![0],
        ..SparseMatrix::default()
    };
    for (i, row) in rows.iter().enumerate() {
        for (j, &value) in row
            .iter()
            .enumerate()
            .filter(|&(j, &value)| j == i || value != 0.0)
        {
            matrix.columns.push(j as u32);
            matrix.values.push(value);
        }
        matrix.row_starts.push(matrix.values.len() as u32);
    }
    Matrix::Sparse(matrix, low_rank)
}

pub(super) fn random_low_rank(rng: &mut Rng, n: usize, rank: usize) -> LowRank {
    let mut factor = || {
        random(rng, n * rank)
            .iter()
            .map(|entry| entry / (n as f64).sqrt())
            .collect()
    };
    LowRank {
        rank,
        u: factor(),
        v: factor(),
    }
}

/// How intricate a subspace may be. Each kind includes those before it.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Kind {
    Free,
    Coordinates,
    Frames,
    Borders,
    Oblique,
}

pub(super) const KINDS: [Kind; 5] = [
    Kind::Free,
    Kind::Coordinates,
    Kind::Frames,
    Kind::Borders,
    Kind::Oblique,
];

pub(super) fn random_subspace(rng: &mut Rng, n: usize, most: Kind) -> Subspace {
    let mut subspace = Subspace::default();
    subspace.reset(n).unwrap();
    fill_subspace(rng, &mut subspace, 0..n, most);
    subspace
}

pub(super) fn fill_subspace(
    rng: &mut Rng,
    subspace: &mut Subspace,
    range: Range<usize>,
    most: Kind,
) {
    let mut first = range.start;
    while first < range.end {
        let size = rng.usize(1..=5).min(range.end - first);
        let rank = rng.usize(..=size);
        let mut answer = subspace.answer(first, size);
        let fill_basis = |rng: &mut Rng, basis: &mut [f64]| {
            add_scaled(basis, 0.15, &random(rng, size * rank));
            basis
                .iter_mut()
                .step_by(size + 1)
                .for_each(|entry| *entry += 1.0);
        };
        match KINDS[rng.usize(..=most as usize)] {
            Kind::Free => {}
            Kind::Coordinates => answer
                .coordinates()
                .fill_with(|| [FIXED, 0.0, rng.f64()][rng.usize(..3)]),
            Kind::Frames => {
                let (basis, curvature) = answer.basis(rank).unwrap();
                fill_basis(rng, basis);
                curvature.fill_with(|| rng.f64());
            }
            Kind::Borders => {
                answer.coordinates()[1..].fill_with(|| [FIXED, 0.0, 1.0][rng.usize(..3)]);
                let compliance = [0.0, 0.5, -40.0][rng.usize(..3)];
                answer
                    .border(compliance)
                    .unwrap()
                    .fill_with(|| 0.5 + rng.f64());
            }
            Kind::Oblique => {
                let [right, left, coupling] = answer.oblique(rank).unwrap();
                fill_basis(rng, right);
                fill_basis(rng, left);
                add_scaled(coupling, 0.1, &random(rng, rank * rank));
            }
        }
        first += size;
    }
}

pub(super) struct Case<'a> {
    pub problem: Problem<'a>,
    pub subspace: Subspace,
    pub metric: Vec<f64>,
    pub units: Vec<f64>,
    pub shift: f64,
}

impl<'a> Case<'a> {
    pub(super) fn new(matrix: Matrix, symmetric: bool, subspace: Subspace) -> Self {
        Self::of(
            Problem::with_matrix(subspace.curvature.len(), matrix, symmetric),
            subspace,
        )
    }

    /// The same system, with the entries hidden.
    pub(super) fn by_products(matrix: Matrix, symmetric: bool, subspace: Subspace) -> Self {
        let product = |apply: fn(&Matrix, &[f64], &mut [f64])| {
            let matrix = matrix.clone();
            move |_: &[f64], v: &[f64], out: &mut [f64]| {
                apply(&matrix, v, out);
                Ok(())
            }
        };
        let mut host = Solver::new(subspace.curvature.len()).unwrap();
        host.set_function(|_, _| unreachable!());
        host.set_jacobian_product(
            Products::new(product(Matrix::apply)).transpose(product(Matrix::apply_transpose)),
        );
        Self::linearized(host, symmetric, subspace)
    }

    /// The host's problem at x = 0, where f must vanish.
    pub(super) fn linearized(host: Solver<'a>, symmetric: bool, subspace: Subspace) -> Self {
        let symmetry = if symmetric {
            Symmetry::Symmetric
        } else {
            Symmetry::General
        };
        let (zeros, mut problem) = (vec![0.0; host.size()], host.problem);
        problem
            .prepare(&Options {
                symmetry,
                ..Options::default()
            })
            .unwrap();
        problem
            .linearize(crate::problem::Place {
                x: &zeros,
                f: &zeros,
                typical: &[],
                bounds: None,
            })
            .unwrap();
        Self::of(problem, subspace)
    }

    fn of(problem: Problem<'a>, subspace: Subspace) -> Self {
        let metric: Vec<_> = (0..problem.n).map(|i| 1.0 + (i % 3) as f64).collect();
        let units = metric.iter().map(|gamma| gamma.sqrt().recip()).collect();
        Self {
            problem,
            subspace,
            metric,
            units,
            shift: 0.0,
        }
    }

    pub(super) fn matrix(&self) -> NewtonMatrix<'_, 'a> {
        let Self {
            problem,
            subspace,
            metric,
            units,
            shift,
        } = self;
        NewtonMatrix {
            problem,
            x: metric,
            subspace,
            metric,
            units,
            shift: *shift,
        }
    }

    pub(super) fn solve(
        &self,
        solver: &mut LinearSolver,
        orientation: Orientation,
        rhs: &[f64],
    ) -> Result<Vec<f64>, Setback> {
        let mut out = vec![f64::NAN; rhs.len()];
        match orientation {
            Orientation::Forward => solver.solve(self.matrix(), rhs, 1e-12, &mut out)?,
            Orientation::Adjoint => solver.solve_adjoint(self.matrix(), rhs, 1e-12, &mut out)?,
        }
        Ok(out)
    }

    /// Holds both orientations of the solver against [`Self::expected`].
    #[track_caller]
    pub(super) fn check(&self, solver: &mut LinearSolver, rng: &mut Rng) {
        solver.factor(self.matrix()).unwrap();
        for orientation in [Orientation::Forward, Orientation::Adjoint] {
            let rhs = random(rng, self.metric.len());
            let found = self.solve(solver, orientation, &rhs).unwrap();
            let expected = self.expected(orientation, &rhs);
            let error: f64 = found
                .iter()
                .zip(&expected)
                .map(|(a, b)| (a - b).abs())
                .sum();
            assert!(
                error <= 1e-8 * (1.0 + max_abs(&expected)),
                "{orientation:?}: error {error}"
            );
        }
    }

    /// Forms Z, W and K in full, with an identity row for each slot that is not in use.
    pub(super) fn expected(&self, orientation: Orientation, rhs: &[f64]) -> Vec<f64> {
        let (n, curvature) = (rhs.len(), &self.subspace.curvature);
        let size = n + self.subspace.borders().len();
        let mut k = vec![vec![0.0; size]; size];
        let mut right = vec![vec![0.0; n]; size];
        for slot in 0..n {
            right[slot][slot] = f64::from(curvature[slot] != FIXED);
            k[slot][slot] = if curvature[slot] == FIXED {
                1.0
            } else {
                curvature[slot]
            };
        }
        let mut left = right.clone();
        for frame in self.subspace.frames() {
            for (j, slot) in (frame.first..frame.first + frame.rank).enumerate() {
                right[slot][frame.first..][..frame.size]
                    .copy_from_slice(&frame.right[j * frame.size..][..frame.size]);
                left[slot][frame.first..][..frame.size]
                    .copy_from_slice(&frame.left[j * frame.size..][..frame.size]);
            }
            for (index, value) in frame.coupling.iter().enumerate() {
                k[frame.first + index % frame.rank][frame.first + index / frame.rank] += value;
            }
        }
        for (last, border) in (n..).zip(self.subspace.borders()) {
            k[last][last] = -border.compliance;
            for (slot, &entry) in (border.first..)
                .zip(border.direction)
                .filter(|pair| curvature[pair.0] != FIXED)
            {
                (k[last][slot], k[slot][last]) = (entry, entry);
            }
        }
        let mut image = vec![0.0; n];
        for j in 0..n {
            self.problem.apply(&right[j], &mut image).unwrap();
            (0..n).for_each(|i| image[i] += self.shift * self.metric[i] * right[j][i]);
            (0..n).for_each(|i| k[i][j] += dot(&left[i], &image));
        }

        let (equations, steps) = orientation.arrange(left, right);
        let row = |i: usize| {
            let entries = (0..size).map(|j| orientation.arrange(k[i][j], k[j][i]).0);
            entries.chain([dot(&equations[i], rhs)]).collect()
        };
        let mut out = vec![0.0; n];
        for (w, step) in gauss_jordan((0..size).map(row).collect())
            .into_iter()
            .zip(&steps)
        {
            add_scaled(&mut out, w, step);
        }
        out
    }
}

/// The last entry of each row is its right-hand side.
fn gauss_jordan(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let n = rows.len();
    for k in 0..n {
        let best = (k..n).max_by(|&a, &b| rows[a][k].abs().total_cmp(&rows[b][k].abs()));
        rows.swap(k, best.unwrap());
        let pivot: Vec<f64> = rows[k].iter().map(|entry| entry / rows[k][k]).collect();
        for row in &mut rows {
            let factor = row[k];
            add_scaled(row, -factor, &pivot);
        }
        rows[k] = pivot;
    }
    rows.iter().map(|row| row[n]).collect()
}
