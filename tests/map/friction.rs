//! Coulomb friction under an elastic block, in displacements.

use scdvi::terms::Term;

use super::block::block;
use super::{Affine, friction_residual, norm, solve};

const MU: f64 = 0.23;

/// The residual in giganewtons, relative to the load.
fn residual(k: usize, unit: f64, x: &[f64], multipliers: &[f64]) -> f64 {
    let (f, map) = block(k, 1.0);
    let multipliers: Vec<_> = multipliers.iter().map(|entry| entry / unit).collect();
    let law = friction_residual(MU, &map.at(x), &multipliers);
    norm(&map.balance(f.at(x), &multipliers)).hypot(law) / (1.0 + norm(&f.offset))
}

fn iterations(k: usize, unit: f64) -> u64 {
    let (f, map) = block(k, unit);
    let (n, contacts) = (f.offset.len(), map.offset.len() / 3);
    let mut solver = f.solver(&map);
    drop(f);
    (solver.add(n, Term::coulomb(3, &vec![MU; contacts]).unwrap())).unwrap();
    let (x, multipliers) = solve(&mut solver);
    let (residual, statistics) = (residual(k, unit, &x, &multipliers), solver.statistics());
    println!(
        "{n} unknowns, unit {unit:e}: {} iterations, {:.1} s, residual {residual:.1e}",
        statistics.iterations, statistics.seconds
    );
    assert!(residual < 1e-8);
    statistics.iterations
}

fn check_mesh(k: usize) {
    let [gigapascals, pascals] = [1.0, 1e9].map(|unit| iterations(k, unit));
    assert!(gigapascals.max(pascals) <= 20 && gigapascals.abs_diff(pascals) <= 2);
}

#[test]
fn steel_takes_as_many_steps_in_pascals_as_in_gigapascals() {
    [2, 5].into_iter().for_each(check_mesh);
}

#[test]
#[ignore = "takes minutes"]
fn fine_meshes_take_at_most_twenty_steps() {
    [11, 16, 20, 25].into_iter().for_each(check_mesh);
}

#[test]
fn steel_in_pascals_is_solved_with_the_forces_as_unknowns() {
    for unit in [1.0, 1e9] {
        let (mut f, map) = block(2, unit);
        let (n, contacts) = (f.offset.len(), map.offset.len() / 3);
        for (k, j, value) in map.entries() {
            f.put(n + k, j, value);
            f.put(j, n + k, -value);
        }
        f.offset.extend(&map.offset);
        let mut solver = f.solver(&Affine::default());
        (solver.add(n, Term::coulomb(3, &vec![MU; contacts]).unwrap())).unwrap();
        let (x, _) = solve(&mut solver);
        let multipliers: Vec<_> = x[n..].iter().map(|force| -force).collect();
        assert!(residual(2, unit, &x[..n], &multipliers) < 1e-8);
    }
}
