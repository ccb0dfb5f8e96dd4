//! Rigid bodies, whose mass matrix is block diagonal and whose contacts change with time.

use std::cell::{Cell, RefCell};

use scdvi::terms::Term;
use scdvi::{Outcome, Refusal, Solver};

use super::{Affine, Draws, distance, friction_residual, norm, solve};

const BODIES: usize = 20;
const N: usize = 6 * BODIES;
const MU: f64 = 0.3;

/// Full inertia tensors, with masses over three decades.
fn bodies(draws: &mut Draws) -> Affine {
    let mut f = Affine::default();
    for first in (0..N).step_by(6) {
        let mass = 30_f64.powf(draws.next());
        for i in 0..6 {
            f.offset.push(mass * draws.next());
            f.put(first + i, first + i, mass);
            let others = (3..6).filter(|&j| i >= 3 && j != i);
            others.for_each(|j| f.put(first + i, first + j, 0.2 * mass));
        }
    }
    f
}

/// Each contact joins two bodies. More of them leave the first ones as they are.
fn contacts(count: usize, seed: u64) -> Affine {
    let (mut map, mut draws) = (Affine::default(), Draws(seed));
    for contact in 0..count {
        let pair = [0, 1 + draws.below(3)].map(|step| (contact + step) % BODIES);
        for (k, j) in (0..3).flat_map(|k| (0..12).map(move |j| (k, j))) {
            map.put(3 * contact + k, 6 * pair[j / 6] + j % 6, draws.next());
        }
        map.offset.extend([0.1 * draws.next().abs(), 0.0, 0.0]);
    }
    map
}

fn add_friction(solver: &mut Solver, map: &Affine) {
    let term = Term::coulomb(3, &vec![MU; map.offset.len() / 3]).unwrap();
    solver.add(N, term).unwrap();
}

#[track_caller]
fn check(f: &Affine, map: &Affine, x: &[f64], multipliers: &[f64]) {
    let law = friction_residual(MU, &map.at(x), multipliers);
    let residual = norm(&map.balance(f.at(x), multipliers)).hypot(law);
    assert!(residual < 1e-8 * norm(&f.offset), "{residual}");
    assert!(norm(multipliers) > 0.1);
}

#[test]
fn sweeps_serve_a_map_and_the_hosts_own_saddle_point_form() {
    for seed in 0..10 {
        let (f, map) = (bodies(&mut Draws(seed)), contacts(24, seed));
        for (posed, outputs) in [(&f, &map), (&f.with_forces(&map), &Affine::default())] {
            let shown = RefCell::new(Vec::new());
            let mut solver = posed.solver(outputs);
            add_friction(&mut solver, &map);
            solver.set_monitor(|at| {
                (shown.borrow_mut()).push((at.iteration, at.stage == c"sweeps", at.x.to_vec()));
                Ok(())
            });
            let (x, mut multipliers) = solve(&mut solver);
            multipliers.extend(x[N..].iter().map(|force| -force));
            check(&f, &map, &x[..N], &multipliers);

            // The monitor sees one solve, in the host's unknowns.
            let shown = shown.borrow();
            assert!(shown.iter().any(|it| it.1));
            assert!((0..).zip(&*shown).all(|(k, it)| it.0 == k));
            assert_eq!(shown.len() as u64, solver.statistics().iterations + 1);
            assert!(distance(&shown[shown.len() - 1].2, &x) < 1e-6 * norm(&x));
        }
    }
}

