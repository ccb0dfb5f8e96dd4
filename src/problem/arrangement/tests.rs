//! Each kind of matrix comes back as it should be, from any spelling.

use std::time::Duration;

use fastrand::Rng;

use super::Role::{self, Fixed, Free, Tied};
use crate::error::{Fault, Refusal};
use crate::options::Options;
use crate::problem::{Matrix, Pattern, Problem};

type Entry = (usize, usize, f64);

/// The problem with this Jacobian at the start, ready to be arranged.
fn invited(entries: &[Entry], roles: &[Role], is_affine: bool) -> Problem<'static> {
    let n = roles.len();
    let (rows, columns): (Vec<_>, Vec<_>) = entries.iter().map(|it| (it.0, it.1)).unzip();
    let values: Vec<_> = entries.iter().map(|it| it.2).collect();
    let (mut problem, zeros) = (Problem::new(n).unwrap(), vec![0.0; n]);
    problem
        .set_pattern(Pattern::triplets(&rows, &columns))
        .unwrap();
    if is_affine {
        problem.set_affine_sparse(&values, &zeros).unwrap();
    } else {
        problem.set_function(Box::new(|_, _| Err(Refusal::Stop)));
        let jacobian = move |_: &[f64], out: &mut [f64], _: &mut [f64], _: &mut [f64]| {
            out.copy_from_slice(&values);
            Ok(())
        };
        let jacobian = std::cell::RefCell::new(Box::new(jacobian) as Box<_>);
        problem.set_jacobian(crate::problem::Source::Sparse(0, jacobian));
    }
    problem.prepare(&Options::default()).unwrap();
    problem
        .linearize(crate::problem::Place {
            x: &zeros,
            f: &zeros,
            typical: &[],
            bounds: None,
        })
        .unwrap();
    (problem
        .arrangement
        .invite(n, |out| out.copy_from_slice(roles)))
    .unwrap();
    problem
}

/// The matrix that the solver sees. Its whole pattern counts, so that stray zeros show.
fn arranged(entries: &[Entry], roles: &[Role], is_affine: bool) -> Matrix {
    let mut problem = invited(entries, roles, is_affine);
    problem.arrange_once(&mut vec![0.0; roles.len()]).unwrap();
    problem.matrix().unwrap().clone()
}

fn as_given(entries: &[Entry], roles: &[Role]) -> Matrix {
    invited(entries, roles, true).matrix().unwrap().clone()
}

fn respelled(entries: &[Entry], roles: &[Role], seed: u64) -> Vec<Entry> {
    let mut rng = Rng::with_seed(seed);
    let mut places: Vec<_> = (0..roles.len()).filter(|&i| roles[i] == Free).collect();
    rng.shuffle(&mut places);
    let mut spell = |i: usize| match roles[i] {
        Free => (places.pop().unwrap(), if rng.bool() { 1.0 } else { -1.0 }),
        _ => (i, 1.0),
    };
    let spelling: Vec<_> = (0..roles.len()).map(&mut spell).collect();
    let moved = |&(i, j, value): &Entry| (spelling[i].0, j, spelling[i].1 * value);
    entries.iter().map(moved).collect()
}

fn in_other_units(entries: &[Entry], n: usize) -> Vec<Entry> {
    let mut rng = Rng::with_seed(7);
    let units: Vec<_> = (0..2 * n)
        .map(|_| 10f64.powf(8.0 * rng.f64() - 4.0))
        .collect();
    let scaled = |&(i, j, value): &Entry| (i, j, units[i] * value * units[n + j]);
    entries.iter().map(scaled).collect()
}

#[track_caller]
fn assert_recovered(entries: &[Entry], roles: &[Role], is_affine: bool) {
    let expected = as_given(entries, roles);
    assert!(arranged(entries, roles, is_affine) == expected, "as given");
    for seed in 0..8 {
        let found = arranged(&respelled(entries, roles, seed), roles, is_affine);
        assert!(found == expected, "seed {seed}");
    }
}

/// Five points on a square, with this diagonal, and a drift along its rows.
fn grid(side: usize, diagonal: f64, drift: f64) -> Vec<Entry> {
    let mut entries = Vec::new();
    for i in 0..side * side {
        entries.push((i, i, diagonal));
        if i % side > 0 {
            entries.extend([(i, i - 1, -1.0 - drift), (i - 1, i, drift - 1.0)]);
        }
        if i >= side {
            entries.extend([(i, i - side, -1.0), (i - side, i, -1.0)]);
        }
    }
    entries
}

/// Adds [0 Aᵀ; −A 0] for `count` random constraints on the `first` unknowns.
fn constrain(entries: &mut Vec<Entry>, first: usize, count: usize) {
    let mut rng = Rng::with_seed(3);
    for y in first..first + count {
        for x in rng.choose_multiple(0..first, 5) {
            let value = [1.0, -1.0, 2.5][rng.usize(..3)];
            entries.extend([(x, y, value), (y, x, -value)]);
        }
    }
}

