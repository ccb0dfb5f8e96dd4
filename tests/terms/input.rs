//! Bad data is named by argument and entry, and ranges follow their rules.

use scdvi::terms::{L1, Polyhedra, Term};
use scdvi::{Error, Solver};

use crate::{assert_near, assert_says, complementarity, solved};

const INF: f64 = f64::INFINITY;
const NAN: f64 = f64::NAN;

#[test]
fn bad_data_is_named() {
    let weighted = |weight, center| L1 {
        weight: Some(weight),
        center: Some(center),
        ..L1::default()
    };
    let row = |matrix, lower, upper| {
        let (row_lower, row_upper) = (Some(lower), Some(upper));
        Term::polyhedron(Polyhedra {
            blocks: 1,
            size: 2,
            rows: 1,
            matrix,
            row_lower,
            row_upper,
            l1: L1::default(),
        })
    };
    let kinked = |points, slopes| Term::piecewise_linear(1, 2, points, slopes);
    let cases = [
        (Term::bounds(&[0.0, 0.0], &[1.0, -1.0]), "above upper[1]"),
        (Term::bounds(&[0.0, NAN], &[1.0, 1.0]), "lower[1] is NaN"),
        (Term::bounds(&[INF], &[INF]), "lower[0] is inf"),
        (Term::bounds(&[0.0], &[]), "upper has 0 entries"),
        (Term::l1(1, weighted(&[-1.0], &[0.0])), "weight[0] is -1.0"),
        (Term::l1(1, weighted(&[0.0], &[INF])), "center[0] is inf"),
        (kinked(&[1.0, 0.0], &[0.0, 1.0, 2.0]), "points[1]"),
        (kinked(&[0.0, 1.0], &[0.0, 2.0, 1.0]), "slopes[2]"),
        (kinked(&[0.0, 1.0], &[0.0, INF, INF]), "slopes[1]"),
        (Term::cone(1, &[0.5]), "size is 1"),
        (Term::cone(3, &[0.5, NAN]), "mu[1]"),
        (Term::coulomb(4, &[0.5]), "size is 4"),
        (Term::coulomb(2, &[-0.5]), "mu[0]"),
        (Term::norm(1, &[1.0, 1.0], Some(&[0.0, NAN])), "center[1]"),
        (Term::ball(2, &[-1.0], None), "radius[0]"),
        (Term::ball(usize::MAX, &[1.0, 1.0], None), "overflows"),
        (Term::simplex(2, &[INF]), "total[0]"),
        (Term::psd_cone(1, 0), "order is 0"),
        (Term::psd_cone(1, usize::MAX), "overflows"),
        (row(&[1.0, NAN], &[0.0], &[1.0]), "matrix[1]"),
        (row(&[1.0, 1.0], &[2.0], &[1.0]), "row_lower[0]"),
    ];
    for (term, words) in cases {
        assert!(matches!(term, Err(Error::Argument(_))), "{words}");
        assert_says(term, words);
    }
}

#[test]
fn the_same_range_replaces_and_any_other_overlap_changes_nothing() {
    let fixed = |values: &[f64]| Term::bounds(values, values).unwrap();
    let mut solver = Solver::new(4).unwrap();
    solver.set_function(|x, f| {
        f.copy_from_slice(x);
        Ok(())
    });
    solver.add(1, fixed(&[1.0, 2.0])).unwrap();
    for (first, len) in [(0, 2), (0, 4), (1, 1), (1, 3), (2, 1), (2, 2)] {
        assert_says(
            solver.add(first, fixed(&vec![9.0; len])),
            "overlaps the term on unknowns [1] to [2]",
        );
    }
    for (first, len) in [(3, 2), (5, 0), (usize::MAX, 2)] {
        assert_says(solver.add(first, fixed(&vec![9.0; len])), "out of range");
    }
    solver.add(2, fixed(&[])).unwrap();
    assert_near(&solved(&mut solver, &[1.0; 4]), &[0.0, 1.0, 2.0, 0.0], 1e-9);

    solver.add(1, fixed(&[3.0, 4.0])).unwrap();
    solver.add(3, fixed(&[5.0])).unwrap();
    assert_near(&solved(&mut solver, &[1.0; 4]), &[0.0, 3.0, 4.0, 5.0], 1e-9);

    solver.clear_terms();
    assert_near(&solved(&mut solver, &[1.0; 4]), &[0.0; 4], 1e-9);
}

#[test]
fn an_empty_polyhedron_is_named_and_can_be_replaced() {
    let at_most = |upper: &[f64]| {
        let l1 = L1 {
            lower: Some(&[0.0; 2]),
            ..L1::default()
        };
        Term::polyhedron(Polyhedra {
            blocks: 2,
            size: 1,
            rows: 1,
            matrix: &[1.0; 2],
            row_lower: None,
            row_upper: Some(upper),
            l1,
        })
        .unwrap()
    };
    let mut solver = complementarity(&[1.0, 0.0, 0.0, 1.0], &[-2.0, -2.0]);
    solver.add(0, at_most(&[1.0, -1.0])).unwrap();
    let mut x = [7.0; 2];
    let failure = solver.solve(&mut x);
    assert!(matches!(failure, Err(Error::EmptyDomain(_))) && x == [7.0; 2]);
    assert_says(
        failure,
        "block [1], from unknown [1]: the polyhedron is empty",
    );

    solver.add(0, at_most(&[1.0, 3.0])).unwrap();
    assert_near(&solved(&mut solver, &x), &[1.0, 2.0], 1e-12);
}
