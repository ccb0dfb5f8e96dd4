//! Derivatives of a solution. If f changes by df, the same subspace and matrix K as in a Newton
//! step give dx = −Z K⁻¹ Wᵀ df.

use super::Solver;
use super::map::Form;
use crate::error::{Error, Fault, Result, bad_argument};
use crate::iteration::Workspace;
use crate::linear::{LinearSolver, NewtonMatrix, Setback};
use crate::memory::{area, zeros};
use crate::problem::Place;
use crate::scatter::scatter;
use crate::terms::{Approximation, StepInput};
use crate::vector::max_abs;
use crate::{Method, Options, Outcome};

const WHAT: &str = "sensitivities";

/// A kink this close to the solution, in relation to its size, counts as being at it.
const KINK_DISTANCE: f64 = 1e-9;

/// Redundant outputs leave their multipliers open, though x has a derivative. Outputs that give way
/// by this share settle them.
const COMPLIANCE: f64 = 1e-11;

/// Whether the solution has a derivative.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub enum Smoothness {
    /// It has, and that is what was written.
    Smooth,
    /// It lies at a kink of q, as on a bound with a zero multiplier. What was written is the
    /// derivative of one adjoining piece, and holds only for changes that stay on that piece.
    Kink {
        /// An unknown that the kink affects, unless all of those are on other processes.
        unknown: Option<usize>,
    },
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Forward,
    Adjoint,
}

