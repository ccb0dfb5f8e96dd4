//! Counts what the calling thread allocates.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use scdvi::terms::Term;
use scdvi::{Outcome, Pattern, Products, Solver, Symmetry};

struct Counting;

thread_local! {
    static CALLS: Cell<u64> = const { Cell::new(0) };
    static BYTES: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
}

// SAFETY: every request goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        BYTES.set(BYTES.get() + layout.size() as isize);
        PEAK.set(PEAK.get().max(BYTES.get()));
        // SAFETY: the contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES.set(BYTES.get() - layout.size() as isize);
        // SAFETY: the contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const N: usize = 12;

/// Column-major, diagonally dominant, and symmetric unless there is a `drift`.
fn matrix(drift: f64) -> [f64; N * N] {
    std::array::from_fn(|entry| match (entry % N) as f64 - (entry / N) as f64 {
        0.0 => 4.0,
        distance => (drift * distance.signum() - 1.0) / distance.powi(2),
    })
}

/// Each round moves the active set, so a workspace sized for the first would not do.
fn offset(round: usize) -> [f64; N] {
    std::array::from_fn(|i| round as f64 * ((round * i) as f64).sin() + 2.0 - round as f64 / 2.0)
}

fn terms() -> [Term<'static>; 3] {
    [
        Term::bounds(&[0.0; N], &[3.0; N]).unwrap(),
        Term::cone(3, &[0.5; N / 3]).unwrap(),
        Term::coulomb(3, &[0.3; N / 3]).unwrap(),
    ]
}

/// The number of allocations in all rounds but the first.
fn allocations(solver: &mut Solver, mut change: impl FnMut(&mut Solver, usize)) -> u64 {
    let mut after_first = 0;
    for round in 1..20 {
        change(solver, round);
        assert_eq!(solver.solve(&mut [1.0; N]), Ok(Outcome::Converged));
        if round == 1 {
            after_first = CALLS.get();
        }
    }
    CALLS.get() - after_first
}

#[test]
fn small_dense_problems_solve_again_without_allocating() {
    let mut counts = Vec::new();
    for drift in [0.0, 0.5] {
        let (matrix, load) = (matrix(drift), Cell::new([0.0; N]));
        for term in terms() {
            let mut solver = Solver::new(N).unwrap();
            solver.add(0, term).unwrap();
            counts.push(allocations(&mut solver, |solver, round| {
                solver.set_affine_dense(&matrix, &offset(round)).unwrap();
            }));

            solver.set_function(|x, f| {
                for (i, f) in f.iter_mut().enumerate() {
                    let linear: f64 = (0..N).map(|j| matrix[i + N * j] * x[j]).sum();
                    *f = linear + 0.1 * x[i].powi(3) + load.get()[i];
                }
                Ok(())
            });
            solver.set_jacobian_dense(|x, out| {
                out.copy_from_slice(&matrix);
                (0..N).for_each(|i| out[i + N * i] += 0.3 * x[i] * x[i]);
                Ok(())
            });
            counts.push(allocations(&mut solver, |_, round| load.set(offset(round))));
        }
    }
    assert_eq!(counts, [0; 12]);
}

#[test]
fn equations_in_disorder_solve_again_without_allocating() {
    for drift in [0.0, 0.5] {
        let ordered = matrix(drift);
        let shuffled: [f64; N * N] = std::array::from_fn(|entry| {
            let (row, column) = (entry % N, entry / N);
            [1.0, -1.0, -1.0][row % 3] * ordered[(5 * row + 1) % N + N * column]
        });
        let count = allocations(&mut Solver::new(N).unwrap(), |solver, round| {
            solver.set_affine_dense(&shuffled, &offset(round)).unwrap();
        });
        assert_eq!(count, 0);
    }
}

/// The most bytes in use for a diagonal plus rank 5 on a box.
fn low_rank_peak(n: usize) -> isize {
    let diagonal: Vec<_> = (0..n).collect();
    let (zeros, upper, mut x) = (vec![0.0; n], vec![1.0; n], vec![0.0; n]);
    let before = BYTES.get();
    PEAK.set(before);
    let mut solver = Solver::new(n).unwrap();
    solver.set_function(|x, f| {
        let mut means = [0.0; 5];
        (0..n).for_each(|i| means[i % 5] += x[i] / n as f64);
        (0..n).for_each(|i| f[i] = x[i] + means[i % 5] - 2.0 * (i as f64).sin());
        Ok(())
    });
    solver
        .set_pattern(Pattern::triplets(&diagonal, &diagonal))
        .unwrap();
    solver.set_jacobian_low_rank(5, |_, values, u, v| {
        values.fill(1.0);
        (0..n).for_each(|i| (u[i + n * (i % 5)], v[i + n * (i % 5)]) = (1.0, 1.0 / n as f64));
        Ok(())
    });
    solver
        .add(0, Term::bounds(&zeros, &upper).unwrap())
        .unwrap();
    assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
    PEAK.get() - before
}

