//! Extreme points, empty polyhedra, threads and sweeps.

use super::known::{CATALOG, Draw};
use super::{Bench, distance, seeds};
use crate::Error;
use crate::error::Fault;
use crate::problem::SparseMatrix;
use crate::terms::{L1, Polyhedra, Term, Terms};
use crate::vector::{add_scaled, all_finite, dot, norm};

const INF: f64 = f64::INFINITY;

#[test]
fn a_huge_x_hides_neither_f_nor_a_weight() {
    let l1 = L1 {
        weight: Some(&[2.0]),
        ..L1::default()
    };
    let polyhedra = Polyhedra {
        blocks: 1,
        size: 1,
        l1,
        ..Polyhedra::default()
    };
    let terms = [
        (Term::bounds(&[0.0], &[INF]), -0.5),
        (Term::ball(1, &[1e40], None), -0.5),
        (Term::psd_cone(1, 1), -0.5),
        (Term::l1(1, l1), 1.5),
        (Term::polyhedron(polyhedra), 1.5),
        (Term::norm(1, &[2.0], None), 1.5),
        (Term::piecewise_linear(1, 1, &[0.0], &[-2.0, 2.0]), 1.5),
    ];
    for (index, (term, expected)) in terms.into_iter().enumerate() {
        let v = Bench::new(term.unwrap()).step(&[1e30], &[-0.5]).unwrap().v;
        assert!(distance(&v, &[expected]) < 1e-15, "term {index}: {v:?}");
    }
}

#[test]
fn a_huge_f_does_not_hide_a_gap() {
    for term in [
        Term::bounds(&[0.0; 2], &[INF; 2]),
        Term::cone(2, &[0.5]),
        Term::coulomb(2, &[0.5]),
    ] {
        let step = Bench::new(term.unwrap()).step(&[1.0, 0.0], &[1e30, 0.0]);
        assert_eq!(step.unwrap().v, [1.0, 0.0]);
    }
}

#[test]
fn the_simplex_keeps_its_total_at_a_huge_z() {
    let mut bench = Bench::new(Term::simplex(3, &[1.0]).unwrap());
    assert_eq!(bench.prox(&[1e30, -1e30, 1e30]), [0.5, 0.0, 0.5]);
}

#[test]
fn extreme_points_give_a_finite_step_or_are_stepped_back_from() {
    let extremes = [0.0, 1e-320, 1e-170, 1.0, 1e20, 1e170, 1e308];
    for (&(name, generate), seed) in CATALOG
        .iter()
        .flat_map(|kind| seeds(200).map(move |seed| (kind, seed)))
    {
        let mut draw = Draw::new(seed, seed % 2 == 0);
        let known = generate(&mut draw, 4);
        let mut bench = Bench::new((known.term)());
        bench.metric.fill([1e-140, 1.0, 1e140][draw.rng.usize(..3)]);
        bench.smoothing = [0.0, 0.0, 1e-170, 1.0, 1e170][draw.rng.usize(..5)];
        let z: Vec<f64> = known
            .x
            .iter()
            .map(|_| extremes[draw.rng.usize(..7)] * draw.between(-1.0, 1.0))
            .collect();
        match bench.step(&z, &known.g) {
            Ok(step) => assert!(all_finite(&step.d) && all_finite(&step.v)),
            // A pair is singular to working precision in so extreme a metric.
            Err(fault) => assert!(
                matches!(fault, Fault::Undefined(_)) || name == "custom pair",
                "{name}, seed {seed}: {fault:?}"
            ),
        }
    }
}

