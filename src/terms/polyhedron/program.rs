//! The prox on a polyhedron, by the dual active-set method of Goldfarb and Idnani.
//!
//! q(d) = Σ φₖ(aₖᵀd), where aₖ is an axis or a row of A and φₖ is piecewise linear. The prox is
//! d = z − Γ⁻¹ Σ yₖaₖ with each yₖ a subgradient of φₖ at aₖᵀd. A constraint k is either *held* at
//! a point of φₖ, where yₖ may vary, or assigned to a piece, where yₖ is the slope. The method
//! keeps every multiplier valid, and in turn brings back each argument that lies outside its piece.

use std::ops::Range;

use super::working_set::{DEPENDENCE, Program, ROUNDING};
use crate::terms::l1::Place;
use crate::vector::{add_scaled, all_finite, median};

pub(super) enum Failure {
    /// The constraints contradict each other.
    Conflict,
    /// Overflow, or cycling on rounding errors.
    Breakdown,
}

/// A constraint whose argument lies beyond one end of its piece.
#[derive(Clone, Copy)]
pub(super) struct Violation {
    pub constraint: usize,
    /// 1 beyond the upper end, −1 beyond the lower.
    pub sign: f64,
}

impl Program<'_> {
    /// Starts from the last working set, or a better one. A failure counts only from a cold start.
    pub(super) fn solve(mut self) -> Result<(), Failure> {
        if self.is_wide() {
            self.approach();
        }
        if self.block.held_rows().next().is_some() {
            self.start_warm();
            if self.iterate().is_ok() {
                return Ok(());
            }
        }
        self.start_cold();
        self.iterate()
    }

    /// The prox without the rows.
    fn start_cold(&mut self) {
        self.block.places.fill(Place::Right);
        for j in 0..self.block.size {
            self.block.places[j] =
                self.block.functions[j].place(self.site.z[j], self.site.metric[j]);
        }
        self.factor();
        self.settle();
    }

    /// Lets go of constraints until every multiplier is valid.
    fn start_warm(&mut self) {
        self.factor();
        loop {
            self.settle();
            let mut is_valid = true;
            for k in (0..self.block.places.len()).rev() {
                if self.block.places[k].is_held() {
                    let (least, greatest) = self.slopes(k);
                    let multiplier = self.work.multipliers[k];
                    if multiplier < least || multiplier > greatest {
                        self.release(k, multiplier > greatest);
                        is_valid = false;
                    }
                }
            }
            if is_valid {
                return;
            }
        }
    }

    fn iterate(&mut self) -> Result<(), Failure> {
        let mut is_settled = true;
        // The method is finite; the limit only guards against cycling on rounding errors.
        for _ in 0..100 + 50 * self.block.places.len() {
            if let Some(violation) = self.worst_coordinate().or_else(|| self.worst_row()) {
                is_settled &= !self.enforce(violation)?;
            } else if !is_settled {
                // d has gathered the rounding errors of all steps, so it is found anew.
                self.settle();
                is_settled = true;
            } else if all_finite(self.d) {
                for j in 0..self.block.size {
                    let (from, to) = self.extent(j);
                    self.d[j] = median(from, self.d[j], to);
                }
                return Ok(());
            } else {
                break;
            }
        }
        Err(Failure::Breakdown)
    }

    fn worst_coordinate(&self) -> Option<Violation> {
        self.worst(0..self.block.size, |j| self.site.metric[j])
    }

    pub(super) fn worst_row(&self) -> Option<Violation> {
        self.worst(self.block.size..self.block.places.len(), |_| 1.0)
    }

    /// An equation is taken up even where it is met, because it belongs in the subspace.
    #[inline(always)]
    fn worst(&self, constraints: Range<usize>, weight: impl Fn(usize) -> f64) -> Option<Violation> {
        let (mut worst, mut worst_score) = (None, -1.0);
        for k in constraints {
            if self.block.places[k].is_held() || self.work.implied_by[k] == self.work.revision {
                continue;
            }
            let (argument, (from, to)) = (self.argument(k), self.extent(k));
            let (sign, excess) = if argument > to {
                (1.0, argument - to)
            } else {
                (-1.0, from - argument)
            };
            let score = excess * excess * weight(k);
            if excess >= 0.0
                && score > worst_score
                && (from == to || excess > ROUNDING * self.magnitude(k))
            {
                (worst, worst_score) = (
                    Some(Violation {
                        constraint: k,
                        sign,
                    }),
                    score,
                );
            }
        }
        worst
    }

    /// Moves the multiplier of a violated constraint until the constraint is met, or passes into
    /// its next piece. Returns whether anything changed.
    fn enforce(&mut self, violation: Violation) -> Result<bool, Failure> {
        let Violation {
            constraint: k,
            sign,
        } = violation;
        let (function, piece) = (self.block.functions[k], self.block.places[k]);
        let target = piece.end(sign > 0.0);
        let (point, (least, greatest)) = (function.extent(target).0, function.slopes(target));
        self.work.multipliers[k] = function.slope(piece);
        let mut is_first = true;
        loop {
            let excess = sign * (self.argument(k) - point);
            let (length, remainder) = self.project(k);
            let is_dependent = self.find_rates(violation, length, remainder);
            if is_dependent && is_first && self.is_implied(k, excess) {
                self.work.implied_by[k] = self.work.revision;
                return Ok(false);
            }
            is_first = false;
            let to_meet = if is_dependent {
                f64::INFINITY
            } else {
                excess.max(0.0) / (remainder * remainder)
            };
            let to_pass =
                sign * (if sign > 0.0 { greatest } else { least } - self.work.multipliers[k]);
            let (to_block, blocker, upward) = self.nearest_limit();
            let step = to_meet.min(to_pass).min(to_block);
            if step == f64::INFINITY && is_dependent {
                return Err(Failure::Conflict);
            } else if !step.is_finite() {
                return Err(Failure::Breakdown);
            }
            self.move_multipliers(violation, step);
            if !is_dependent {
                self.move_point(sign * step);
            }
            if step == to_meet {
                self.hold(k, target, length, remainder);
                return Ok(true);
            } else if step == to_pass {
                self.block.places[k] = function.piece_beside(target, sign > 0.0);
                self.work.revision += 1;
                return Ok(true);
            }
            self.release(blocker, upward);
        }
    }

    /// Finds how the held multipliers must answer to the violated one, which was projected last.
    /// Returns whether its normal depends on those that are held.
    fn find_rates(&mut self, violation: Violation, length: f64, remainder: f64) -> bool {
        let (block, work) = (&*self.block, &mut *self.work);
        let (size, Violation { constraint, sign }) = (block.size, violation);
        work.factors.solve(&mut work.row_rates);
        let shares = work
            .rows
            .iter()
            .zip(&work.row_rates)
            .map(|(&k, rate)| rate.abs() * work.lengths[k]);
        let noise = DEPENDENCE * (length + shares.sum::<f64>());
        let is_dependent = remainder <= noise || work.rows.len() == size;

        let rates = &mut work.rates[..size];
        rates.fill(0.0);
        let mut reach = 1.0;
        if constraint >= size {
            add_scaled(rates, -sign, block.row(constraint));
        }
        for (&k, rate) in work.rows.iter().zip(&mut work.row_rates) {
            // Where d cannot move, a rate that is rounding noise would allow an enormous step.
            let is_noise = is_dependent && rate.abs() * work.lengths[k] <= noise;
            *rate *= if is_noise { 0.0 } else { -sign };
            add_scaled(rates, -*rate, block.row(k));
            reach += rate.abs();
        }
        let noise = if is_dependent {
            DEPENDENCE * reach
        } else {
            0.0
        };
        for (rate, &scale) in rates.iter_mut().zip(&work.scale) {
            *rate = if scale > 0.0 || rate.abs() <= noise {
                0.0
            } else {
                *rate
            };
        }
        is_dependent
    }

    /// Whether a dependent constraint follows from the held ones, and is off only by their
    /// rounding errors.
    fn is_implied(&self, k: usize, excess: f64) -> bool {
        let (mut conflict, mut magnitude) = (excess, self.magnitude(k));
        for (&row, rate) in self.work.rows.iter().zip(&self.work.row_rates) {
            conflict += rate * (self.argument(row) - self.extent(row).0);
            magnitude += rate.abs() * self.magnitude(row);
        }
        conflict <= DEPENDENCE * magnitude
    }

    /// The step at which the first held multiplier reaches an end of its range, its constraint,
    /// and whether that is the upper end.
    fn nearest_limit(&self) -> (f64, usize, bool) {
        let coordinates = self.work.rates[..self.block.size]
            .iter()
            .copied()
            .enumerate();
        let rows = self
            .work
            .rows
            .iter()
            .copied()
            .zip(self.work.row_rates.iter().copied());
        let mut nearest = (f64::INFINITY, 0, false);
        for (k, rate) in coordinates.chain(rows).filter(|&(_, rate)| rate != 0.0) {
            let (least, greatest) = self.slopes(k);
            let step =
                (if rate > 0.0 { greatest } else { least } - self.work.multipliers[k]) / rate;
            if step < nearest.0 {
                nearest = (step.max(0.0), k, rate > 0.0);
            }
        }
        nearest
    }

    fn move_multipliers(&mut self, violation: Violation, step: f64) {
        let work = &mut *self.work;
        add_scaled(&mut work.multipliers, step, &work.rates[..self.block.size]);
        for (&k, rate) in work.rows.iter().zip(&work.row_rates) {
            work.multipliers[k] += step * rate;
        }
        work.multipliers[violation.constraint] += violation.sign * step;
    }
}