#[test]
fn memory_is_linear_in_the_unknowns() {
    // The first solve on a thread also claims the memory of the kernels.
    let [_, small, large] = [10, 20_000, 200_000].map(low_rank_peak);
    assert!(
        large < 11 * small && large < 200_000 * 700,
        "{small} and {large} bytes"
    );
}

/// The most bytes in use for a nonlinear chain on a box that is known by products alone.
fn matrix_free_peak(n: usize, symmetry: Symmetry) -> isize {
    let springs = |v: &[f64], i: usize| 3.0 * v[i] - v[i.saturating_sub(1)] - v[(i + 1).min(n - 1)];
    let force = |x: &[f64], i: usize| springs(x, i) + x[i].powi(3) - (i % 7) as f64 + 2.5;
    let (zeros, upper, mut x) = (vec![0.0; n], vec![1.0; n], vec![0.0; n]);
    let before = BYTES.get();
    PEAK.set(before);
    let mut solver = Solver::new(n).unwrap();
    solver.set_function(|x, f| {
        (0..n).for_each(|i| f[i] = force(x, i));
        Ok(())
    });
    solver.set_jacobian_product(Products::new(|x, v, out| {
        (0..n).for_each(|i| out[i] = springs(v, i) + 3.0 * x[i] * x[i] * v[i]);
        Ok(())
    }));
    solver
        .add(0, Term::bounds(&zeros, &upper).unwrap())
        .unwrap();
    solver.options_mut().symmetry = symmetry;
    assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
    assert!((0..n).all(|i| (x[i] - (x[i] - force(&x, i)).clamp(0.0, 1.0)).abs() < 1e-6));
    PEAK.get() - before
}

#[test]
fn a_million_unknowns_solve_without_a_matrix_in_linear_memory() {
    for (symmetry, bytes_each) in [(Symmetry::Symmetric, 400), (Symmetry::General, 900)] {
        let [_, small, large] = [10, 100_000, 1_000_000].map(|n| matrix_free_peak(n, symmetry));
        assert!(
            large < 11 * small && large < 1_000_000 * bytes_each,
            "{small} and {large} bytes"
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn factors_that_cannot_fit_are_refused_before_they_are_begun() {
    let report = std::fs::read_to_string("/proc/meminfo").unwrap();
    let totals = report
        .lines()
        .filter(|line| line.starts_with("MemTotal:") || line.starts_with("SwapTotal:"));
    let kibibytes = totals.map(|line| line.split_whitespace().nth(1).unwrap().parse::<f64>());
    let memory = 1024.0 * kibibytes.map(Result::unwrap).sum::<f64>();
    // A random graph has no small separator, and its factors take about 4n² bytes.
    let (n, mut rng) = (memory.sqrt() as usize, fastrand::Rng::with_seed(1));
    let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
    for i in (0..n as i64).flat_map(|i| [i; 3]) {
        let j = rng.i64(0..n as i64);
        rows.extend([i, i, j]);
        columns.extend([i, j, i]);
        values.extend([30.0, 1.0, 1.0]);
    }
    let (mut solver, mut x) = (Solver::new(n).unwrap(), vec![0.5; n]);
    solver
        .set_pattern(Pattern::triplets(&rows, &columns))
        .unwrap();
    solver.set_affine_sparse(&values, &vec![1.0; n]).unwrap();
    solver.options_mut().linear_solver = scdvi::LinearMethod::Direct;
    PEAK.set(BYTES.get());
    let message = solver.solve(&mut x).unwrap_err().to_string();
    assert!(
        message.contains("not enough memory for the factors"),
        "{message}"
    );
    assert!((PEAK.get() as f64) < 0.2 * memory && x == vec![0.5; n]);

    solver.options_mut().linear_solver = scdvi::LinearMethod::Iterative;
    assert_eq!(solver.solve(&mut x).unwrap(), Outcome::Converged);
    let mut f = vec![1.0; n];
    for ((&i, &j), value) in rows.iter().zip(&columns).zip(values) {
        f[i as usize] += value * x[j as usize];
    }
    assert!(f.iter().all(|f| f.abs() < 1e-6));
}
