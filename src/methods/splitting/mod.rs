//! The first-order methods of section 6.2, and the choice of their step size 1/γ.
//!
//! Each is an [`Operator`], the paper's 𝒯. It runs alone in [`solve`], or as the fallback of
//! Algorithm 3.

mod douglas_rachford;
mod forward_backward;
pub(super) mod golden_ratio;
mod projection_proximal;

pub(super) use douglas_rachford::DouglasRachford;
pub(super) use forward_backward::ForwardBackward;
pub(super) use projection_proximal::ProjectionProximal;

use std::ffi::CStr;

use super::metric::EXTREME;
use super::progress::Flow;
use super::run::{At, Run};
use super::workspace::Workspace;

/// How often one step may be shortened, each time to a half or less.
const ATTEMPTS: u32 = 60;

/// x ↦ 𝒯(x).
pub(super) trait Operator {
    /// What the log shows.
    const NAME: &'static CStr;

    /// Makes 𝒯(x) the trial point, with its f. The iterate's approximation step is that of `gamma`.
    fn attempt(&mut self, run: &mut Run, gamma: f64) -> Flow<Attempt>;
}

/// How a step went, with the factor by which γ should change.
pub(super) enum Attempt {
    Taken(f64),
    TooLong(f64),
}

impl Attempt {
    /// The step ends where a callback is not defined, or cannot be computed.
    const FAILED: Self = Self::TooLong(4.0);
}

/// Iterates x⁽ᵏ⁺¹⁾ = 𝒯(x⁽ᵏ⁾).
pub(super) fn solve<T: Operator>(run: &mut Run, start: &[f64], mut operator: T) -> Flow {
    let mut stride = begin(run, start, T::NAME)?;
    let mut patience = Patience::default();
    loop {
        run.begin_iteration()?;
        if !stride.step(run, &mut operator)? || !stride.accept(run)? || patience.ends(run) {
            return Ok(());
        }
    }
}

fn begin(run: &mut Run, start: &[f64], stage: &'static CStr) -> Flow<Stride> {
    run.linearizes = false;
    run.start(start)?;
    run.stage = stage;
    Ok(Stride {
        is_current: true,
        ..Stride::from_metric(run)
    })
}

/// The step size from one step to the next.
pub(super) struct Stride {
    gamma: f64,
    /// Whether the iterate's approximation step was taken with this γ.
    is_current: bool,
}

impl Stride {
    /// Begins with the largest entry of the metric.
    pub(super) fn from_metric(run: &Run) -> Self {
        Self {
            gamma: run.problem.reduction.max_abs(&run.work.metric.diagonal),
            is_current: false,
        }
    }

    /// Makes 𝒯(x) the trial point, with as large a γ as that takes. False if none will do.
    pub(super) fn step(&mut self, run: &mut Run, operator: &mut impl Operator) -> Flow<bool> {
        let mut gamma = self.gamma;
        for _ in 0..ATTEMPTS {
            gamma = set_gamma(run, gamma);
            let is_current = std::mem::take(&mut self.is_current);
            let attempt = match is_current || run.approximate(At::Point)?.is_ok() {
                true => operator.attempt(run, gamma)?,
                false => Attempt::FAILED,
            };
            match attempt {
                Attempt::Taken(factor) => {
                    if adapts(run) {
                        self.gamma = gamma * factor;
                    }
                    return Ok(true);
                }
                // Far out a steep f asks for a γ that is much too large nearby.
                Attempt::TooLong(factor) => gamma *= factor.clamp(2.0, 100.0),
            }
            run.check_time()?;
        }
        Ok(false)
    }

    /// Moves to the trial point. False where the prox is not defined there.
    fn accept(&mut self, run: &mut Run) -> Flow<bool> {
        for _ in 0..ATTEMPTS {
            self.gamma = set_gamma(run, self.gamma);
            if run.approximate(At::Trial)?.is_ok() {
                self.is_current = true;
                return run.accept(1.0);
            }
            self.gamma *= 4.0;
        }
        Ok(false)
    }
}

/// Returns γ as the metric holds it, which is within its limits.
fn set_gamma(run: &mut Run, gamma: f64) -> f64 {
    run.work.metric.set_scalar(gamma);
    gamma.clamp(EXTREME.recip(), EXTREME)
}

/// A γ that the options fix is raised only for a step that cannot be taken with it.
fn adapts(run: &Run) -> bool {
    run.options.gamma == 0.0
}

/// Makes x + u, the forward-backward point, the trial point. False where f is not defined there.
fn try_prox(run: &mut Run) -> Flow<bool> {
    let Workspace { point, trial, .. } = &mut run.work;
    trial.x.copy_from_slice(&point.step.d);
    Ok(run.evaluate_trial()?.is_ok())
}

/// How f changes from the iterate to the trial point, in units of γ.
struct Secant {
    /// ‖Δf‖ / (γ‖Δx‖), or zero where x did not move.
    slope: f64,
    /// The cosine of the angle between Δf and Δx, or NaN where one of them vanishes.
    cosine: f64,
}

impl Secant {
    fn new(run: &Run, gamma: f64) -> Self {
        let Workspace { point, trial, .. } = &run.work;
        let (step_size, mut sums) = (gamma.recip(), [0.0; 3]);
        for i in 0..point.x.len() {
            let dx = trial.x[i] - point.x[i];
            let df = (trial.f[i] - point.f[i]) * step_size;
            sums = [sums[0] + dx * dx, sums[1] + df * df, sums[2] + dx * df];
        }
        let [length, rise, product] = run.problem.reduction.sum(sums);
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
pub(super) struct Patience {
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
    pub(super) fn ends(&mut self, run: &Run) -> bool {
        let residual = run.work.best.residual.unwrap_or(f64::INFINITY);
        if residual < 0.99 * self.least_residual {
            *self = Self {
                least_residual: residual,
                last_progress: run.iterations(),
                lost_steps: 0,
            };
        } else if run.step_was_lost() {
            // Steps are also lost while a γ that was far too large comes down.
            self.lost_steps += 1;
        }
        self.lost_steps > 500 || run.iterations() > 2000 + 2 * self.last_progress
    }
}
