//! Threads stand in for processes.

use std::ops::Range;
use std::sync::{Barrier, Mutex};

use fastrand::Rng;

use super::case::{Case, KINDS, Kind, dense, fill_subspace, random, random_rows};
use crate::linear::{LinearSolver, Orientation};
use crate::terms::Subspace;
use crate::vector::dot;
use crate::{Combine, Products, Solver};

const N: usize = 70;
const SLICES: [Range<usize>; 3] = [0..45, 45..45, 45..N];

struct World {
    barrier: Barrier,
    shares: Mutex<[Vec<f64>; 3]>,
}

impl World {
    fn exchange(&self, rank: usize, values: &[f64]) -> [Vec<f64>; 3] {
        self.shares.lock().unwrap()[rank] = values.to_vec();
        self.barrier.wait();
        let shares = self.shares.lock().unwrap().clone();
        self.barrier.wait();
        shares
    }

    fn combine(&self, rank: usize, how: Combine, values: &mut [f64]) {
        let shares = self.exchange(rank, values);
        for (k, value) in values.iter_mut().enumerate() {
            let each = shares.iter().map(|share| share[k]);
            *value = if how == Combine::Sum {
                each.sum()
            } else {
                each.fold(f64::MIN, f64::max)
            };
        }
    }
}

/// Only the first process has anything but coordinates, so the others must learn of it.
fn subspace(ranks: Range<usize>, kind: Kind) -> Subspace {
    let (first, end) = (SLICES[ranks.start].start, SLICES[ranks.end - 1].end);
    let mut subspace = Subspace::default();
    subspace.reset(end - first).unwrap();
    for rank in ranks {
        let range = SLICES[rank].start - first..SLICES[rank].end - first;
        fill_subspace(
            &mut Rng::with_seed(rank as u64),
            &mut subspace,
            range,
            if rank == 0 { kind } else { Kind::Coordinates },
        );
    }
    subspace
}

/// With `has_block`, products are differences of f, and the process's own entries precondition.
fn solve_slice(
    world: &World,
    rank: usize,
    rows: &[Vec<f64>],
    (kind, symmetric, has_block): (Kind, bool, bool),
    rhs: &[f64],
) -> Vec<f64> {
    let slice = SLICES[rank].clone();
    let rows = &rows[slice.clone()];
    let multiply = move |v: &[f64], out: &mut [f64]| {
        let whole = world.exchange(rank, v).concat();
        out.iter_mut()
            .zip(rows)
            .for_each(|(out, row)| *out = dot(row, &whole));
        Ok(())
    };
    let mut host = Solver::new(slice.len()).unwrap();
    host.set_function(multiply);
    host.set_reduction(move |how, values| {
        world.combine(rank, how, values);
        Ok(())
    });
    if has_block {
        host.set_jacobian_dense(|_, out| {
            let entries = slice
                .clone()
                .flat_map(|j| rows.iter().map(move |row| row[j]));
            out.iter_mut()
                .zip(entries)
                .for_each(|(out, entry)| *out = entry);
            Ok(())
        });
    } else {
        host.set_jacobian_product(Products::new(move |_, v, out| multiply(v, out)));
    }
    let case = Case::linearized(host, symmetric, subspace(rank..rank + 1, kind));
    let mut solver = LinearSolver::default();
    solver.factor(case.matrix()).unwrap();
    case.solve(&mut solver, Orientation::Forward, &rhs[slice.clone()])
        .unwrap()
}

#[test]
fn processes_find_the_serial_answer_though_one_holds_nothing() {
    let mut rng = Rng::with_seed(20);
    let world = World {
        barrier: Barrier::new(3),
        shares: Mutex::default(),
    };
    for kind in KINDS {
        for (symmetric, has_block) in [(true, false), (false, false), (true, true), (false, true)] {
            let (rows, rhs) = (random_rows(&mut rng, N, 2, symmetric), random(&mut rng, N));
            let solve = |rank| solve_slice(&world, rank, &rows, (kind, symmetric, has_block), &rhs);
            let slices = std::thread::scope(|scope| {
                let processes = [0, 1, 2].map(|rank| scope.spawn(move || solve(rank)));
                processes.map(|process| process.join().unwrap())
            });
            let serial = Case::new(dense(&rows), symmetric, subspace(0..3, kind));
            let expected = serial.expected(Orientation::Forward, &rhs);
            assert!(
                slices
                    .concat()
                    .iter()
                    .zip(expected)
                    .all(|(found, expected)| (found - expected).abs() < 1e-8)
            );
        }
    }
}
