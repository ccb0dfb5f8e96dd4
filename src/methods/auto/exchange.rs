//! Newton steps on a tiny affine box, where setting up the general step costs more than taking it.
//!
//! With an affine f the end of a step depends on the active set alone. So the steps run on to the
//! set that repeats itself, and only that point is tried. This is block principal pivoting.

use crate::error::Result;
use crate::iteration::{Flow, Iteration, Perturbation, Tools};
use crate::linear::solve_tiny;
use crate::memory::refill;
use crate::options::{LinearMethod, Metric};
use crate::problem::Bounds;
use crate::statistics::{Tally, UNTIMED_SIZE, count, timed};
use crate::vector::{add_scaled, max_abs, median, power_of_two_below};
use crate::verdict::ROUNDING;

/// Beyond this, the general step's blocked or sparse factorization is the faster.
const MOST_UNKNOWNS: usize = 48;

const MOST_STEPS: usize = 12;

/// The multiple of Γ that makes a singular matrix regular. Where the equations can be met, it
/// hardly shows. Where they cannot, the step runs far along the null space, into some bound.
const SHIFT: f64 = 1e-11;

/// Options and callbacks that ask for another metric or linear solver get the general step.
pub(super) fn applies(it: &Iteration) -> bool {
    it.facts().is_box
        && it.facts().is_affine
        && it.problem().n <= MOST_UNKNOWNS
        && !it.problem().reduction.is_distributed()
        && !it.has_host_solver()
        && it.options().linear_solver != LinearMethod::Iterative
        && (it.options().metric, it.options().gamma) == (Metric::Diagonal, 0.0)
}

/// Moves to the point whose active set repeats itself. False where the steps find none.
pub(super) fn settle(it: &mut Iteration, room: &mut Vec<f64>) -> Flow<bool> {
    it.announce(c"exchange");
    it.begin_iteration()?;
    let has_settled = find_target(it.tools(), room)?;
    if has_settled && it.try_step(1.0, Perturbation::NONE)? < it.point().merit {
        it.accept(1.0, Perturbation::NONE)?;
    }
    Ok(has_settled)
}

fn find_target(work: Tools, room: &mut Vec<f64>) -> Result<bool> {
    let Some(matrix) = work.problem.matrix() else {
        return Ok(false);
    };
    let (n, tally) = (work.point.x.len(), &work.problem.tally);
    let copies = if matrix.dense().is_some() { 1 } else { 2 };
    refill(room, 2 * n + copies * n * n, 0.0, "the Newton system")?;
    let (weights, room) = room.split_at_mut(n);
    let (system, copy) = room.split_at_mut(n + n * n);
    for (rounded, &weight) in weights.iter_mut().zip(&work.metric.weights) {
        *rounded = power_of_two_below(weight);
    }
    let mut steps = Steps {
        matrix: matrix.dense().unwrap_or_else(|| {
            matrix.write_dense(n, copy);
            copy
        }),
        bounds: work.bounds,
        metric: &work.metric.diagonal,
        weights,
        start: [&work.point.x, &work.point.f],
        x: work.target,
        f: work.scratch,
        system,
    };
    let seconds = (n > UNTIMED_SIZE).then_some(&tally.factorization_seconds);
    Ok(timed(seconds, || exchange(&mut steps, tally)))
}

fn exchange(steps: &mut Steps, tally: &Tally) -> bool {
    let mut sets = [ActiveSet::default(); MOST_STEPS];
    let mut set = steps.active_set(steps.start, ActiveSet::ALL);
    let mut cycled_at = None;
    for k in 0..MOST_STEPS {
        sets[k] = set;
        count(&tally.factorizations);
        if !steps.take(set, 0.0) {
            count(&tally.regularizations);
            if !steps.take(set, SHIFT) {
                break;
            }
        }
        count(&tally.linear_solves);
        set = steps.active_set([steps.x, steps.f], set);
        if set == sets[k] {
            return true;
        }
        if cycled_at.is_none() && sets[..k].contains(&set) {
            cycled_at = Some(k);
        }
        if let Some(since) = cycled_at {
            set = sets[k].with_first_change(set);
            if sets[since..k].contains(&set) {
                break;
            }
        }
    }
    false
}

/// One bit for each unknown that is held on its lower or its upper bound.
#[derive(Clone, Copy, Default, PartialEq)]
struct ActiveSet {
    lower: u64,
    upper: u64,
}

