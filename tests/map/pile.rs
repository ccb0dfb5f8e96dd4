//! One time step of spheres that lie jammed in a bowl, with far more forces than they need.

use std::cell::Cell;

use scdvi::terms::Term;

use super::{Affine, Draws, friction_residual, norm, solve};

const SPHERES: usize = 50;
const BOWL: f64 = 5.5;
const MU: f64 = 0.5;
/// The speed that gravity adds in a step, and the widest gap that counts as a contact.
const FALL: f64 = 0.02;

/// A sphere of radius 1, the one or the bowl that it touches, the normal toward it, and the gap.
type Contact = (usize, Option<usize>, [f64; 3], f64);

fn contact(centers: &[[f64; 3]], a: usize, b: Option<usize>) -> Contact {
    let away = [0, 1, 2].map(|k| b.map_or(-centers[a][k], |b| centers[a][k] - centers[b][k]));
    let distance = norm(&away);
    let gap = b.map_or(BOWL - 1.0 - distance, |_| distance - 2.0);
    (a, b, away.map(|entry| entry / distance), gap)
}

fn pairs() -> impl Iterator<Item = (usize, Option<usize>)> {
    (0..SPHERES).flat_map(|a| (0..a).map(Some).chain([None]).map(move |b| (a, b)))
}

/// Lets the spheres sink, and pushes apart those that overlap.
fn settle(draws: &mut Draws) -> Vec<[f64; 3]> {
    let mut centers: Vec<_> = (0..SPHERES)
        .map(|_| [(); 3].map(|()| 3.0 * draws.next()))
        .collect();
    for round in 0..3000 {
        let sinking = 0.02 * 0.997_f64.powi(round);
        centers.iter_mut().for_each(|center| center[2] -= sinking);
        for (a, b) in pairs() {
            let (_, _, normal, gap) = contact(&centers, a, b);
            for k in (0..3).filter(|_| gap < 0.0) {
                centers[a][k] -= 0.5 * gap * normal[k];
                b.into_iter()
                    .for_each(|b| centers[b][k] += 0.5 * gap * normal[k]);
            }
        }
    }
    centers
}

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].map(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3])
}

/// The momenta of the spheres, and the relative velocities at their contacts.
fn step(seed: u64) -> (Affine, Affine) {
    let mut draws = Draws(seed);
    let centers = settle(&mut draws);
    let (mut f, mut map) = (Affine::default(), Affine::default());
    for i in 0..6 * SPHERES {
        f.put(i, i, if i % 6 < 3 { 1.0 } else { 0.4 });
        f.offset.push(FALL * (draws.next() + f64::from(i % 6 == 2)));
    }
    let contacts = pairs().map(|(a, b)| contact(&centers, a, b));
    for (a, b, normal, gap) in contacts.filter(|contact| contact.3 < FALL) {
        let across = cross(normal, [1.0, 0.0, 0.0]);
        let across = across.map(|entry| entry / norm(&across));
        let (first, axes) = (map.offset.len(), [normal, across, cross(normal, across)]);
        for (row, axis) in (first..).zip(axes) {
            for (body, side) in b.map(|b| (b, -1.0)).into_iter().chain([(a, 1.0)]) {
                for k in 0..3 {
                    map.put(row, 6 * body + k, side * axis[k]);
                    map.put(row, 6 * body + 3 + k, cross(axis, normal)[k]);
                }
            }
        }
        map.offset.extend([gap, 0.0, 0.0]);
    }
    (f, map)
}

#[test]
fn redundant_forces_creep_to_their_place() {
    let has_crept = Cell::new(false);
    for seed in 0..6 {
        let (f, map) = step(seed);
        let mut solver = f.solver(&map);
        let friction = Term::coulomb(3, &vec![MU; map.offset.len() / 3]).unwrap();
        solver.add(6 * SPHERES, friction).unwrap();
        solver.set_log(|line| {
            has_crept.set(has_crept.get() || line.contains("multipliers"));
            Ok(())
        });
        let (x, multipliers) = solve(&mut solver);
        assert!(solver.statistics().iterations < 2000, "{seed}");
        let law = friction_residual(MU, &map.at(&x), &multipliers);
        let residual = norm(&map.balance(f.at(&x), &multipliers)).hypot(law);
        assert!(residual < 1e-8 * norm(&f.offset), "{seed}: {residual}");
    }
    assert!(has_crept.get());
}
