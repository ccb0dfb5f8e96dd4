//! The host's own linear solver, which knows nothing of the map.

use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{Mat, MatMut};
use scdvi::terms::Term;
use scdvi::{HostSolver, LinearSystem, Reply};

use super::block::block;
use super::terms::{N, SHAPES, add_bound, custom, imbalance};
use super::{Affine, Draws, distance, friction, friction_residual, solve};

/// Factors ∇f + D on the unknowns that are not held.
struct Dense<'f>(&'f Affine, Option<PartialPivLu<f64>>);

impl HostSolver for Dense<'_> {
    fn set_up(&mut self, system: &LinearSystem) -> Reply {
        let (n, g) = (self.0.offset.len(), system.g);
        assert_eq!([system.x.len(), g.len(), system.metric.len()], [n; 3]);
        let mut matrix = Mat::<f64>::zeros(n, n);
        for (i, j, value) in (self.0.entries()).filter(|&(i, j, _)| g[i] != 0.0 && g[j] != 0.0) {
            matrix[(i, j)] += value;
        }
        for (i, &g) in g.iter().enumerate() {
            let spring = if g == 0.0 { 1.0 } else { (1.0 - g) / g };
            matrix[(i, i)] += system.metric[i] * (system.shift + spring);
        }
        self.1 = Some(matrix.partial_piv_lu());
        Ok(())
    }

    fn solve(&mut self, system: &LinearSystem, rhs: &[f64], _: f64, out: &mut [f64]) -> Reply {
        assert!((rhs.iter().zip(system.g)).all(|(&rhs, &g)| g != 0.0 || rhs == 0.0));
        // G moves no unknown that is held.
        system.apply_active_set(system.x, out).unwrap();
        assert!(system.g[4] != 0.0 || out[4] == 0.0);
        out.copy_from_slice(rhs);
        let column = MatMut::from_column_major_slice_mut(out, rhs.len(), 1);
        self.1.as_ref().unwrap().solve_in_place(column);
        Ok(())
    }
}

#[test]
fn it_serves_every_map_and_sensitivities() {
    for (seed, shape) in (0..48).zip(SHAPES.into_iter().cycle()) {
        println!("{shape:?}, seed {seed}");
        let mut draws = Draws(seed);
        let (f, map) = (Affine::chain(N, &mut draws), shape.map(N, &mut draws));
        let [built_in, hosted] = [false, true].map(|is_hosted| {
            let mut solver = f.solver(&map);
            match (is_hosted, seed % 8 < 4) {
                (true, true) => solver.set_linear_solver(Dense(&f, None)),
                (true, false) => solver.set_preconditioner(Dense(&f, None)),
                (false, _) => {}
            }
            add_bound(&mut solver);
            let term = match seed % 3 {
                0 => Term::coulomb(3, &[0.4; 2]).unwrap(),
                1 => Term::bounds(&[0.0; 6], &[1.0; 6]).unwrap(),
                _ => custom(1.0),
            };
            solver.add(N, term).unwrap();
            let (x, multipliers) = solve(&mut solver);
            assert!(imbalance(f.at(&x), &map, &x, &multipliers) < 1e-6);
            assert!(seed % 3 > 0 || friction_residual(0.4, &map.at(&x), &multipliers) < 1e-6);
            let mut dx = vec![0.0; N];
            let _ = solver.sensitivity(1, &[1.0; N], &mut dx).unwrap();
            [x, dx].concat()
        });
        assert!(distance(&built_in, &hosted) < 1e-5);
    }
}

/// The host's matrix is then the whole Newton matrix, which one with multipliers could not be.
#[test]
fn a_map_that_picks_costs_one_solve_of_the_hosts_a_step() {
    let (f, map) = block(3, 1.0);
    let (n, contacts) = (f.offset.len(), map.offset.len() / 3);
    let mut solver = f.solver(&map);
    solver.set_linear_solver(Dense(&f, None));
    let lower = [0.0, f64::NEG_INFINITY, f64::NEG_INFINITY].repeat(contacts);
    let term = Term::bounds(&lower, &vec![f64::INFINITY; 3 * contacts]);
    solver.add(n, term.unwrap()).unwrap();
    let (_, multipliers) = solve(&mut solver);
    assert!(multipliers.iter().any(|&entry| entry < 0.0));
    let statistics = solver.statistics();
    assert!(statistics.linear_iterations <= statistics.linear_solves);
}

#[test]
fn it_serves_friction_under_an_elastic_block() {
    let (f, mut map) = block(3, 1e9);
    let (n, outputs) = (f.offset.len(), map.offset.len());
    for has_multipliers in [false, true] {
        let mut contacts = vec![friction::MU; outputs / 3];
        if has_multipliers {
            // A contact that stays open, and that reads all unknowns.
            (0..n).for_each(|j| map.put(outputs + j % 3, j, 1.0 / n as f64));
            map.offset.extend([1.0, 0.0, 0.0]);
            contacts.push(friction::MU);
        }
        let mut solver = f.solver(&map);
        solver.set_linear_solver(Dense(&f, None));
        (solver.add(n, Term::coulomb(3, &contacts).unwrap())).unwrap();
        let (x, multipliers) = solve(&mut solver);
        let statistics = solver.statistics();
        println!("{statistics:?}");
        assert!(friction::residual(3, 1e9, &x, &multipliers[..outputs]) < 1e-8);
        assert!(statistics.iterations <= if has_multipliers { 40 } else { 20 });
        assert!(statistics.linear_iterations <= 60 * statistics.linear_solves);
    }
}
