//! Semidefinite blocks in their eigenbases, against the same bases written out.

use fastrand::Rng;

use super::case::{Case, KINDS, Kind, dense, fill_subspace, random, random_rows, sparse};
use crate::linear::{LinearSolver, Orientation};
use crate::problem::LowRank;
use crate::terms::{FIXED, Subspace};
use crate::vector::{dot, max_abs};

const ORDER: usize = 16;
const SIZE: usize = ORDER * (ORDER + 1) / 2;
const FIRST: usize = 12;
const N: usize = SIZE + 2 * FIRST;

/// One block between others of this kind. Its eigenvectors are the columns of a reflection.
fn subspace(rng: &mut Rng, kind: Kind) -> Subspace {
    let mut subspace = Subspace::default();
    subspace.reset(N).unwrap();
    fill_subspace(rng, &mut subspace, 0..FIRST, kind);
    let v = random(rng, ORDER);
    let entry = |(i, j): (usize, usize)| f64::from(i == j) - 2.0 * v[i] * v[j] / dot(&v, &v);
    let vectors: Vec<_> = (0..ORDER * ORDER)
        .map(|k| entry((k % ORDER, k / ORDER)))
        .collect();
    let curvature = |(i, j): (usize, usize)| [0.0, FIXED, 0.3 * j as f64][(i + 2 * j) % 3];
    (subspace
        .answer(FIRST, SIZE)
        .eigenbasis(ORDER, &vectors, curvature))
    .unwrap();
    fill_subspace(rng, &mut subspace, FIRST + SIZE..N, kind);
    subspace
}

#[test]
fn an_eigenbasis_gives_the_answers_of_its_frame() {
    let (mut rng, block) = (Rng::with_seed(40), FIRST..FIRST + SIZE);
    for (kind, form) in KINDS
        .into_iter()
        .flat_map(|kind| (0..4).map(move |form| (kind, form)))
    {
        let symmetric = rng.bool();
        let mut rows = random_rows(&mut rng, N, 2, symmetric);
        for i in block.clone() {
            match form {
                0 => block
                    .clone()
                    .for_each(|j| rows[i][j] = 9.0 * f64::from(i == j)),
                // No iteration gets far with this one, so it is written out.
                1 => rows[i][i] = 10_f64.powi(i as i32 % 4 - 1) * (rng.f64() - 0.5),
                _ => {}
            }
        }
        let subspace = subspace(&mut rng, kind);
        let mut case = match form {
            2 => Case::new(dense(&rows), symmetric, subspace),
            3 => Case::by_products(dense(&rows), symmetric, subspace),
            _ => Case::new(sparse(&rows, LowRank::default()), symmetric, subspace),
        };
        case.metric[block.clone()].fill(2.0);
        case.shift = [0.0, 0.01][rng.usize(..2)];
        let mut written = Subspace::default();
        case.subspace
            .without_eigenbases(true, &mut written)
            .unwrap();
        let (mut solver, rhs) = (LinearSolver::default(), random(&mut rng, N));
        solver.factor(case.matrix()).unwrap();
        let orientations = [Orientation::Forward, Orientation::Adjoint];
        let answers = orientations.map(|way| case.solve(&mut solver, way, &rhs).unwrap());
        let iterations = case.problem.tally.linear_iterations.get();
        assert!(form > 0 || iterations <= 4, "{kind:?}: {iterations}");
        case.subspace = written;
        for (found, way) in answers.iter().zip(orientations) {
            let expected = case.expected(way, &rhs);
            let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-6 * max_abs(&expected);
            assert!(
                found.iter().zip(&expected).all(is_near),
                "{kind:?}, {form}, {way:?}"
            );
        }
    }
}
