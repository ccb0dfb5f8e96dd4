//! Orients paired equations: a slope on the diagonal becomes positive, and a row without one
//! becomes skew to its column, as that of a multiplier must be.

use super::graph::{Given, Graph, NOISE};
use super::pairing::{Pairing, Role, WHAT};
use crate::error::Result;
use crate::memory::{refill, reserve};

#[derive(Default)]
pub(super) struct Signs {
    /// The sign of each diagonal entry, as the host has it.
    slopes: Vec<f64>,
    /// The unknowns whose rows have their signs, in the order in which they got them.
    queue: Vec<u32>,
    /// Whether entries are as large as their mirror images, so that any other is rounding.
    is_mirrored: bool,
}

impl Signs {
    /// Unknowns that have no row yet are left with the sign zero.
    pub(super) fn orient(
        &mut self,
        given: Given,
        graph: &Graph,
        pairing: &mut Pairing,
        is_mirrored: bool,
    ) -> Result<()> {
        let n = given.roles.len();
        self.is_mirrored = is_mirrored;
        refill(&mut self.slopes, n, 0.0, WHAT)?;
        self.queue.clear();
        reserve(&mut self.queue, n, WHAT)?;
        pairing.signs.fill(0.0);
        for i in 0..n {
            if pairing.has_row(i) {
                self.slopes[i] = sign(graph.slope(given, pairing, i));
            }
            if given.roles[i] != Role::Free {
                self.set(pairing, i, 1.0);
            }
        }
        for i in 0..n {
            if pairing.signs[i] != 0.0 || self.slopes[i] == 0.0 {
                continue;
            }
            if is_mirrored && !given.is_constant {
                self.orient_hessian(given, graph, pairing, i);
            } else {
                self.set(pairing, i, self.slopes[i]);
            }
        }
        self.spread_skew(graph, pairing, 0);
        // Nothing speaks against the host's sign for the first row of each part that is left.
        for i in 0..n {
            if pairing.signs[i] == 0.0 && pairing.has_row(i) {
                self.set(pairing, i, 1.0);
                self.spread_skew(graph, pairing, self.queue.len() - 1);
            }
        }
        Ok(())
    }

    fn set(&mut self, pairing: &mut Pairing, unknown: usize, sign: f64) {
        pairing.signs[unknown] = sign;
        self.queue.push(unknown as u32);
    }

    /// The sign that makes the row of `j` symmetric to that of `i`, or zero if neither does.
    fn symmetric_sign(&self, graph: &Graph, pairing: &Pairing, i: usize, j: usize) -> f64 {
        let (entry, image) = (graph.entry(pairing, i, j), graph.entry(pairing, j, i));
        let is_rounding =
            self.is_mirrored && (entry.abs() - image.abs()).abs() > NOISE * entry.abs();
        if is_rounding {
            0.0
        } else {
            pairing.signs[i] * sign(entry) * sign(image)
        }
    }

    /// Makes the rows with slopes that hang together with `seed` symmetric: they are a Hessian,
    /// which may be indefinite at this point only. Their common sign is the one that most slopes,
    /// and most couplings to rows that cannot turn, ask for.
    fn orient_hessian(&mut self, given: Given, graph: &Graph, pairing: &mut Pairing, seed: usize) {
        let first = self.queue.len();
        self.set(pairing, seed, 1.0);
        let (mut next, mut votes) = (first, 0.0);
        while let Some(i) = self.queue.get(next).map(|&i| i as usize) {
            next += 1;
            votes += pairing.signs[i] * self.slopes[i];
            for (j, _) in graph.rows.row(pairing.row(i)) {
                let is_tied = given.roles[j] != Role::Free;
                if self.slopes[j] != 0.0 && (is_tied || pairing.signs[j] == 0.0) {
                    let symmetric = self.symmetric_sign(graph, pairing, i, j);
                    if is_tied {
                        votes += symmetric;
                    } else if symmetric != 0.0 {
                        self.set(pairing, j, symmetric);
                    }
                }
            }
        }
        if votes < 0.0 {
            (self.queue[first..].iter()).for_each(|&i| pairing.signs[i as usize] *= -1.0);
        }
    }

    /// Goes outward from the rows in the queue from `next` on, and makes each row that it meets
    /// skew to most of those that have their signs.
    fn spread_skew(&mut self, graph: &Graph, pairing: &mut Pairing, mut next: usize) {
        while let Some(from) = self.queue.get(next).map(|&i| i as usize) {
            next += 1;
            for (i, _) in graph.rows.row(pairing.row(from)) {
                if pairing.signs[i] != 0.0 || !pairing.has_row(i) {
                    continue;
                }
                let skew_to = |j: usize| -self.symmetric_sign(graph, pairing, j, i);
                let nearest = skew_to(from);
                if nearest != 0.0 {
                    let others = graph.rows.row(pairing.row(i)).map(|entry| entry.0);
                    let votes: f64 = others
                        .filter(|&j| pairing.signs[j] != 0.0)
                        .map(skew_to)
                        .sum();
                    self.set(pairing, i, sign(votes + 0.5 * nearest));
                }
            }
        }
    }
}

/// Zero for zero.
fn sign(value: f64) -> f64 {
    f64::from(i8::from(value > 0.0) - i8::from(value < 0.0))
}