impl Solver<'_> {
    /// After a solve that converged: for each of the `count` columns of `df`, a change of f at the
    /// solution, writes the change of x. One factorization serves all columns.
    ///
    /// A solution that is not isolated gives [`Error::NotIsolated`].
    pub fn sensitivity(&mut self, count: usize, df: &[f64], dx: &mut [f64]) -> Result<Smoothness> {
        self.differentiate(Mode::Forward, count, ("df", df), ("dx", dx))
    }

    /// The adjoint of [`Self::sensitivity`]: for each column of `gradient_x`, the gradient of some
    /// function of the solution, writes that function's gradient by a constant added to f.
    pub fn sensitivity_adjoint(
        &mut self,
        count: usize,
        gradient_x: &[f64],
        gradient_f: &mut [f64],
    ) -> Result<Smoothness> {
        self.differentiate(
            Mode::Adjoint,
            count,
            ("gradient_x", gradient_x),
            ("gradient_f", gradient_f),
        )
    }

    fn differentiate(
        &mut self,
        mode: Mode,
        count: usize,
        input: (&str, &[f64]),
        (name, out): (&str, &mut [f64]),
    ) -> Result<Smoothness> {
        let n = self.problem.n;
        let checked = self.check_request(count, input, (name, out));
        if self.mapped.is_some() {
            self.agree(checked.and_then(|()| self.check_fit_with_map()))?;
            return self.with_inner(|inner, form| {
                inner.differentiate_for(form, mode, count, input.1, out)
            });
        }
        let checked = checked.and_then(|()| self.prepare_derivatives());
        let room =
            checked.and_then(|()| Ok([zeros(out.len(), WHAT)?, zeros(n, WHAT)?, zeros(n, WHAT)?]));
        let [mut answers, mut probe, mut response] = self.agree(room)?;
        // Each column is a collective solve, so a process with more would wait for ever.
        let [most, negated_least] = (self.problem.reduction).max([count as f64, -(count as f64)]);
        if most != -negated_least {
            return Err(bad_argument!(
                "count is {count} here, but must be the same on all processes"
            ));
        }

        let smoothness = self.as_arranged(|solver| {
            solver.factor_at_solution()?;
            solver.check_isolation(&mut probe, &mut response)?;
            for column in 0..count {
                let range = column * n..(column + 1) * n;
                probe.copy_from_slice(&input.1[range.clone()]);
                solver.respond_to_host(mode, &mut probe, &mut answers[range])?;
            }
            solver.find_kink(&mut probe, &mut response)
        })?;
        // Unlike negation, this leaves no minus sign on the zeros of held unknowns.
        out.iter_mut()
            .zip(answers)
            .for_each(|(out, answer)| *out = 0.0 - answer);
        Ok(smoothness)
    }

    /// Called on an inner solver. A change of the host's f is Tᵀ times that here, and x = T w.
    fn differentiate_for(
        &mut self,
        form: &Form,
        mode: Mode,
        count: usize,
        input: &[f64],
        out: &mut [f64],
    ) -> Result<Smoothness> {
        let (n, size) = (form.basis().rows(), form.size());
        let room =
            area(size, count, WHAT).and_then(|len| Ok([zeros(len, WHAT)?, zeros(len, WHAT)?]));
        let [mut changes, mut answers] = self.agree(room)?;
        for k in 0..count {
            (form.substitution.transposed)
                .apply(&input[k * n..][..n], &mut changes[k * size..][..size]);
        }
        let smoothness = self.differentiate(mode, count, ("df", &changes), ("dx", &mut answers))?;
        for k in 0..count {
            form.basis()
                .apply(&answers[k * size..][..size], &mut out[k * n..][..n]);
        }
        Ok(match smoothness {
            Smoothness::Kink { unknown } => Smoothness::Kink {
                unknown: unknown.map(|i| form.owners[i] as usize),
            },
            smooth => smooth,
        })
    }

    /// Readies the Jacobian, which a first-order method would have done without.
    pub(super) fn prepare_derivatives(&mut self) -> Result<()> {
        if self.problem.inclusion_form().is_some() {
            return Err(Error::State(
                "derivatives need f and q, but a general inclusion is set".into(),
            ));
        }
        let options = Options {
            method: Method::Auto,
            time_limit: f64::INFINITY,
            ..self.options
        };
        options.check()?;
        self.linear.restart(&options);
        self.problem.prepare(&options)
    }

    /// Makes all processes fail if one does.
    fn agree<T>(&self, local: Result<T>) -> Result<T> {
        self.problem.reduction.agree_on_error(local)
    }

    fn check_request(
        &self,
        count: usize,
        input: (&str, &[f64]),
        output: (&str, &[f64]),
    ) -> Result<()> {
        let len = area(self.problem.n, count, WHAT)?;
        check_values(input.0, input.1, len)?;
        check_length(output.0, output.1, len)?;
        if self.solution()? != Outcome::Converged {
            return Err(Error::State(
                "sensitivities need a solution, and the last solve did not converge".into(),
            ));
        }
        Ok(())
    }

    /// The last factors of the solve belong to an earlier point, and may be shifted.
    fn factor_at_solution(&mut self) -> Result<()> {
        let Workspace {
            point,
            units,
            bounds,
            ..
        } = self.memory.at_solution();
        let bounds = self.options.stay_in_bounds.then_some(bounds);
        let place = Place {
            x: &point.x,
            f: &point.f,
            typical: &units.typical,
            bounds,
        };
        self.problem.linearize(place).map_err(Fault::into_error)?;
        self.query_at_solution()?;
        let work = self.memory.at_solution();
        for i in self.multipliers_from.unwrap_or(self.problem.n)..self.problem.n {
            work.subspace.curvature[i] += COMPLIANCE * work.metric.diagonal[i];
        }
        self.with_matrix(|linear, matrix| linear.factor(matrix))
    }

    /// Runs `action` with the equations as the solve had them, for which its analysis was made.
    fn as_arranged<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        if self.linear.host.is_none() {
            (self.problem.arrangement).resume(self.memory.solution_f_mut());
        }
        let result = action(self);
        (self.problem.arrangement).suspend(self.memory.solution_f_mut());
        result
    }

    /// [`Self::respond`], where the vector that goes by rows is in the host's order and signs.
    fn respond_to_host(&mut self, mode: Mode, rhs: &mut [f64], out: &mut [f64]) -> Result<()> {
        if mode == Mode::Forward {
            self.problem.arrangement.arrange(rhs);
        }
        self.respond(mode, rhs, out)?;
        if mode == Mode::Adjoint {
            self.problem.arrangement.restore(out);
        }
        Ok(())
    }

    /// out = Z K⁻¹ Wᵀ rhs, or the same with the transpose.
    fn respond(&mut self, mode: Mode, rhs: &[f64], out: &mut [f64]) -> Result<()> {
        let tolerance = if self.problem.is_exact_jacobian() {
            1e-12
        } else {
            1e-7
        };
        self.with_matrix(|linear, matrix| match mode {
            Mode::Forward => linear.solve(matrix, rhs, tolerance, out),
            Mode::Adjoint => linear.solve_adjoint(matrix, rhs, tolerance, out),
        })
    }

    fn with_matrix(
        &mut self,
        action: impl FnOnce(&mut LinearSolver, NewtonMatrix) -> Result<(), Setback>,
    ) -> Result<()> {
        let work = self.memory.at_solution();
        let matrix = NewtonMatrix {
            problem: &self.problem,
            x: &work.point.x,
            subspace: work.subspace,
            metric: &work.metric.diagonal,
            units: &work.units.unknowns,
            shift: 0.0,
        };
        action(&mut self.linear, matrix).map_err(|setback| match setback {
            Setback::Singular => not_isolated(self.linear.is_iterative()),
            Setback::Fault(fault) => fault.into_error(),
        })
    }

    /// A singular K may pass for regular through the errors in its entries, and the host's
    /// columns may lie in its range. An arbitrary right-hand side then has a response so large
    /// that ∇f nearly annihilates it.
    fn check_isolation(&mut self, probe: &mut [f64], response: &mut [f64]) -> Result<()> {
        let metric = self.memory.at_solution().metric.diagonal;
        for (i, (probe, metric)) in probe.iter_mut().zip(&metric).enumerate() {
            *probe = scatter(i as u64) * metric.sqrt();
        }
        probe[self.multipliers_from.unwrap_or(self.problem.n)..].fill(0.0);
        self.respond(Mode::Forward, probe, response)?;
        // Other signs undo the cancellation, and show the size of the terms.
        for (i, response) in response.iter_mut().enumerate() {
            *response *= scatter(!(i as u64));
        }
        self.problem
            .apply(response, probe)
            .map_err(Fault::into_error)?;
        let metric = self.memory.at_solution().metric.diagonal;
        for (probe, metric) in probe.iter_mut().zip(&metric) {
            *probe /= metric.sqrt();
        }
        let limit = if self.problem.is_exact_jacobian() {
            1e13
        } else {
            1e6
        };
        if self.problem.reduction.max_abs(probe) > limit {
            return Err(not_isolated(false));
        }
        Ok(())
    }

    /// Looks for a second difference of the prox as large as its step, over the range in which
    /// the true z may lie. That needs no query, so it serves every term alike.
    fn find_kink(&mut self, radius: &mut [f64], f: &mut [f64]) -> Result<Smoothness> {
        self.write_uncertainty(radius, f)?;
        let mut bend = self.agree(zeros(f.len(), WHAT))?;
        let mut moved = self.agree(Approximation::zeros(f.len()))?;
        let work = self.memory.at_solution();
        let (point, metric) = (&work.point, &work.metric.diagonal);
        let mut unknown = None;
        // One direction may happen to run along the kink.
        for direction in 1..=2_u64 {
            bend.fill(0.0);
            for side in [1.0, -1.0] {
                for (i, f) in f.iter_mut().enumerate() {
                    let random = scatter(i as u64 + (direction << 32));
                    *f = point.f[i]
                        + side * (random + random.signum()) * radius[i] * metric[i].sqrt();
                }
                let input = StepInput::sharp(&point.x, f, metric);
                self.terms
                    .approximate(&self.problem, input, &mut moved)
                    .map_err(Fault::into_error)?;
                for ((bend, moved), d) in bend.iter_mut().zip(&moved.d).zip(&point.step.d) {
                    *bend += moved - d;
                }
            }
            let is_bent = |&i: &usize| bend[i].abs() * metric[i].sqrt() > 1e-2 * radius[i];
            unknown = unknown.or((0..bend.len()).find(is_bent));
        }
        let is_kink = self.problem.reduction.any(unknown.is_some());
        self.agree(Ok(if is_kink {
            Smoothness::Kink { unknown }
        } else {
            Smoothness::Smooth
        }))
    }

    /// Writes how far each z may be from that of the exact solution, in the norm of the metric.
    fn write_uncertainty(&mut self, radius: &mut [f64], residual: &mut [f64]) -> Result<()> {
        residual.copy_from_slice(&self.memory.at_solution().point.step.v);
        self.respond(Mode::Forward, residual, radius)?;
        let work = self.memory.at_solution();
        let (point, metric) = (&work.point, &work.metric.diagonal);
        let mut common = f64::MIN_POSITIVE.sqrt();
        for (i, radius) in radius.iter_mut().enumerate() {
            let error = radius.abs() + residual[i].abs() / metric[i];
            common =
                common.max(metric[i].sqrt() * (4.0 * error + KINK_DISTANCE * point.x[i].abs()));
            *radius = metric[i].sqrt() * KINK_DISTANCE * point.step.z[i].abs();
        }
        let [common] = self.problem.reduction.max([common]);
        radius.iter_mut().for_each(|radius| *radius += common);
        self.terms.for_each_coupled_block(|range, _| {
            let block = &mut radius[range];
            block.fill(max_abs(block));
        });
        Ok(())
    }
}

fn not_isolated(is_iterative: bool) -> Error {
    let doubt = if is_iterative {
        ", or else the iterative linear solver did not converge"
    } else {
        ""
    };
    Error::NotIsolated(format!(
        "the Newton matrix is singular at the solution, which is not isolated or has no finite derivative{doubt}"
    ))
}

fn check_length(name: &str, values: &[f64], len: usize) -> Result<()> {
    if values.len() == len {
        Ok(())
    } else {
        Err(bad_argument!(
            "{name} has {} entries, not {len}",
            values.len()
        ))
    }
}

pub(super) fn check_values(name: &str, values: &[f64], len: usize) -> Result<()> {
    check_length(name, values, len)?;
    match values.iter().position(|value| !value.is_finite()) {
        Some(i) => Err(bad_argument!(
            "{name}[{i}] is {}, but must be finite",
            values[i]
        )),
        None => Ok(()),
    }
}
