//! The two iterations, and the restarts that take turns between them.

use faer::Par;

use super::least_squares::LeastSquares;
use crate::linear::Setback;
use crate::linear::sharing::{Sums, reduce_shared, stride};
use crate::memory;
use crate::vector::{add_scaled, dot};

const WHAT: &str = "the Krylov method";

/// A linear system whose vectors may be spread over processes.
pub(in crate::linear) trait System {
    fn apply(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Setback>;
    fn precondition(&mut self, r: &[f64], out: &mut [f64]) -> Result<(), Setback>;
    /// r = b − A x.
    fn residual(&mut self, b: &[f64], x: &[f64], r: &mut [f64]) -> Result<(), Setback> {
        self.apply(x, r)?;
        r.iter_mut().zip(b).for_each(|(r, b)| *r = b - *r);
        Ok(())
    }
    /// Sums over all processes.
    fn sum(&self, _values: &mut [f64]) {}
    /// Those that may share a pass over a vector.
    fn threads(&self) -> Par {
        Par::Seq
    }
    /// Whether this process is out of time, or interrupted.
    fn is_late(&self) -> bool;
}

/// What to iterate for, and for how long.
#[derive(Clone, Copy)]
pub(in crate::linear) struct Goal<'s> {
    /// The residual is measured as ‖weights ∘ r‖. Where a weight is zero, so is the residual.
    pub weights: &'s [f64],
    /// The residual to reach, as a fraction of the right-hand side.
    pub tolerance: f64,
    /// Where the preconditioner is meant to be exact, its answer stands if it reaches this.
    pub trust: Option<f64>,
    /// Whether to try conjugate gradients.
    pub symmetric: bool,
    pub restart: usize,
    pub max_iterations: u64,
}

/// The relative residual that still makes a use of a solve that aimed at `tolerance`. Rounding and
/// differences may keep it from getting there, and a host measures in a norm of its own.
pub(in crate::linear) fn acceptable(tolerance: f64) -> f64 {
    (1e4 * tolerance).clamp(1e-6, 0.3)
}

/// Why a run of steps between two true residuals ended.
#[derive(PartialEq)]
enum Ending {
    Reached,
    Restart,
    Breakdown,
    Exhausted,
    /// The clock of some process has cut it short.
    Late,
}

#[derive(Default)]
pub(in crate::linear) struct Krylov {
    /// The iterations of the last solve.
    pub iterations: u64,
    residual: Vec<f64>,
    /// They are allocated as the iteration comes to need them.
    vectors: Vec<Vec<f64>>,
    /// The small least-squares problem of GMRES.
    small: Vec<f64>,
}