impl ActiveSet {
    const ALL: Self = Self {
        lower: u64::MAX,
        upper: u64::MAX,
    };

    /// Takes over from `next` only the first unknown that differs. That is Murty's rule, which
    /// cannot cycle on a P-matrix.
    fn with_first_change(self, next: Self) -> Self {
        let (lower, upper) = (self.lower ^ next.lower, self.upper ^ next.upper);
        let first = 1 << (lower | upper).trailing_zeros();
        Self {
            lower: self.lower ^ (lower & first),
            upper: self.upper ^ (upper & first),
        }
    }
}

struct Steps<'s> {
    /// M, column-major.
    matrix: &'s [f64],
    bounds: &'s Bounds,
    metric: &'s [f64],
    /// Powers of two near Γ^(−½), which bring the entries of M to about one without rounding.
    weights: &'s [f64],
    /// x and f at the iterate. Every step begins there, so a long one costs the next no digits.
    start: [&'s [f64]; 2],
    /// Where the last step ended.
    x: &'s mut [f64],
    f: &'s mut [f64],
    system: &'s mut [f64],
}

impl Steps<'_> {
    /// At a tie an unknown stays as it is in `last`, since either way gives the same point.
    fn active_set(&self, [x, f]: [&[f64]; 2], last: ActiveSet) -> ActiveSet {
        let mut set = ActiveSet::default();
        let intervals = self.bounds.lower.iter().zip(&self.bounds.upper);
        let unknowns = x.iter().zip(f).zip(self.metric).zip(intervals);
        for (i, (((x, &f), gamma), (lower, upper))) in unknowns.enumerate() {
            let is_held = |push: f64, held: u64| push > 0.0 || (push == 0.0 && held >> i & 1 == 1);
            let is_below = is_held(f - gamma * (x - lower), last.lower) || lower == upper;
            let is_above = is_held(gamma * (x - upper) - f, last.upper);
            set.lower |= u64::from(is_below) << i;
            set.upper |= u64::from(is_above && !is_below) << i;
        }
        set
    }

    /// Puts the held unknowns on their bounds, and solves f = 0 for the others. False where their
    /// matrix is singular.
    fn take(&mut self, set: ActiveSet, shift: f64) -> bool {
        let n = self.x.len();
        self.x.copy_from_slice(self.start[0]);
        self.f.copy_from_slice(self.start[1]);
        let (mut free, mut size) = ([0_u8; MOST_UNKNOWNS], 0);
        for i in 0..n {
            if set.lower >> i & 1 == 1 {
                self.move_to(i, self.bounds.lower[i]);
            } else if set.upper >> i & 1 == 1 {
                self.move_to(i, self.bounds.upper[i]);
            } else {
                free[size] = i as u8;
                size += 1;
            }
        }
        let free = free[..size].iter().map(|&i| usize::from(i));
        let (entries, step) = self.system.split_at_mut(size * size);
        for (k, j) in free.clone().enumerate() {
            let (source, weight) = (&self.matrix[j * n..][..n], self.weights[j]);
            let column = &mut entries[k * size..][..size];
            for (entry, i) in column.iter_mut().zip(free.clone()) {
                *entry = self.weights[i] * source[i] * weight;
            }
            column[k] += shift;
            step[k] = -weight * self.f[j];
        }
        if !solve_tiny(self.system, size) {
            return false;
        }
        // Rounding must not decide the next active set: neither that in x, nor what is left of f.
        let noise = ROUNDING * max_abs(&self.system[size * size..][..size]);
        for (k, j) in free.clone().enumerate() {
            let end = self.x[j] + self.weights[j] * self.system[size * size + k];
            let inside = median(self.bounds.lower[j], end, self.bounds.upper[j]);
            let is_noise = (end - inside).abs() <= self.weights[j] * noise;
            self.move_to(j, if is_noise { inside } else { end });
        }
        free.for_each(|j| self.f[j] = 0.0);
        true
    }

    #[inline]
    fn move_to(&mut self, j: usize, value: f64) {
        let (n, change) = (self.x.len(), value - self.x[j]);
        self.x[j] = value;
        if change != 0.0 {
            add_scaled(self.f, change, &self.matrix[j * n..][..n]);
        }
    }
}
