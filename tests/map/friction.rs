//! Coulomb friction under an elastic block, in displacements.

use scdvi::LinearMethod;
use scdvi::terms::Term;

use super::block::block;
use super::{Affine, friction_residual, norm, solve};

pub const MU: f64 = 0.23;

/// The residual in giganewtons, relative to the load.
pub fn residual(k: usize, unit: f64, x: &[f64], multipliers: &[f64]) -> f64 {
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
        let (f, map) = block(2, unit);
        let (n, contacts) = (f.offset.len(), map.offset.len() / 3);
        let mut solver = f.with_forces(&map).solver(&Affine::default());
        (solver.add(n, Term::coulomb(3, &vec![MU; contacts]).unwrap())).unwrap();
        let (x, _) = solve(&mut solver);
        let multipliers: Vec<_> = x[n..].iter().map(|force| -force).collect();
        assert!(residual(2, unit, &x[..n], &multipliers) < 1e-8);
    }
}

/// Normals that turn from node to node, by `tilt` at most.
fn turned_normals(floor: &Affine, tilt: f64) -> Affine {
    let mut map = Affine::new(floor.offset.iter().step_by(3).copied().collect());
    for (k, j, _) in floor.entries() {
        let phase = 300.0 * map.offset[k / 3];
        let normal = [1.0, tilt * phase.sin(), tilt * phase.cos()];
        map.put(k / 3, j, normal[k % 3] / norm(&normal));
    }
    map
}

/// Multigrid serves only a definite matrix, which one with multipliers is not.
#[test]
fn turned_normals_leave_the_system_open_to_multigrid() {
    let (f, floor) = block(6, 1.0);
    let mut solver = f.solver(&Affine::default());
    solver.options_mut().linear_solver = LinearMethod::Iterative;
    for tilt in [0.3, 0.4] {
        let map = turned_normals(&floor, tilt);
        let (n, contacts) = (f.offset.len(), map.offset.len());
        map.set_as_map(&mut solver);
        let term = Term::bounds(&vec![0.0; contacts], &vec![f64::INFINITY; contacts]);
        solver.add(n, term.unwrap()).unwrap();
        let (x, multipliers) = solve(&mut solver);
        assert!(norm(&map.balance(f.at(&x), &multipliers)) < 1e-8 * norm(&f.offset));
        let gaps = map.at(&x);
        assert!((gaps.iter().zip(&multipliers)).all(|(gap, m)| gap.min(-m).abs() < 1e-12));
        let statistics = solver.statistics();
        println!("{statistics:?}");
        assert!((1..=30 * statistics.linear_solves).contains(&statistics.linear_iterations));
        assert_eq!(statistics.regularizations, 0);
    }
}

#[test]
fn a_new_map_with_the_same_pattern_keeps_the_analysis() {
    let (f, floor) = block(4, 1.0);
    let mut solver = f.solver(&floor);
    let (n, contacts) = (f.offset.len(), floor.offset.len() / 3);
    (solver.add(n, Term::coulomb(3, &vec![MU; contacts]).unwrap())).unwrap();
    let analyses = [1.0, 1.0 - 1e-6].map(|factor| {
        let mut map = floor.clone();
        map.values.iter_mut().for_each(|value| *value *= factor);
        map.set_as_map(&mut solver);
        let (x, multipliers) = solve(&mut solver);
        assert!(friction_residual(MU, &map.at(&x), &multipliers) < 1e-8);
        solver.statistics().analyses
    });
    assert!(analyses[0] > 0 && analyses[1] == 0, "{analyses:?}");
}