#[test]
fn a_solve_that_is_cut_short_returns_velocities_and_forces_that_belong_together() {
    type Setting = fn(&mut Solver);
    let endings: [(Setting, Outcome); 2] = [
        (
            |it| it.options_mut().max_iterations = 1,
            Outcome::IterationLimit,
        ),
        (
            |it| it.set_monitor(|at| (at.iteration < 1).then_some(()).ok_or(Refusal::Stop)),
            Outcome::Stopped,
        ),
    ];
    for (setting, outcome) in endings {
        let (f, map) = (bodies(&mut Draws(1)), contacts(24, 1));
        let mut solver = f.solver(&map);
        add_friction(&mut solver, &map);
        setting(&mut solver);
        let (mut x, mut multipliers) = ([0.0; N], [0.0; 72]);
        assert_eq!(solver.solve(&mut x), Ok(outcome));
        assert_eq!(solver.statistics().iterations, 1);
        solver.multipliers(&mut multipliers).unwrap();
        assert!(norm(&multipliers) > 0.1);
        assert!(norm(&map.balance(f.at(&x), &multipliers)) < 1e-12 * norm(&f.offset));
    }
}

#[test]
fn the_last_forces_shorten_a_step_with_other_contacts() {
    let [cold, warm] = [false, true].map(|is_warm| {
        let mut f = bodies(&mut Draws(2));
        let (mut solver, mut multipliers) = (f.solver(&Affine::default()), Vec::new());
        let steps = [24, 24, 25, 25, 24, 23, 23, 24].into_iter().map(|count| {
            (f.offset.iter_mut().step_by(7)).for_each(|load| *load *= 1.001);
            solver.set_affine_offset(&f.offset).unwrap();
            let map = contacts(count, 2);
            map.set_as_map(&mut solver);
            add_friction(&mut solver, &map);
            multipliers.resize(3 * count, 0.0);
            if is_warm {
                solver.set_multipliers(&multipliers).unwrap();
            }
            let x;
            (x, multipliers) = solve(&mut solver);
            check(&f, &map, &x, &multipliers);
            solver.statistics().iterations
        });
        steps.skip(1).sum::<u64>()
    });
    assert!(warm < cold, "{warm} against {cold}");
}

#[test]
fn a_start_at_the_solution_takes_no_step() {
    let (f, map) = (bodies(&mut Draws(3)), contacts(24, 3));
    let mut solver = f.solver(&map);
    add_friction(&mut solver, &map);
    let (mut x, multipliers) = solve(&mut solver);
    solver.set_multipliers(&multipliers).unwrap();
    assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
    assert_eq!(solver.statistics().iterations, 0);
}

/// Drag makes f nonlinear.
#[test]
fn sweeps_serve_a_callback_with_a_block_diagonal_jacobian() {
    for (seed, drag) in (0..9).zip([0.0, 1e-3, 0.1].into_iter().cycle()) {
        let (f, map) = (bodies(&mut Draws(seed)), contacts(24, seed));
        let resistance = |i: usize| drag * f.entries().find(|it| it.0 == i).unwrap().2;
        let (calls, sweeps) = (Cell::new(0), Cell::new(0));
        let mut solver = f.solver(&map);
        solver.set_function(|x, out| {
            calls.update(|calls| calls + 1);
            out.copy_from_slice(&f.at(x));
            (0..N).for_each(|i| out[i] += resistance(i) * x[i].powi(3));
            Ok(())
        });
        solver.set_jacobian_sparse(|x, out| {
            for (out, (i, j, value)) in out.iter_mut().zip(f.entries()) {
                *out = value + f64::from(i == j) * 3.0 * resistance(i) * x[i] * x[i];
            }
            Ok(())
        });
        solver.set_monitor(|at| {
            sweeps.update(|sweeps| sweeps + u32::from(at.stage == c"sweeps"));
            Ok(())
        });
        add_friction(&mut solver, &map);
        let (x, multipliers) = solve(&mut solver);
        println!("drag {drag}: {:?}", solver.statistics());
        let mut frozen = f.clone();
        (0..N).for_each(|i| frozen.offset[i] += resistance(i) * x[i].powi(3));
        check(&frozen, &map, &x, &multipliers);
        assert!(sweeps.get() > 0 && calls.get() <= 10);
        assert_eq!(solver.statistics().function_evaluations, calls.get());
    }
}