/// The last row is a positive combination of the others with its sense reversed. With a gap the
/// polyhedron is empty (Farkas), and without one it is a face on which all rows are active.
#[test]
fn a_polyhedron_is_empty_exactly_where_its_rows_conflict() {
    for seed in seeds(400) {
        let mut draw = Draw::new(seed, seed % 3 == 0);
        let (size, rows) = (draw.rng.usize(1..8), draw.rng.usize(2..9));
        let (x, weight) = (draw.vector(size), vec![0.5; size]);
        let mut normals: Vec<Vec<f64>> = (1..rows).map(|_| draw.vector(size)).collect();
        let mut last = vec![0.0; size];
        normals
            .iter()
            .for_each(|normal| add_scaled(&mut last, -draw.between(0.25, 1.0), normal));
        normals.push(last);
        let matrix: Vec<f64> = (0..size * rows)
            .map(|k| normals[k % rows][k / rows])
            .collect();
        for gap in [0.0, 1e-6, 1.0] {
            let upper: Vec<f64> = normals.iter().map(|normal| dot(normal, &x) - gap).collect();
            let l1 = L1 {
                weight: Some(&weight),
                ..L1::default()
            };
            let data = Polyhedra {
                blocks: 1,
                size,
                rows,
                matrix: &matrix,
                row_lower: None,
                row_upper: Some(&upper),
                l1,
            };
            let mut bench = Bench::new(Term::polyhedron(data).unwrap());
            match bench.step(&draw.vector(size), &draw.vector(size)) {
                Ok(step) => {
                    let is_met = |(normal, upper): (&Vec<f64>, &f64)| {
                        (dot(normal, &step.d) - upper).abs() < 1e-9
                    };
                    assert!(
                        gap == 0.0 && normals.iter().zip(&upper).all(is_met),
                        "seed {seed}, gap {gap}"
                    );
                }
                Err(fault) => {
                    let is_empty = matches!(&fault, Fault::Error(error) if matches!(**error, Error::EmptyDomain(_)));
                    assert!(gap > 0.0 && is_empty, "seed {seed}, gap {gap}: {fault:?}");
                }
            }
        }
    }
}

#[test]
fn an_equation_is_in_the_subspace_even_with_a_zero_multiplier() {
    let total = Some(&[1.0][..]);
    let data = Polyhedra {
        blocks: 1,
        size: 2,
        rows: 1,
        matrix: &[1.0, 1.0],
        row_lower: total,
        row_upper: total,
        l1: L1::default(),
    };
    let mut bench = Bench::new(Term::polyhedron(data).unwrap());
    assert_eq!(bench.prox(&[0.25, 0.75]), [0.25, 0.75]);
    assert_eq!(bench.slope(&[1.0, 0.0]), [0.5, -0.5]);
}

#[test]
fn threads_give_the_bits_of_one_thread() {
    let (blocks, size, rows) = (2001, 4, 3);
    let mut draw = Draw::new(1, false);
    let (matrix, upper) = (draw.vector(blocks * size * rows), vec![0.1; blocks * rows]);
    let data = Polyhedra {
        blocks,
        size,
        rows,
        matrix: &matrix,
        row_upper: Some(&upper),
        ..Polyhedra::default()
    };
    let points = [draw.vector(blocks * size), draw.vector(blocks * size)];
    let [alone, together] = [1, 3].map(|threads| {
        let mut bench = Bench::new(Term::polyhedron(data).unwrap());
        bench.problem.threads.resize(threads).unwrap();
        (points.each_ref().map(|z| bench.prox(z)), bench.subspace)
    });
    assert!(alone == together);
    assert!(alone.0 != points);
}

#[test]
fn the_natural_residual_of_a_contact_is_that_of_de_saxce() {
    for seed in seeds(100) {
        let mut draw = Draw::new(seed, seed % 2 == 0);
        let (size, mu) = (draw.rng.usize(2..4), draw.between(0.0, 1.0));
        let (x, u) = (draw.vector(size), draw.vector(size));
        let mut modified = u.clone();
        modified[0] += mu * norm(&u[1..]);
        let expected = Bench::new(Term::cone(size, &[mu]).unwrap())
            .step(&x, &modified)
            .unwrap()
            .v;
        let mut v = vec![0.0; size];
        Bench::new(Term::coulomb(size, &[mu]).unwrap())
            .terms
            .natural_residual(&x, &u, &mut v);
        assert!(distance(&v, &expected) < 1e-14, "seed {seed}");
    }
}

/// With M = 2I − (the shift down), each unknown sees the new value of the one before it.
#[test]
fn a_sweep_uses_the_latest_values() {
    let matrix = SparseMatrix {
        row_starts: vec![0, 1, 3, 5, 7],
        columns: vec![0, 0, 1, 1, 2, 2, 3],
        values: vec![2.0, -1.0, 2.0, -1.0, 2.0, -1.0, 2.0],
    };
    let mut terms = Terms::default();
    terms.add(4, 1, Term::coulomb(2, &[0.25]).unwrap()).unwrap();
    let mut x = [0.0; 4];
    let sweep = crate::terms::Sweep {
        matrix: &matrix,
        offset: &[-8.0, 0.0, -6.0, 0.0],
        metric: &[2.0; 4],
        relaxation: 1.0,
    };
    assert_eq!(terms.sweep(sweep, &mut x), Ok(()));
    assert_eq!(x, [4.0, 2.0, 0.5, 0.25]);
}
