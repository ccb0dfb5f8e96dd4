//! Follows the solutions of f + shift · Γ(x − start) from a large shift to none, with the kinks of q
//! rounded in step. The curve is followed by its arc length, so it may turn back in the shift: that
//! is how it passes the local minima of the residual. From almost any start it ends at a solution,
//! unless it leaves every bounded set (Chow, Mallet-Paret and Yorke).

use std::ops::RangeInclusive;

use crate::error::Result;
use crate::iteration::{Flow, Iteration, Perturbation};

use crate::memory::refill;
use crate::vector::add_scaled;

/// The change of the level over which the residual's derivative by it is taken.
const NUDGE: f64 = 1e-4;

/// Below these levels the shift is lost in rounding, and above them the curve has turned back for good.
const LEVELS: RangeInclusive<f64> = -30.0..=40.0;

/// The iterations within which the level must reach a new low.
const PATIENCE: u64 = 200;

/// The lengths of a stride, and the factor by which it changes after 0, 1, 2, … corrections.
const STRIDES: RangeInclusive<f64> = 1e-5..=4.0;
const STRIDE_FACTORS: [f64; 6] = [2.0, 2.0, 1.3, 0.8, 0.6, 0.6];

/// As shares of the stride: the longest first correction, and one so short that it is the last.
const LONGEST_CORRECTION: f64 = 0.5;
const LAST_CORRECTION: f64 = 0.03;

/// A stride that turns the tangent further may have jumped to another branch.
const LEAST_COSINE: f64 = 0.7;

/// The share of the typical length of x by which kinks are rounded at level zero.
const ROUNDED_SHARE: f64 = 0.3;

#[derive(Default)]
pub(super) struct Homotopy {
    center: Vec<f64>,
    /// The last point on the curve, and the curve's direction there.
    anchor: Place,
    tangent: Place,
    /// How x changes with the level, and the unit of each unknown in the arc length.
    drift: Vec<f64>,
    units: Vec<f64>,
    /// The rounding of the kinks at level zero.
    smoothing: f64,
}

/// x, and the logarithm of the shift.
#[derive(Default)]
struct Place {
    x: Vec<f64>,
    level: f64,
}

pub(super) fn follow(it: &mut Iteration, curve: &mut Homotopy) -> Flow {
    it.announce(c"homotopy");
    let renewed = curve.renew(it);
    it.agree(renewed)?;
    let Some(()) = curve.enter(it)? else {
        return Ok(());
    };
    let (mut stride, began) = (1.0, it.iterations());
    let (mut lowest, mut last_low) = (curve.anchor.level, began);
    while stride > *STRIDES.start() && it.iterations() < last_low + PATIENCE {
        match curve.advance(it, stride)? {
            Some(steps) => stride = (stride * STRIDE_FACTORS[steps]).min(*STRIDES.end()),
            None => stride *= 0.3,
        }
        if curve.anchor.level < lowest - 0.5 {
            (lowest, last_low) = (curve.anchor.level, it.iterations());
        }
        if !LEVELS.contains(&curve.anchor.level) {
            break;
        }
    }
    Ok(())
}

impl Homotopy {
    fn renew(&mut self, it: &Iteration) -> Result<()> {
        let Self {
            center,
            anchor,
            tangent,
            drift,
            units,
            ..
        } = self;
        for vector in [&mut *center, &mut anchor.x, &mut tangent.x, drift, units] {
            refill(vector, it.problem().n, 0.0, "the homotopy")?;
        }
        center.copy_from_slice(&it.point().x);
        Ok(())
    }

