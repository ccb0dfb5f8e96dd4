//! Every kind of term, on maps that pick, turn, overlap and repeat themselves.

use scdvi::Solver;
use scdvi::terms::{ActiveSet, L1, MetricKind, Term};

use super::{Affine, Draws, distance, friction_residual, norm, solve};

pub const OUTPUTS: usize = 6;
pub const N: usize = 11;
const INF: f64 = f64::INFINITY;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Picks,
    Turns,
    /// Each output reads every unknown.
    Mixes,
    /// The last three outputs are the first three again.
    Repeats,
}

pub const SHAPES: [Shape; 4] = [Shape::Picks, Shape::Turns, Shape::Mixes, Shape::Repeats];

impl Shape {
    pub fn map(self, n: usize, draws: &mut Draws) -> Affine {
        let mut map = Affine::new(draws.vector(OUTPUTS).iter().map(|b| 0.2 * b).collect());
        let picked = [9, 2, 5, 0, 7, 3];
        let turn = [[2.0, -1.0, 2.0], [2.0, 2.0, -1.0], [-1.0, 2.0, 2.0]];
        for k in 0..OUTPUTS {
            match self {
                Self::Picks => map.put(k, picked[k], [1.0, -2.0][k % 2]),
                Self::Turns => {
                    (0..3).for_each(|j| map.put(k, picked[k / 3 * 3 + j], turn[k % 3][j] / 3.0))
                }
                Self::Mixes => (0..n).for_each(|j| map.put(k, j, draws.next())),
                Self::Repeats => {
                    map.put(k, picked[k % 3], 1.0);
                    map.put(k, 1, 0.5);
                    map.offset[k] = map.offset[k % 3];
                }
            }
        }
        map
    }
}

/// The indicator of y ≥ 0.1, as a host would write it.
pub fn custom(slope: f64) -> Term<'static> {
    let active_set = ActiveSet::diagonal(move |_, d, out| {
        (0..3).for_each(|i| out[i] = slope * f64::from(d[i] > 0.1));
        Ok(())
    });
    let prox = |point: scdvi::terms::ProxPoint, d: &mut [f64]| {
        (0..3).for_each(|i| d[i] = point.z[i].max(0.1));
        Ok(())
    };
    Term::custom(2, 3, MetricKind::Diagonal, prox, active_set).unwrap()
}

fn convex_term(kind: usize) -> Option<Term<'static>> {
    let center = [0.1, -0.2, 0.3, 0.2, -0.1, 0.2];
    let l1 = |lower, upper| {
        let (weight, center) = (Some(&[0.5, 0.2, 1.0, 0.0, 2.0, 0.3][..]), Some(&center[..]));
        Term::l1(
            6,
            L1 {
                weight,
                center,
                lower,
                upper,
            },
        )
    };
    let lower = [0.1, -INF, -0.2, -INF, 0.05, -1e20];
    let upper = [INF, 0.2, 0.2, INF, 0.05, 0.1];
    let term = match kind {
        0 => Term::bounds(&lower, &upper),
        1 => l1(None, None),
        2 => l1(Some(&lower), Some(&upper)),
        3 => Term::norm(3, &[0.5, 4.0], Some(&center)),
        4 => Term::ball(3, &[0.3, 0.5], Some(&center)),
        5 => Term::cone(3, &[0.5, 2.0]),
        6 => Term::cone(3, &[0.0, 2.0]),
        7 => Term::psd_cone(2, 2),
        8 => Term::simplex(3, &[1.0, 1.0]),
        9 => Ok(custom(1.0)),
        _ => return None,
    };
    Some(term.unwrap())
}

/// The prox, by a solve without a map.
fn prox(term: Term, z: &[f64]) -> Vec<f64> {
    let mut f = Affine::new(z.iter().map(|z| -z).collect());
    (0..z.len()).for_each(|i| f.put(i, i, 1.0));
    let mut solver = f.solver(&Affine::default());
    solver.add(0, term).unwrap();
    solve(&mut solver).0
}

/// Unknown 4 has a bound of its own, in a box that spans all of x.
pub fn add_bound(solver: &mut Solver) {
    let mut lower = [-INF; N];
    lower[4] = 0.5;
    (solver.add(0, Term::bounds(&lower, &[INF; N]).unwrap())).unwrap();
}

pub fn imbalance(f: Vec<f64>, map: &Affine, x: &[f64], multipliers: &[f64]) -> f64 {
    let mut rows = map.balance(f, multipliers);
    rows[4] = rows[4].min(x[4] - 0.5);
    norm(&rows)
}

#[test]
fn every_convex_term_lies_on_every_map() {
    for (seed, shape) in (0..24).zip(SHAPES.into_iter().cycle()) {
        let mut draws = Draws(seed);
        let (f, mut map) = (Affine::chain(N, &mut draws), shape.map(N, &mut draws));
        if seed % 8 < 4 {
            map.offset.fill(0.0);
        }
        for (kind, term) in (0..).map_while(|kind| Some((kind, convex_term(kind)?))) {
            let mut solver = f.solver(&map);
            add_bound(&mut solver);
            solver.add(N, term).unwrap();
            println!("{shape:?}, seed {seed}, term {kind}");
            let (x, multipliers) = solve(&mut solver);
            assert!(imbalance(f.at(&x), &map, &x, &multipliers) < 1e-6);
            let y = map.at(&x);
            let z: Vec<_> = y.iter().zip(&multipliers).map(|(y, l)| y + l).collect();
            assert!(distance(&prox(convex_term(kind).unwrap(), &z), &y) < 1e-6);
        }
    }
}

#[test]
fn friction_lies_on_every_map() {
    for (seed, shape) in (0..200).zip(SHAPES.into_iter().cycle()) {
        let mut draws = Draws(seed);
        let (f, map) = (Affine::chain(N, &mut draws), shape.map(N, &mut draws));
        let mu = [0.0, 0.3, 1.2][seed as usize % 3];
        let mut solver = f.solver(&map);
        add_bound(&mut solver);
        solver.add(N, Term::coulomb(3, &[mu; 2]).unwrap()).unwrap();
        println!("{shape:?}, seed {seed}");
        let (x, multipliers) = solve(&mut solver);
        assert!(imbalance(f.at(&x), &map, &x, &multipliers) < 1e-6);
        assert!(friction_residual(mu, &map.at(&x), &multipliers) < 1e-6);
    }
}

#[test]
fn a_wide_gap_does_not_swamp_a_small_displacement() {
    for shape in SHAPES {
        let mut draws = Draws(1);
        let (mut f, mut map) = (Affine::chain(N, &mut draws), shape.map(N, &mut draws));
        f.offset.iter_mut().for_each(|load| *load *= 1e-9);
        map.offset = vec![1e3, 0.0, 0.0, 1e3, 0.0, 0.0];
        for term in [
            Term::coulomb(3, &[0.3; 2]),
            Term::cone(3, &[1.0; 2]),
            Term::bounds(&[-1.0; 6], &[2e3; 6]),
        ] {
            let mut solver = f.solver(&map);
            solver.add(N, term.unwrap()).unwrap();
            let (x, multipliers) = solve(&mut solver);
            assert!(norm(&f.at(&x)) < 1e-8 * norm(&f.offset), "{shape:?}");
            assert!(norm(&multipliers) < 1e-8 * norm(&f.offset), "{shape:?}");
        }
    }
}
