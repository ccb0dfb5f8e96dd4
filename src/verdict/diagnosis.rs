//! Finds the cause of a failure, and puts it in words.

use std::fmt::{self, Write};

use super::balance::Balance;
use super::cause::Cause;
use super::evidence::{Evidence, Sample};
use super::outcome::Outcome;
use super::rule::Rule;
use super::slopes::{self, Change};
use super::tolerances::ROUNDING;
use crate::error::Fault;

/// The most rows or unknowns that a message names.
const NAMED: usize = 3;

/// A residual below this share of its row's terms is put down to noise, if no step lowers it.
const NOISE: f64 = 1e-6;

/// What the iteration saw on its way, and in one more Newton step from the best point.
#[derive(Clone, Copy)]
pub(crate) struct Symptoms {
    /// The factor by which x has grown.
    pub growth: f64,
    /// Whether that step, however short, ended where a callback is not defined.
    pub is_blocked: bool,
    pub is_singular: bool,
    /// Whether some part of that step lowered the merit.
    pub can_descend: bool,
    /// Whether some part raised the merit by more than rounding, and no shorter one lowered it.
    pub is_enclosed: bool,
}

/// A cause, with the rows or unknowns of this process that show it most, the worst first.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Diagnosis {
    pub cause: Cause,
    pub worst: [Option<usize>; NAMED],
}

impl Diagnosis {
    /// Names the entries whose `measure` is largest, and not far below the first.
    pub(crate) fn new(cause: Cause, n: usize, measure: impl Fn(usize) -> f64) -> Self {
        let mut worst = [(0.0, None); NAMED];
        for i in 0..n {
            let size = measure(i);
            if let Some(place) = worst.iter().position(|&(other, _)| size > other) {
                worst[place..].rotate_right(1);
                worst[place] = (size, Some(i));
            }
        }
        let least = 1e-3 * worst[0].0;
        Self {
            cause,
            worst: worst.map(|(size, i)| i.filter(|_| size >= least)),
        }
    }

    /// Examines the best point of a solve that has stalled.
    pub(crate) fn of_stall(
        rule: &mut Rule,
        evidence: &Evidence,
        symptoms: Symptoms,
    ) -> Result<Self, Fault> {
        let (Sample { x, v, .. }, scales) = (evidence.point, evidence.scales);
        let n = x.len();
        let has_met_rounding = rule.has_met_rounding(evidence)?;
        let has_run_away = symptoms.growth >= 1e6 || rule.has_faded(evidence);
        let balance = &mut rule.balance;
        balance.weigh(evidence, NOISE, NOISE)?;
        if has_run_away {
            return Ok(Self::new(Cause::Runaway, n, |j| x[j].abs()));
        }
        if let Some(contradiction) = find_contradiction(balance, evidence)? {
            return Ok(contradiction);
        }
        let is_noise = !symptoms.is_singular && balance.holds(evidence, |_| 0.0);
        let cause = if has_met_rounding || is_noise {
            return Ok(Self::new(Cause::Rounding, n, |i| v[i].abs()));
        } else if symptoms.is_blocked {
            Cause::Undefined
        } else if symptoms.is_singular && !symptoms.is_enclosed {
            Cause::Singular
        } else if symptoms.can_descend {
            Cause::NoProgress
        } else {
            Cause::LocalMinimum
        };
        Ok(Self::new(cause, n, |i| {
            (v[i].abs() - ROUNDING * balance.terms[i]) / scales.rows[i]
        }))
    }

    /// Writes the message of an ending. It is empty where the solve converged.
    pub(crate) fn explain(&self, outcome: Outcome, residual: Option<f64>, out: &mut String) {
        out.clear();
        // Writing to a string cannot fail.
        let _ = self.write(outcome, residual, out);
    }

    fn write(&self, outcome: Outcome, residual: Option<f64>, out: &mut String) -> fmt::Result {
        let [account, advice] = self.cause.account();
        match outcome {
            Outcome::Converged => return Ok(()),
            Outcome::IterationLimit => write!(out, "iteration limit reached"),
            Outcome::TimeLimit => write!(out, "time limit reached"),
            Outcome::Stopped => write!(out, "stopped by a callback"),
            Outcome::Stalled => write!(out, "stalled: {account}"),
        }?;
        let Some(residual) = residual else {
            return write!(out, " before the first iterate");
        };
        write!(out, ". The residual is {residual:.2e}")?;
        let count = self.worst.iter().flatten().count();
        let plural = if count > 1 { "s" } else { "" };
        for (k, index) in self.worst.iter().flatten().enumerate() {
            match (k, self.cause) {
                (0, Cause::Runaway) => write!(out, ", and x is largest in unknown{plural} "),
                (0, Cause::WrongJacobian) => write!(out, ", and they differ most in row{plural} "),
                (0, Cause::NoSolution) => write!(out, ", and the conflict is among row{plural} "),
                (0, _) => write!(out, ", worst in row{plural} "),
                _ if k + 1 == count => write!(out, " and "),
                _ => write!(out, ", "),
            }?;
            write!(out, "[{index}]")?;
        }
        write!(out, ". {advice}")
    }
}

/// Looks for rows whose change differs from that of ∇f by the same share of it in a long and in a
/// short probe. Curvature would fade in the short one, and noise in the long one.
fn find_contradiction(
    balance: &mut Balance,
    evidence: &Evidence,
) -> Result<Option<Diagnosis>, Fault> {
    // The error of differences is the solver's own, and nothing that the host could check.
    if evidence.is_affine || !(evidence.has_jacobian && evidence.problem.is_exact_jacobian()) {
        return Ok(None);
    }
    let (Sample { x, f, .. }, scales) = (evidence.point, evidence.scales);
    let reach = evidence
        .largest(|i| evidence.first_size(i))
        .min(1e3 * evidence.length());
    // An unknown moves by a share of itself, so that it crosses no kink of f at zero.
    let size = |j: usize| match if x[j] == 0.0 {
        scales.typical[j]
    } else {
        x[j].abs()
    } {
        0.0 if reach > 0.0 => 1e-3 * reach * scales.unknowns[j],
        0.0 => 1.0,
        size => size,
    };
    let mut errors = evidence
        .problem
        .reduction
        .agree_on_error(crate::memory::zeros(x.len(), "a diagnosis"))?;
    for (share, is_first) in [(1e-5, true), (1e-6, false)] {
        let terms = &balance.terms;
        let note = |i: usize,
                    Change {
                        observed,
                        predicted,
                    }| {
            let error = (observed - predicted) / share;
            let scale = observed.abs().max(predicted.abs()) / share + 1e-2 * terms[i];
            // A change that is lost in the rounding of f is lost in both probes alike.
            let least = (0.05 * scale).max(ROUNDING * f[i].abs() / share);
            let repeats = (error - errors[i]).abs() <= 0.1 * error.abs() && error.abs() > least;
            errors[i] = match (is_first, repeats) {
                (true, _) => error,
                (false, true) => error.abs() / scale,
                (false, false) => 0.0,
            };
            true
        };
        let radius = |j: usize| share * size(j);
        slopes::are_borne_out(
            evidence,
            &mut balance.probe,
            radius,
            &mut balance.room,
            note,
        )?;
    }
    let is_contradicted = !evidence.all(|i| errors[i] == 0.0);
    Ok(is_contradicted.then(|| Diagnosis::new(Cause::WrongJacobian, x.len(), |i| errors[i])))
}