    fn easier(&self, level: f64) -> Perturbation<'_> {
        Perturbation {
            shift: level.exp(),
            center: &self.center,
            smoothing: self.smoothing * (0.5 * level).exp(),
        }
    }

    /// Finds the first point, at a shift so large that it lies near the start.
    fn enter(&mut self, it: &mut Iteration) -> Flow<Option<()>> {
        let (point, metric) = (it.point(), it.metric());
        let sizes =
            (0..point.x.len()).map(|j| (point.x[j] * metric.diagonal[j] * metric.weights[j]).abs());
        let logs = sizes
            .filter(|&size| size > 0.0)
            .fold([0.0; 2], |[a, b], size| [a + size.ln(), b + 1.0]);
        let [logs, count] = it.problem().reduction.sum(logs);
        let push = point.merit / it.facts().size.sqrt();
        let length = if count > 0.0 {
            (logs / count).exp().max(1e-3 * push)
        } else {
            push
        };
        self.smoothing = ROUNDED_SHARE * length;
        self.tangent.level = -1.0;
        for level in [1.0, 3.0, 6.0, 10.0] {
            self.anchor.level = level + (push / length).ln().max(0.0);
            self.anchor.x.copy_from_slice(&self.center);
            self.fit_units(it);
            if !it.return_to(&self.center)? {
                break;
            }
            let easier = self.easier(self.anchor.level);
            let goal = 1e-3 * it.merit_in(easier)?;
            for _ in 0..10 {
                let merit = it.point().merit;
                if !it.newton_step(easier)? {
                    break;
                }
                let Some(step) = it.backtrack(easier, 0.01, |_, trial| trial < merit)? else {
                    break;
                };
                if !it.accept(step, easier)? {
                    break;
                }
                if it.point().merit <= goal {
                    self.anchor.x.copy_from_slice(&it.point().x);
                    self.fit_units(it);
                    let has_tangent = self.linearize(it, self.anchor.level)?;
                    self.turn(it, -1.0);
                    return Ok(has_tangent.then_some(()));
                }
            }
        }
        Ok(None)
    }

    /// An unknown within the rounding of its kink counts as that large.
    fn fit_units(&mut self, it: &Iteration) {
        let (metric, spread) = (it.metric(), it.facts().size.powf(0.25));
        for (j, unit) in self.units.iter_mut().enumerate() {
            let rounding = self.smoothing / (metric.diagonal[j] * metric.weights[j]);
            *unit = (self.anchor.x[j].abs() + rounding) * spread;
        }
    }

    fn inner(&self, it: &Iteration, a: &[f64], b: &[f64]) -> f64 {
        let products = a
            .iter()
            .zip(b)
            .zip(&self.units)
            .map(|((a, b), unit)| a / unit * b / unit);
        it.problem().reduction.sum([products.sum()])[0]
    }

    /// Makes the drift the tangent, with this sign of its change in level.
    fn turn(&mut self, it: &Iteration, sign: f64) {
        self.tangent.level = sign / (1.0 + self.inner(it, &self.drift, &self.drift)).sqrt();
        self.tangent.x.fill(0.0);
        add_scaled(&mut self.tangent.x, self.tangent.level, &self.drift);
    }

    /// Sets the target to the end of the Newton step at this level, and finds the drift.
    fn linearize(&mut self, it: &mut Iteration, level: f64) -> Flow<bool> {
        it.merit_in(self.easier(level + NUDGE))?;
        self.drift.copy_from_slice(&it.point().step.v);
        let easier = Perturbation {
            center: &self.center,
            shift: level.exp(),
            smoothing: self.easier(level).smoothing,
        };
        it.merit_in(easier)?;
        for (drift, v) in self.drift.iter_mut().zip(&it.point().step.v) {
            *drift = (*drift - v) / NUDGE;
        }
        Ok(it.newton_step(easier)? && it.respond(&mut self.drift)?)
    }

    /// Goes this far along the tangent, and back to the curve at a right angle. Returns the number
    /// of Newton steps that this took.
    fn advance(&mut self, it: &mut Iteration, stride: f64) -> Flow<Option<usize>> {
        let mut level = self.anchor.level + stride * self.tangent.level;
        let trial = &mut it.tools().trial.x;
        trial.copy_from_slice(&self.anchor.x);
        add_scaled(trial, stride, &self.tangent.x);
        let mut allowed = LONGEST_CORRECTION * stride.min(2.0);
        for steps in 0..STRIDE_FACTORS.len() {
            let easier = self.easier(level);
            if !(it.try_trial(easier)?.is_finite()
                && it.accept(1.0, easier)?
                && self.linearize(it, level)?)
            {
                break;
            }
            let tools = it.tools();
            for (step, (target, x)) in tools
                .trial
                .x
                .iter_mut()
                .zip(tools.target.iter().zip(&tools.point.x))
            {
                *step = target - x;
            }
            let along = self.inner(it, &self.tangent.x, &self.drift) + self.tangent.level;
            let change = -self.inner(it, &self.tangent.x, &it.trial().x) / along;
            add_scaled(&mut it.tools().trial.x, change, &self.drift);
            let length = self
                .inner(it, &it.trial().x, &it.trial().x)
                .sqrt()
                .hypot(change);
            if length > allowed || length.is_nan() {
                break;
            }
            let tools = it.tools();
            add_scaled(&mut tools.trial.x, 1.0, &tools.point.x);
            level += change;
            if length <= LAST_CORRECTION * stride.min(1.0) {
                let cosine = along.abs() / (1.0 + self.inner(it, &self.drift, &self.drift)).sqrt();
                if cosine < LEAST_COSINE && stride > 1e-3 {
                    break;
                }
                self.anchor.x.copy_from_slice(&it.trial().x);
                self.anchor.level = level;
                self.fit_units(it);
                self.turn(it, along.signum());
                return Ok(Some(steps));
            }
            allowed = 0.7 * length;
        }
        Ok(None)
    }
}
