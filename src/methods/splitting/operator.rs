//! The first-order methods of section 6.2, and the choice of their step size 1/γ.
//!
//! Each is an [`Operator`], the paper's 𝒯. It runs alone in [`solve`], or as the fallback of
//! Algorithm 3.

use crate::iteration::{At, EXTREME, Flow, Iteration, Perturbation, Tools};

use std::ffi::CStr;

/// How often one step may be shortened, each time to a half or less.
pub(super) const ATTEMPTS: u32 = 60;

/// x ↦ 𝒯(x).
pub(crate) trait Operator {
    /// What the log shows.
    const NAME: &'static CStr;

    /// Makes 𝒯(x) the trial point, with its f. The iterate's approximation step is that of `gamma`.
    fn attempt(&mut self, it: &mut Iteration, gamma: f64) -> Flow<Attempt>;
}

/// How a step went, with the factor by which γ should change.
pub(crate) enum Attempt {
    Taken(f64),
    TooLong(f64),
}

impl Attempt {
    /// The step ends where a callback is not defined, or cannot be computed.
    pub(super) const FAILED: Self = Self::TooLong(4.0);
}

/// Iterates x⁽ᵏ⁺¹⁾ = 𝒯(x⁽ᵏ⁾).
pub(crate) fn solve<T: Operator>(it: &mut Iteration, start: &[f64], mut operator: T) -> Flow {
    let mut stride = begin(it, start, T::NAME)?;
    let mut patience = Patience::default();
    loop {
        it.begin_iteration()?;
        if !stride.step(it, &mut operator)? || !stride.accept(it)? || patience.ends(it) {
            return Ok(());
        }
    }
}

pub(super) fn begin(it: &mut Iteration, start: &[f64], stage: &'static CStr) -> Flow<Stride> {
    it.start(start)?;
    it.announce(stage);
    Ok(Stride {
        is_current: true,
        ..Stride::from_metric(it)
    })
}

/// The step size from one step to the next.
pub(crate) struct Stride {
    pub(super) gamma: f64,
    /// Whether the iterate's approximation step was taken with this γ.
    is_current: bool,
}

impl Stride {
    /// Begins with the largest entry of the metric.
    pub(crate) fn from_metric(it: &Iteration) -> Self {
        Self {
            gamma: it.problem().reduction.max_abs(&it.metric().diagonal),
            is_current: false,
        }
    }

    /// Makes 𝒯(x) the trial point, with as large a γ as that takes. False if none will do.
    pub(crate) fn step(&mut self, it: &mut Iteration, operator: &mut impl Operator) -> Flow<bool> {
        let mut gamma = self.gamma;
        for _ in 0..ATTEMPTS {
            gamma = set_gamma(it, gamma);
            let is_current = std::mem::take(&mut self.is_current);
            let attempt = match is_current || it.approximate(At::Point, Perturbation::NONE)?.is_ok()
            {
                true => operator.attempt(it, gamma)?,
                false => Attempt::FAILED,
            };
            match attempt {
                Attempt::Taken(factor) => {
                    if adapts(it) {
                        self.gamma = gamma * factor;
                    }
                    return Ok(true);
                }
                // Far out a steep f asks for a γ that is much too large nearby.
                Attempt::TooLong(factor) => gamma *= factor.clamp(2.0, 100.0),
            }
            it.check_time()?;
        }
        Ok(false)
    }

    /// Moves to the trial point. False where the prox is not defined there.
    pub(super) fn accept(&mut self, it: &mut Iteration) -> Flow<bool> {
        for _ in 0..ATTEMPTS {
            self.gamma = set_gamma(it, self.gamma);
            if it.approximate(At::Trial, Perturbation::NONE)?.is_ok() {
                self.is_current = true;
                return it.accept(1.0, Perturbation::NONE);
            }
            self.gamma *= 4.0;
        }
        Ok(false)
    }
}

/// Returns γ as the metric holds it, which is within its limits.
pub(super) fn set_gamma(it: &mut Iteration, gamma: f64) -> f64 {
    it.set_gamma(gamma);
    gamma.clamp(EXTREME.recip(), EXTREME)
}

/// A γ that the options fix is raised only for a step that cannot be taken with it.
pub(super) fn adapts(it: &Iteration) -> bool {
    it.options().gamma == 0.0
}

/// Makes x + u, the forward-backward point, the trial point. False where f is not defined there.
pub(super) fn try_prox(it: &mut Iteration) -> Flow<bool> {
    let Tools { point, trial, .. } = it.tools();
    trial.x.copy_from_slice(&point.step.d);
    Ok(it.evaluate_trial()?.is_ok())
}

/// How f changes from the iterate to the trial point, in units of γ.
pub(super) struct Secant {
    /// ‖Δf‖ / (γ‖Δx‖), or zero where x did not move.
    pub(super) slope: f64,
    /// The cosine of the angle between Δf and Δx, or NaN where one of them vanishes.
    pub(super) cosine: f64,
}

impl Secant {
    pub(super) fn new(it: &Iteration, gamma: f64) -> Self {
        let (point, trial) = (it.point(), it.trial());
        let (step_size, mut sums) = (gamma.recip(), [0.0; 3]);
        for i in 0..point.x.len() {
            let dx = trial.x[i] - point.x[i];
            let df = (trial.f[i] - point.f[i]) * step_size;
            sums = [sums[0] + dx * dx, sums[1] + df * df, sums[2] + dx * df];
        }
        let [length, rise, product] = it.problem().reduction.sum(sums);
        let (length, rise) = (length.sqrt(), rise.sqrt());
        Self {
            // An overflow of both counts as steep.
            slope: if length > 0.0 {
                (rise / length).min(f64::MAX)
            } else {
                0.0
            },
            cosine: product / length / rise,
        }
    }
}

/// Notices a stall in a method that may rightly be slow.
pub(crate) struct Patience {
    least_residual: f64,
    last_progress: u64,
    lost_steps: u32,
}

impl Default for Patience {
    fn default() -> Self {
        Self {
            least_residual: f64::INFINITY,
            last_progress: 0,
            lost_steps: 0,
        }
    }
}

impl Patience {
    /// Called after each step. A hundredth off the residual is progress, and the longer the method
    /// has made progress, the longer it may go without.
    pub(crate) fn ends(&mut self, it: &Iteration) -> bool {
        let residual = it.best().residual.unwrap_or(f64::INFINITY);
        if residual < 0.99 * self.least_residual {
            *self = Self {
                least_residual: residual,
                last_progress: it.iterations(),
                lost_steps: 0,
            };
        } else if it.step_was_lost() {
            // Steps are also lost while a γ that was far too large comes down.
            self.lost_steps += 1;
        }
        self.lost_steps > 500 || it.iterations() > 2000 + 2 * self.last_progress
    }
}
