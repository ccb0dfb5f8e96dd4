//! Multigrid on vector fields, and from one step to the next.

use fastrand::Rng;

use super::case::{Case, Kind, fill_subspace, random, random_subspace};
use super::iterative::{grid, iterative_solver};
use crate::linear::Orientation;
use crate::problem::{LowRank, Matrix, NearNullSpace, SparseMatrix};

/// A slender lattice of springs along edges and diagonals, which is held at one end.
struct Truss {
    matrix: Matrix,
    rigid_motions: Vec<f64>,
    n: usize,
}

impl Truss {
    /// `place` numbers the unknowns, given a node, an axis and the number of nodes.
    fn new(shape: &[usize], place: fn(usize, usize, usize) -> usize) -> Self {
        let (axes, nodes) = (shape.len(), shape.iter().product::<usize>());
        let (n, stride) = (axes * nodes, |axis| shape[..axis].iter().product::<usize>());
        let at = |node: usize, axis: usize| (node / stride(axis) % shape[axis]) as f64;
        let mut rows = vec![std::collections::BTreeMap::new(); n];
        let mut rigid_motions = vec![0.0; n * axes * (axes + 1) / 2];
        let pairs = || (0..axes).flat_map(|a| (0..axes).map(move |b| (a, b)));
        let reach = (0..axes).map(stride).sum::<usize>();
        for node in 0..nodes {
            for other in node.saturating_sub(reach)..nodes.min(node + reach + 1) {
                let way = |axis| at(other, axis) - at(node, axis);
                if (0..axes).any(|axis| way(axis).abs() > 1.0) {
                    continue;
                }
                for (a, b) in pairs() {
                    let (row, spring) = (&mut rows[place(node, a, nodes)], way(a) * way(b));
                    let anchor = f64::from(a == b && at(node, 0) == 0.0);
                    *row.entry(place(node, b, nodes)).or_insert(0.0) += spring + anchor;
                    *row.entry(place(other, b, nodes)).or_insert(0.0) -= spring;
                }
            }
            for (motion, (a, b)) in rigid_motions
                .chunks_mut(n)
                .zip(pairs().filter(|(a, b)| a <= b))
            {
                motion[place(node, a, nodes)] = -at(node, b);
                motion[place(node, b, nodes)] = if a == b { 1.0 } else { at(node, a) };
            }
        }
        let mut matrix = SparseMatrix::default();
        matrix.start_over(n, 0, "").unwrap();
        for row in rows {
            matrix.columns.extend(row.keys().map(|&j| j as u32));
            matrix.values.extend(row.values());
            matrix.end_row();
        }
        Self {
            matrix: Matrix::Sparse(matrix, LowRank::default()),
            rigid_motions,
            n,
        }
    }

    fn case(&self, has_modes: bool) -> Case<'static> {
        let subspace = random_subspace(&mut Rng::with_seed(0), self.n, Kind::Free);
        let mut case = Case::new(self.matrix.clone(), true, subspace);
        if has_modes {
            let count = self.rigid_motions.len() / self.n;
            case.problem.near_null_space =
                NearNullSpace::new(self.n, count, &self.rigid_motions).unwrap();
        }
        case
    }
}

/// Those for twelve digits of the residual. The answer is held against a factorization's.
fn iterations(case: &Case, solver: &mut crate::linear::LinearSolver) -> u64 {
    let rhs = random(&mut Rng::with_seed(1), case.metric.len());
    let mut direct = crate::linear::LinearSolver::default();
    direct.restart(&crate::Options {
        linear_solver: crate::LinearMethod::Direct,
        ..Default::default()
    });
    let before = case.problem.tally.linear_iterations.get();
    let [found, expected] = [solver, &mut direct].map(|solver| {
        solver.factor(case.matrix()).unwrap();
        case.solve(solver, Orientation::Forward, &rhs).unwrap()
    });
    let size = crate::vector::max_abs(&expected);
    assert!((found.iter().zip(&expected)).all(|(a, b)| (a - b).abs() <= 1e-6 * size));
    case.problem.tally.linear_iterations.get() - before
}

#[test]
fn rigid_motions_keep_the_iterations_few_in_any_numbering() {
    let numberings: [fn(usize, usize, usize) -> usize; 2] = [
        |node, axis, nodes| axis * nodes + node,
        |node, axis, nodes| (axis * nodes + node) * 7919 % (3 * nodes),
    ];
    let mut trusses = Vec::from(numberings.map(|place| Truss::new(&[40, 7, 7], place)));
    trusses.push(Truss::new(&[40, 7, 7], |node, axis, _| 3 * node + axis));
    trusses.push(Truss::new(&[200, 20], |node, axis, _| 2 * node + axis));
    for (k, truss) in trusses.iter().enumerate() {
        let [with, without] =
            [true, false].map(|has| iterations(&truss.case(has), &mut iterative_solver()));
        assert!(
            (1..=40).contains(&with) && with < without,
            "{k}: {with}, {without}"
        );
    }
}

#[test]
fn one_hierarchy_serves_changing_active_sets_on_any_number_of_threads() {
    let truss = Truss::new(&[40, 7, 7], |node, axis, _| 3 * node + axis);
    for threads in [1, 3] {
        let (mut case, mut solver, mut rng) =
            (truss.case(true), iterative_solver(), Rng::with_seed(2));
        case.problem.threads.resize(threads).unwrap();
        for held in [0, 3, 6, 120, 3, 0] {
            case.subspace.reset(truss.n).unwrap();
            fill_subspace(&mut rng, &mut case.subspace, 0..held, Kind::Frames);
            let count = iterations(&case, &mut solver);
            assert!((1..=60).contains(&count), "{threads}, {held}: {count}");
        }
    }
}

#[test]
fn the_copy_of_the_jacobian_follows_its_values_the_diagonal_and_what_is_held() {
    let truss = Truss::new(&[20, 5, 5], |node, axis, _| 3 * node + axis);
    for (threads, is_truss) in [(1, false), (3, false), (1, true), (3, true)] {
        let (mut solver, mut rng) = (iterative_solver(), Rng::with_seed(3));
        let steps = [
            (1.0, 0.0, Kind::Free),
            (1.0, 0.0, Kind::Coordinates),
            (1.0, 0.5, Kind::Coordinates),
            (1.0, 0.0, Kind::Free),
            (1.5, 0.0, Kind::Free),
            (1.5, 0.0, Kind::Frames),
            (1.5, 0.0, Kind::Coordinates),
        ];
        for (k, (factor, shift, kind)) in steps.into_iter().enumerate() {
            let mut matrix = if is_truss {
                truss.matrix.clone()
            } else {
                grid(40, 0.0, 0.0)
            };
            let Matrix::Sparse(sparse, _) = &mut matrix else {
                unreachable!()
            };
            sparse.values.iter_mut().for_each(|value| *value *= factor);
            let subspace = random_subspace(&mut rng, sparse.rows(), kind);
            let mut case = Case::new(matrix, true, subspace);
            case.shift = shift;
            case.problem.threads.resize(threads).unwrap();
            assert!(
                iterations(&case, &mut solver) > 0,
                "{threads}, {is_truss}, step {k}"
            );
        }
    }
}
