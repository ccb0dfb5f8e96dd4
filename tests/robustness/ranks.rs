//! Threads that stand in for processes. Whatever befalls one of them, all must make the same
//! collective calls in the same order, which is what keeps MPI from hanging, and end alike.

use std::cell::Cell;
use std::mem::discriminant;
use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};

use scdvi::terms::Term;
use scdvi::{Combine, Outcome, Pattern, Products, Refusal, Reply, Result, Solver};

const N: usize = 5;
const SLICES: [Range<usize>; 3] = [0..2, 2..2, 2..N];

/// Which collective call a rank is in, and its values.
type Message = (&'static str, Vec<f64>);

/// A channel to every rank, and one from every rank. They close when a rank's solve ends.
struct Mail {
    to: Vec<Sender<Message>>,
    from: Vec<Receiver<Message>>,
}

impl Mail {
    fn for_all_ranks() -> [Self; 3] {
        let mut mail = [(); 3].map(|()| Self {
            to: Vec::new(),
            from: Vec::new(),
        });
        for pair in 0..9 {
            let (sender, receiver) = channel();
            mail[pair / 3].to.push(sender);
            mail[pair % 3].from.push(receiver);
        }
        mail
    }

    /// The values of all ranks, one after the other.
    fn gather(&self, call: &'static str, values: &[f64]) -> Vec<f64> {
        for rank in &self.to {
            rank.send((call, values.to_vec()))
                .expect("another rank has left");
        }
        let receive = |rank: &Receiver<Message>| {
            let (theirs, values) = rank.recv().expect("another rank has left");
            assert_eq!(call, theirs, "the ranks are out of step");
            values
        };
        self.from.iter().flat_map(receive).collect()
    }

    fn reduce(&self, how: Combine, values: &mut [f64]) -> Reply {
        let (call, combine): (_, fn(f64, f64) -> f64) = match how {
            Combine::Sum => ("sum", |a, b| a + b),
            Combine::Max => ("max", f64::max),
        };
        let (all, count) = (self.gather(call, values), values.len());
        assert_eq!(all.len(), 3 * count, "the ranks are out of step");
        for (i, value) in values.iter_mut().enumerate() {
            *value = combine(combine(all[i], all[i + count]), all[i + 2 * count]);
        }
        Ok(())
    }
}

#[derive(Debug, Clone, Copy)]
struct Scenario {
    method: &'static str,
    /// Without one, the default method goes through all its stages.
    has_solution: bool,
    has_products: bool,
    /// The last rank's callbacks give this reply at this call. `Ok` comes with a NaN.
    fault: (u64, Reply),
}

impl Scenario {
    fn f(&self, x: &[f64], i: usize) -> f64 {
        match self.has_solution {
            true => x[i].powi(3) + 2.0 * x[i] - x[(i + 1) % N] + 2.0 - i as f64,
            false => -1.0 - x[(i + 1) % N].powi(2),
        }
    }

    fn product(&self, x: &[f64], v: &[f64], i: usize) -> f64 {
        let next = (i + 1) % N;
        match self.has_solution {
            true => (3.0 * x[i] * x[i] + 2.0) * v[i] - v[next],
            false => -2.0 * x[next] * v[next],
        }
    }

    /// One rank's ending, its slice of x, and the number of its callbacks.
    fn run_rank(&self, mail: Mail, slice: Range<usize>) -> (Result<Outcome>, Vec<f64>, u64) {
        let calls = Cell::new(0);
        let reply = |out: &mut [f64]| {
            calls.set(calls.get() + 1);
            if slice.end < N || calls.get() != self.fault.0 {
                return Ok(());
            }
            out.fill(f64::NAN);
            self.fault.1
        };
        let mut solver = Solver::new(slice.len()).unwrap();
        solver.set_reduction(|how, values| mail.reduce(how, values));
        solver.set_monitor(|_| reply(&mut []));
        solver.set_function(|x, out| {
            let x = mail.gather("f", x);
            slice
                .clone()
                .zip(&mut *out)
                .for_each(|(i, out)| *out = self.f(&x, i));
            reply(out)
        });
        if self.has_products {
            solver.set_jacobian_product(Products::new(|x, v, out| {
                let (x, v) = (mail.gather("product", x), mail.gather("product", v));
                slice
                    .clone()
                    .zip(&mut *out)
                    .for_each(|(i, out)| *out = self.product(&x, &v, i));
                reply(out)
            }));
        }
        let (zeros, none) = (vec![0.0; slice.len()], vec![f64::INFINITY; slice.len()]);
        solver.add(0, Term::bounds(&zeros, &none).unwrap()).unwrap();
        solver.options_mut().set("method", self.method).unwrap();
        solver.options_mut().stay_in_bounds = !self.has_products;
        solver.options_mut().max_iterations = if self.method == "auto" { 400 } else { 4 };
        let mut x = vec![2.0; slice.len()];
        (solver.solve(&mut x), x, calls.get())
    }

    /// Checks the ending, and returns it with the number of callbacks.
    fn run(&self) -> (Result<Outcome>, u64) {
        let ranks: Vec<_> = std::thread::scope(|scope| {
            let ranks = Mail::for_all_ranks().into_iter().zip(SLICES);
            let threads: Vec<_> = ranks
                .map(|(mail, slice)| scope.spawn(|| self.run_rank(mail, slice)))
                .collect();
            let join = |thread: std::thread::ScopedJoinHandle<_>| thread.join();
            threads.into_iter().map(join).collect()
        });
        let ranks: Vec<_> = (ranks.into_iter())
            .map(|rank| rank.unwrap_or_else(|_| panic!("{self:?}")))
            .collect();
        let (ending, _, calls) = &ranks[2];
        let kind = |ending: &Result<Outcome>| ending.as_ref().copied().map_err(discriminant);
        assert!(
            ranks.iter().all(|rank| kind(&rank.0) == kind(ending)),
            "{self:?}: {ranks:?}"
        );
        if *ending == Ok(Outcome::Converged) {
            let x: Vec<_> = ranks.iter().flat_map(|rank| rank.1.clone()).collect();
            assert!(
                (0..N).all(|i| x[i].min(self.f(&x, i)).abs() < 1e-6),
                "{self:?}: {x:?}"
            );
        }
        (ending.clone(), *calls)
    }

    /// Faults at calls that are spread over the whole solve: many where that is short.
    fn sweep(mut self) -> Result<Outcome> {
        let (ending, calls) = self.run();
        let samples = if self.has_solution { 100 } else { 8 };
        let replies = [Ok(()), Err(Refusal::Undefined), Err(Refusal::Stop)];
        let faulty_calls = (1..=calls).step_by(1 + calls as usize / samples);
        for fault in faulty_calls.zip(replies.into_iter().cycle()) {
            self.fault = fault;
            let _ = self.run();
        }
        ending
    }
}

const EASY: Scenario = Scenario {
    method: "auto",
    has_solution: true,
    has_products: true,
    fault: (0, Ok(())),
};

#[test]
fn ranks_stay_in_step_through_the_default_method() {
    for has_products in [true, false] {
        let ending = Scenario {
            has_products,
            ..EASY
        }
        .sweep();
        assert_eq!(ending, Ok(Outcome::Converged));
    }
    let ending = Scenario {
        has_solution: false,
        ..EASY
    }
    .sweep();
    assert!(matches!(
        ending,
        Ok(Outcome::Stalled | Outcome::IterationLimit)
    ));
}

#[test]
fn the_clock_of_one_rank_ends_the_solve_on_all() {
    type Setting = fn(&mut Solver);
    let (none, limit, interrupt): (Setting, Setting, Setting) = (
        |_| {},
        |solver| solver.options_mut().time_limit = 0.0,
        |solver| solver.set_interrupt(|| Err(Refusal::Stop)),
    );
    let solve = |mail: Mail, setting: Setting| {
        let mut solver = Solver::new(1).unwrap();
        solver.set_reduction(|how, values| mail.reduce(how, values));
        solver.set_affine_dense(&[2.0], &[-2.0]).unwrap();
        setting(&mut solver);
        solver.solve(&mut [0.0])
    };
    for (settings, outcome) in [
        ([none, limit, none], Outcome::TimeLimit),
        ([none, none, interrupt], Outcome::Stopped),
        ([limit, none, interrupt], Outcome::Stopped),
    ] {
        std::thread::scope(|scope| {
            for (mail, setting) in Mail::for_all_ranks().into_iter().zip(settings) {
                scope.spawn(move || assert_eq!(solve(mail, setting), Ok(outcome)));
            }
        });
    }
}

#[test]
fn ranks_that_ask_for_unequally_many_sensitivities_all_get_an_error() {
    let ask = |mail: Mail, count: usize| {
        let mut solver = Solver::new(1).unwrap();
        solver.set_reduction(|how, values| mail.reduce(how, values));
        solver.set_affine_dense(&[2.0], &[-2.0]).unwrap();
        assert_eq!(solver.solve(&mut [0.0]), Ok(Outcome::Converged));
        let refusal = solver.sensitivity(count, &vec![1.0; count], &mut vec![0.0; count]);
        assert!(refusal.unwrap_err().to_string().contains("count"));
        let mut dx = [0.0];
        assert!(solver.sensitivity(1, &[1.0], &mut dx).is_ok() && dx == [-0.5]);
    };
    std::thread::scope(|scope| {
        for (mail, count) in Mail::for_all_ranks().into_iter().zip([1, 2, 1]) {
            scope.spawn(move || ask(mail, count));
        }
    });
}

#[test]
fn ranks_stay_in_step_through_every_other_method() {
    let option = scdvi::Options::LIST
        .iter()
        .find(|option| option.name == "method");
    let scdvi::OptionRange::Choice(methods) = option.unwrap().range else {
        panic!("the method is a choice");
    };
    for method in methods.iter().filter(|&&method| method != "auto") {
        assert!(Scenario { method, ..EASY }.sweep().is_ok(), "{method}");
    }
}

/// One player mixes three strategies, and the other picks a point of a disc. The payoff has rank
/// two and f is skew, so Newton matrices are singular. The middle rank has no unknowns.
#[test]
fn ranks_with_different_terms_follow_the_interior_path_together() {
    const PAYOFF: [[f64; 3]; 2] = [[3.0, -1.0, 0.5], [1.0, 2.0, 4.0]];
    let f = |x: &[f64], i: usize| -> f64 {
        match i {
            0..2 => (0..3).map(|j| -PAYOFF[i][j] * x[2 + j]).sum(),
            _ => (0..2).map(|j| PAYOFF[j][i - 2] * x[j]).sum(),
        }
    };
    let solve = |mail: Mail, slice: Range<usize>| {
        let took_path = Cell::new(false);
        let apply = |v: &[f64], out: &mut [f64]| {
            let v = mail.gather("f", v);
            (slice.clone().zip(out)).for_each(|(i, out)| *out = f(&v, i));
            Ok(())
        };
        let mut solver = Solver::new(slice.len()).unwrap();
        solver.set_reduction(|how, values| mail.reduce(how, values));
        solver.set_function(apply);
        solver.set_jacobian_product(Products::new(|_, v, out| apply(v, out)));
        solver.set_monitor(|progress| {
            took_path.set(took_path.get() || progress.stage == c"interior");
            Ok(())
        });
        match slice.len() {
            2 => solver
                .add(0, Term::ball(2, &[100.0], None).unwrap())
                .unwrap(),
            3 => solver.add(0, Term::simplex(3, &[0.01]).unwrap()).unwrap(),
            _ => {}
        }
        let mut x = vec![-1.0; slice.len()];
        assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
        assert!(took_path.get() && solver.statistics().iterations <= 40);
        mail.gather("answer", &x)
    };
    std::thread::scope(|scope| {
        for (mail, slice) in Mail::for_all_ranks().into_iter().zip(SLICES) {
            scope.spawn(move || {
                let x = solve(mail, slice);
                let least_cost = (2..N).map(|i| f(&x, i)).fold(f64::INFINITY, f64::min);
                let best_gain = 100.0 * f(&x, 0).hypot(f(&x, 1));
                assert!((best_gain - 0.01 * least_cost).abs() < 1e-6, "{x:?}");
            });
        }
    });
}

/// The last rank keeps a sum of its unknowns above 2, and the others have no map. With one output it
/// needs no multiplier among the unknowns, and with the same sum twice it does.
#[test]
fn one_rank_may_have_a_map_and_the_others_none() {
    let solve = |mail: Mail, slice: Range<usize>, outputs: usize| {
        let mut solver = Solver::new(slice.len()).unwrap();
        solver.set_reduction(|how, values| mail.reduce(how, values));
        solver.set_function(|x, out| {
            let x = mail.gather("f", x);
            (slice.clone().zip(out)).for_each(|(i, out)| *out = EASY.f(&x, i));
            Ok(())
        });
        solver.set_jacobian_product(Products::new(|x, v, out| {
            let (x, v) = (mail.gather("product", x), mail.gather("product", v));
            (slice.clone().zip(out)).for_each(|(i, out)| *out = EASY.product(&x, &v, i));
            Ok(())
        }));
        if slice.end == N {
            let entries = 2 * outputs;
            let pattern = Pattern::triplets(&[0, 0, 1, 1][..entries], &[0, 1, 0, 1][..entries]);
            (solver.set_map(outputs, pattern, &[1.0; 4][..entries], None)).unwrap();
            let term = Term::bounds(&[2.0; 2][..outputs], &[f64::INFINITY; 2][..outputs]);
            solver.add(slice.len(), term.unwrap()).unwrap();
        }
        let (mut x, mut multipliers) = (vec![0.0; slice.len()], vec![0.0; solver.outputs()]);
        assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
        if slice.end == N {
            solver.multipliers(&mut multipliers).unwrap();
        }
        let mut dx = x.clone();
        solver.residual(&mut dx).unwrap();
        assert!(dx.iter().all(|entry| entry.abs() < 1e-6));
        let _ = (solver.sensitivity(1, &vec![1.0; slice.len()], &mut dx)).unwrap();
        [x, multipliers, dx].map(|part| mail.gather("answer", &part))
    };
    for outputs in [1, 2] {
        std::thread::scope(|scope| {
            for (mail, slice) in Mail::for_all_ranks().into_iter().zip(SLICES) {
                scope.spawn(move || {
                    let [x, multipliers, dx] = solve(mail, slice, outputs);
                    let force = -multipliers.iter().sum::<f64>();
                    let row = |i| EASY.f(&x, i) - f64::from(i == 2 || i == 3) * force;
                    assert!(force > 0.1 && (x[2] + x[3] - 2.0).abs() < 1e-7);
                    assert!((0..N).all(|i| row(i).abs() < 1e-6), "{x:?}");
                    assert!((dx[2] + dx[3]).abs() < 1e-6, "{dx:?}");
                    assert!((EASY.product(&x, &dx, 0) + 1.0).abs() < 1e-6, "{dx:?}");
                });
            }
        });
    }
}