impl Krylov {
    /// Solves from x = 0, and returns the true relative residual, which may be NaN. It is NaN
    /// where the clock has cut the iteration short.
    pub(in crate::linear) fn solve(
        &mut self,
        system: &mut dyn System,
        mut goal: Goal,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<f64, Setback> {
        self.iterations = 0;
        self.residual.copy_from_slice(b);
        x.fill(0.0);
        let initial = self.residual_norm(system, goal);
        if initial == 0.0 || !initial.is_finite() {
            return Ok(initial);
        }
        let target = goal.tolerance * initial;
        let mut norm = initial;
        if let Some(trust) = goal.trust {
            system.precondition(b, x)?;
            norm = self.refresh(system, goal, b, x)?;
            if norm <= trust * initial || !norm.is_finite() {
                return Ok(norm / initial);
            }
        }
        loop {
            let before = norm;
            let ending = if goal.symmetric {
                self.conjugate_gradients(system, goal, target, norm, x)?
            } else {
                self.gmres(system, goal, target, norm, x)?
            };
            if ending == Ending::Late {
                return Ok(f64::NAN);
            }
            norm = self.refresh(system, goal, b, x)?;
            let goes_on = match ending {
                Ending::Reached => norm > 10.0 * target && norm < 0.1 * before,
                Ending::Restart => norm < 0.99 * before,
                Ending::Breakdown => std::mem::take(&mut goal.symmetric) && norm.is_finite(),
                Ending::Exhausted | Ending::Late => false,
            };
            if !goes_on || norm <= target {
                return Ok(norm / initial);
            }
        }
    }

    /// That of the last solve.
    pub(in crate::linear) fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// Readies for systems of `n` unknowns on this process. It does not communicate.
    pub(in crate::linear) fn prepare(&mut self, n: usize) -> crate::Result<()> {
        if self.residual.len() != n {
            memory::refill(&mut self.residual, n, 0.0, WHAT)?;
        }
        Ok(())
    }

    /// Readies the vectors in a range, or fails on all processes.
    fn provide(&mut self, system: &dyn System, range: std::ops::Range<usize>) -> crate::Result<()> {
        let n = self.residual.len();
        if self.vectors.len() < range.end {
            self.vectors.resize_with(range.end, Vec::new);
        }
        let bytes = (8 * n * range.end) as f64;
        let mut unready = self.vectors[range]
            .iter_mut()
            .filter(|vector| vector.len() != n);
        let local = unready.try_for_each(|vector| memory::refill(vector, n, 0.0, WHAT));
        let mut failures = [f64::from(local.is_err())];
        system.sum(&mut failures);
        if failures[0] > 0.0 {
            Err(memory::too_large(bytes, WHAT))
        } else {
            Ok(())
        }
    }

    fn residual_norm(&self, system: &dyn System, goal: Goal) -> f64 {
        let mut squares = [weighted_squares(&self.residual, goal.weights)];
        system.sum(&mut squares);
        squares[0].sqrt()
    }

    /// Recomputes the residual from x, and returns its norm.
    fn refresh(
        &mut self,
        system: &mut dyn System,
        goal: Goal,
        b: &[f64],
        x: &[f64],
    ) -> Result<f64, Setback> {
        system.residual(b, x, &mut self.residual)?;
        Ok(self.residual_norm(system, goal))
    }

    /// Each direction is made conjugate to the last one explicitly, so that all inner products but
    /// the residual's norm share a reduction.
    fn conjugate_gradients(
        &mut self,
        system: &mut dyn System,
        goal: Goal,
        target: f64,
        norm: f64,
        x: &mut [f64],
    ) -> Result<Ending, Setback> {
        self.provide(system, 0..4)?;
        let [z, az, p, ap, ..] = &mut self.vectors[..] else {
            return Ok(Ending::Breakdown);
        };
        let r = &mut self.residual;
        p.fill(0.0);
        ap.fill(0.0);
        let (mut energy, par) = (1.0, system.threads());
        while self.iterations < goal.max_iterations {
            self.iterations += 1;
            system.precondition(r, z)?;
            system.apply(z, az)?;
            let mut sums = dots(z, [r, az, ap], par);
            system.sum(&mut sums);
            let [descent, own_energy, overlap] = sums;
            let beta = -overlap / energy;
            energy = own_energy + beta * overlap;
            let is_definite = energy > 1e-14 * own_energy.abs() && descent > 0.0;
            if !is_definite {
                return Ok(Ending::Breakdown);
            }
            let alpha = descent / energy;
            advance((p, z, beta), (x, alpha), &[], par);
            let squares = advance((ap, az, beta), (r, -alpha), goal.weights, par);
            let mut sums = [squares, f64::from(system.is_late())];
            system.sum(&mut sums);
            if sums[1] > 0.0 {
                return Ok(Ending::Late);
            } else if sums[0].sqrt() <= target {
                return Ok(Ending::Reached);
            } else if sums[0].sqrt() > 1e8 * norm {
                break;
            }
        }
        Ok(Ending::Exhausted)
    }

    /// One cycle. Vector 2k is the k-th of the orthonormal basis, in weighted terms, and vector
    /// 2k + 1 is its image under the preconditioner.
    fn gmres(
        &mut self,
        system: &mut dyn System,
        goal: Goal,
        target: f64,
        norm: f64,
        x: &mut [f64],
    ) -> Result<Ending, Setback> {
        let mut small = std::mem::take(&mut self.small);
        let mut least_squares = LeastSquares::new(&mut small, goal.restart, norm);
        let mut ending = Ending::Restart;
        let mut provided = 0;
        for k in 0..goal.restart {
            if provided < 2 * k + 3 {
                let more = (4 * k + 3).min(2 * goal.restart + 1);
                self.provide(system, provided..more)?;
                provided = more;
            }
            self.iterations += 1;
            let (known, rest) = self.vectors.split_at_mut(2 * k + 1);
            let (image, rest) = rest.split_at_mut(1);
            let next = &mut rest[0];
            let entries = known[2 * k]
                .iter_mut()
                .zip(&mut self.residual)
                .zip(goal.weights);
            if k == 0 {
                entries.for_each(|((v, r), weight)| *v = *r * weight / norm);
            } else {
                entries.for_each(|((v, r), &weight)| {
                    *r = if weight > 0.0 { *v / weight } else { 0.0 }
                });
            }
            system.precondition(&self.residual, &mut image[0])?;
            if k == 0 {
                image[0].iter_mut().for_each(|entry| *entry /= norm);
            }
            system.apply(&image[0], next)?;
            next.iter_mut()
                .zip(goal.weights)
                .for_each(|(entry, weight)| *entry *= weight);

            let is_late = orthonormalize(system, known, next, least_squares.next_column());
            match least_squares.accept_column() {
                _ if is_late => ending = Ending::Late,
                None => ending = Ending::Breakdown,
                Some(estimate) if estimate <= target => ending = Ending::Reached,
                _ if self.iterations >= goal.max_iterations => ending = Ending::Exhausted,
                _ => continue,
            }
            break;
        }
        let images = self.vectors.iter().skip(1).step_by(2);
        for (&coefficient, image) in least_squares.solution().iter().zip(images) {
            add_scaled(x, coefficient, image);
        }
        self.small = small;
        Ok(ending)
    }
}

/// The inner products of `v` with each of the `others`.
fn dots<const K: usize>(v: &[f64], others: [&[f64]; K], par: Par) -> [f64; K] {
    let stride = stride(par, v.len());
    let work =
        |(k, v): (usize, &[f64])| Sums(others.map(|other| dot(v, &other[k * stride..][..v.len()])));
    reduce_shared(par, v.chunks(stride).enumerate(), &work, Sums::add).0
}

/// direction = new + beta · direction, then total += alpha · direction. Returns the squared norm of
/// the total under these weights, if there are any.
fn advance(
    (direction, new, beta): (&mut [f64], &[f64], f64),
    (total, alpha): (&mut [f64], f64),
    weights: &[f64],
    par: Par,
) -> f64 {
    let stride = stride(par, new.len());
    let parts = direction.chunks_mut(stride).zip(total.chunks_mut(stride));
    let work = |(k, (direction, total)): (usize, (&mut [f64], &mut [f64]))| {
        for ((direction, new), total) in direction
            .iter_mut()
            .zip(&new[k * stride..])
            .zip(&mut *total)
        {
            *direction = new + beta * *direction;
            *total += alpha * *direction;
        }
        weighted_squares(total, weights.get(k * stride..).unwrap_or(&[]))
    };
    reduce_shared(par, parts.enumerate(), &work, |a, b| a + b)
}

fn weighted_squares(r: &[f64], weights: &[f64]) -> f64 {
    let mut weighted = [0.0; 128];
    let chunks = r.chunks(weighted.len()).zip(weights.chunks(weighted.len()));
    chunks.fold(0.0, |sum, (r, weights)| {
        let weighted = &mut weighted[..r.len()];
        for ((out, r), weight) in weighted.iter_mut().zip(r).zip(weights) {
            *out = r * weight;
        }
        sum + dot(weighted, weighted)
    })
}

/// Classical Gram-Schmidt against every other vector of `known`, twice if once cancels too much.
/// It writes the coefficients and the length, and says whether any process is out of time.
fn orthonormalize(
    system: &dyn System,
    known: &[Vec<f64>],
    next: &mut [f64],
    (column, sums): (&mut [f64], &mut [f64]),
) -> bool {
    let count = column.len() - 1;
    for _ in 0..2 {
        for (sum, v) in sums.iter_mut().zip(known.iter().step_by(2)) {
            *sum = dot(v, next);
        }
        sums[count..].copy_from_slice(&[dot(next, next), f64::from(system.is_late())]);
        system.sum(sums);
        for (&sum, v) in sums.iter().zip(known.iter().step_by(2)) {
            add_scaled(next, -sum, v);
        }
        add_scaled(&mut column[..count], 1.0, sums);
        let left = sums[count] - dot(&sums[..count], &sums[..count]);
        column[count] = left.max(0.0).sqrt();
        if left > 0.5 * sums[count] {
            break;
        }
    }
    let inverse = if column[count] > 0.0 {
        column[count].recip()
    } else {
        0.0
    };
    next.iter_mut().for_each(|entry| *entry *= inverse);
    sums[count + 1] > 0.0
}