#[test]
fn a_square_system_gets_its_heaviest_diagonal_in_any_units() {
    let mut rng = Rng::with_seed(1);
    let mut scattered: Vec<_> = (0..300).map(|i| (i, i, 1.0)).collect();
    scattered.extend((0..900).map(|k| {
        (
            k / 3,
            (k / 3 + 1 + 90 * (k % 3) + rng.usize(..90)) % 300,
            1.8 * rng.f64() - 0.9,
        )
    }));
    let stepping = (1..40)
        .flat_map(|i| [(i, i, 1.0), (i, i - 1, -1.0)])
        .chain([(0, 0, 1.0)]);
    for (entries, n) in [
        (scattered, 300),
        (grid(15, 4.0, 0.0), 225),
        (grid(15, 4.0, 0.5), 225),
        (stepping.collect(), 40),
    ] {
        assert_recovered(&entries, &vec![Free; n], false);
        assert_recovered(&in_other_units(&entries, n), &vec![Free; n], true);
    }
}

#[test]
fn a_monotone_matrix_stays_although_its_diagonal_is_light() {
    let (entries, roles) = (grid(8, 4.0, 30.0), [Free; 64]);
    assert!(arranged(&entries, &roles, false) == as_given(&entries, &roles));
}

#[test]
fn constraints_find_their_multipliers_in_any_units() {
    for (hessian, role) in [
        (vec![], Tied),
        (grid(6, 4.0, 0.0), Tied),
        (grid(6, 4.0, 0.0), Free),
    ] {
        let mut entries = hessian;
        constrain(&mut entries, 36, 14);
        let roles = [vec![role; 36], vec![Free; 14]].concat();
        for is_affine in [false, true] {
            assert_recovered(&entries, &roles, is_affine);
            assert_recovered(&in_other_units(&entries, 50), &roles, is_affine);
        }
    }
}

#[test]
fn a_symmetric_saddle_becomes_monotone() {
    let (mut entries, roles) = (grid(6, 4.0, 0.0), [Free; 50]);
    constrain(&mut entries, 36, 14);
    let turn = |&(i, j, value): &Entry| (i, j, if i < 36 { value } else { -value });
    let symmetric: Vec<_> = entries.iter().map(turn).collect();
    assert!(arranged(&symmetric, &roles, false) == as_given(&entries, &roles));
}

#[test]
fn an_indefinite_hessian_stays_symmetric() {
    let mut entries = grid(6, 0.5, 0.0);
    for entry in entries.iter_mut().filter(|it| it.0 == it.1) {
        entry.2 = 0.3 + (entry.0 as f64).sin();
    }
    assert_recovered(&entries, &[Free; 36], false);
    constrain(&mut entries, 36, 9);
    assert_recovered(&entries, &[Free; 45], false);
}

#[test]
fn a_game_without_a_mirror_image_still_gets_skew_multipliers() {
    let mut entries = grid(6, 9.0, 0.5);
    entries.extend((2..30).map(|i| (i, i - 2, 0.3)));
    constrain(&mut entries, 36, 8);
    assert_recovered(&entries, &[vec![Tied; 36], vec![Free; 8]].concat(), false);
    let (roles, turned) = ([Free; 44], entries.iter().map(|it| (it.0, it.1, -it.2)));
    assert!(arranged(&turned.collect::<Vec<_>>(), &roles, false) == as_given(&entries, &roles));
}

#[test]
fn empty_rows_go_to_the_unknowns_that_are_left_and_other_rows_stay() {
    let entries = [
        (0, 0, 2.0),
        (0, 1, 1.0),
        (2, 2, 3.0),
        (2, 0, 1.0),
        (4, 4, -1.0),
        (5, 0, 7.0),
        (5, 5, -1.0),
    ];
    assert_recovered(&entries, &[Free, Free, Free, Free, Tied, Fixed], true);
}

#[test]
fn a_row_is_named_as_the_host_knows_it() {
    let mut problem = invited(&[(0, 1, -2.0), (1, 2, 3.0), (2, 0, 4.0)], &[Free; 3], true);
    let mut f = [10.0, 20.0, 30.0];
    problem.arrange_once(&mut f).unwrap();
    assert_eq!([0, 1, 2].map(|row| problem.host_row(row)), [2, 0, 1]);
    assert_eq!(f, [30.0, -10.0, 20.0]);
}

#[test]
fn a_large_arrangement_heeds_an_interrupt() {
    let roles = vec![Free; 200 * 200];
    let mut problem = invited(&respelled(&grid(200, 4.0, 0.5), &roles, 0), &roles, true);
    (problem.clock).set_interrupt(Box::new(|| Err(Refusal::Stop)), Duration::ZERO);
    let ending = problem.arrange_once(&mut vec![0.0; roles.len()]);
    assert!(matches!(ending, Err(Fault::Stop)));
}
