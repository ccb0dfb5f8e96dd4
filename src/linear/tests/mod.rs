mod case;

use fastrand::Rng;

use super::LinearSolver;
use case::{Case, KINDS, dense, random_low_rank, random_rows, random_subspace, sparse};

#[test]
fn every_form_and_subspace_agrees_with_the_plain_solve() {
    let mut rng = Rng::with_seed(1);
    let mut solver = LinearSolver::default();
    for n in [0, 1, 2, 3, 7, 20, 45, 170] {
        for kind in KINDS {
            for (symmetric, reach, rank) in
                [(true, 2, 0), (false, 1, 0), (true, 0, 3), (false, 3, 2)]
            {
                let rows = random_rows(&mut rng, n, reach, symmetric);
                for matrix in [
                    dense(&rows),
                    sparse(&rows, random_low_rank(&mut rng, n, rank)),
                ] {
                    let mut case = Case::new(matrix, symmetric, random_subspace(&mut rng, n, kind));
                    case.shift = [0.0, 0.3][rng.usize(..2)];
                    case.check(&mut solver, &mut rng);
                }
            }
        }
    }
}
