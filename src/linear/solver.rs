//! The choice between the entries of ∇f and products with it, with the counts and times.

use super::assembled::Assembled;
use super::assembly::Parts;
use super::condensed::{Condensed, Rival};
use super::crew::Crew;
use super::matrix_free::MatrixFree;
use super::request::{Pivots, Request};
use super::{BoxSweeps, Host, NewtonMatrix, Orientation, Setback};
use crate::error::{Fault, Result};
use crate::options::{LinearMethod, Options};
use crate::problem::{Bounds, Problem, Role};
use crate::statistics::{count, timed};
use crate::terms::{Side, Terms};

/// With fewer unknowns, nothing is gained by condensing them.
const CONDENSED_SIZE: usize = 2000;

/// Chooses a solver for the Newton systems of one problem, and keeps its analysis and workspace.
#[derive(Default)]
pub(crate) struct LinearSolver<'a> {
    pub host: Option<Host<'a>>,
    method: LinearMethod,
    /// Made on first use: they are most of a solver's size, and a tiny problem does without them.
    backends: Option<Box<Backends>>,
    is_matrix_free: bool,
    is_iterative: bool,
    /// Only a large problem with few unknowns under its terms has one.
    condensed: Option<Box<Condensed>>,
    is_condensed: bool,
    pivots: Pivots,
}

#[derive(Default)]
struct Backends {
    assembled: Assembled,
    matrix_free: MatrixFree,
    slots: Vec<f64>,
}

impl LinearSolver<'_> {
    /// Begins a solve. Unless the options ask for a warm start, what follows gives the bits that a
    /// new solver would give.
    pub(crate) fn restart(&mut self, options: &Options) {
        self.method = options.linear_solver;
        if let Some(backends) = &mut self.backends {
            backends.assembled.restart(self.method, options.warm_start);
            backends.matrix_free.restart(self.method);
        }
    }

    /// Tells, when a solve begins, what q makes of each unknown.
    pub(crate) fn learn_roles(
        &mut self,
        problem: &Problem,
        options: &Options,
        (terms, bounds): (&Terms, &Bounds),
    ) -> Result<()> {
        let may_factor = self.host.is_none() && options.linear_solver != LinearMethod::Iterative;
        if problem.n < CONDENSED_SIZE || problem.reduction.is_distributed() || !may_factor {
            self.condensed = None;
            return Ok(());
        }
        let mut roles = crate::memory::filled(problem.n, Role::Free, "the Newton system")?;
        terms.assign_roles(bounds, &mut roles);
        let rival = match options.linear_solver {
            LinearMethod::Direct => Rival::Factors,
            _ if terms.is_box() => Rival::MultigridUnderBounds,
            _ => Rival::Multigrid,
        };
        let is_constant = problem.affine_offset().is_some();
        (self.condensed.get_or_insert_default()).restart(
            roles,
            rival,
            is_constant,
            options.warm_start,
        );
        Ok(())
    }

    /// Eliminates the unknowns that q leaves alone, if that pays, and says so. Newton steps then cost
    /// little. The subspace and the shift play no part.
    pub(crate) fn condense(&mut self, matrix: NewtonMatrix) -> Result<bool, Fault> {
        self.with_condensed(matrix, Condensed::prepare)
    }

    /// False where there is nothing to condense.
    fn with_condensed<E: Send>(
        &mut self,
        matrix: NewtonMatrix,
        work: fn(&mut Condensed, Parts, Crew) -> Result<bool, E>,
    ) -> Result<bool, E> {
        let (tally, entries) = (&matrix.problem.tally, matrix.problem.matrix());
        let (Some(condensed), Some(entries), None) = (&mut self.condensed, entries, &self.host)
        else {
            return Ok(false);
        };
        let parts = matrix.parts(entries);
        let result = timed(&tally.factorization_seconds, || {
            matrix.on_threads(entries, |crew| work(condensed, parts, crew))
        });
        condensed.counts.hand_over(tally, false);
        result
    }

    /// Factors K, or sets up its preconditioner.
    pub(crate) fn factor(&mut self, matrix: NewtonMatrix) -> Result<(), Setback> {
        self.factor_with(matrix, Pivots::Free)
    }

    pub(crate) fn factor_with(
        &mut self,
        matrix: NewtonMatrix,
        pivots: Pivots,
    ) -> Result<(), Setback> {
        (self.is_condensed, self.pivots) = (false, pivots);
        if self.with_condensed(matrix, Condensed::factor)? {
            (self.is_condensed, self.is_iterative, self.backends) = (true, true, None);
            return Ok(());
        }
        let problem = matrix.problem;
        let entries = problem.matrix().filter(|_| self.host.is_none());
        let has_eigenbases = !matrix.subspace.eigenbases.is_empty();
        let entries = entries.filter(|_| !problem.reduction.any(has_eigenbases));
        self.is_matrix_free = entries.is_none();
        let Backends {
            assembled,
            matrix_free,
            slots,
        } = &mut **self.backends.get_or_insert_with(|| {
            let mut backends = Box::<Backends>::default();
            backends.assembled.restart(self.method, false);
            backends.matrix_free.restart(self.method);
            backends
        });
        assembled.pivots = pivots;
        let result =
            timed(&problem.tally.factorization_seconds, || {
                let Some(entries) = entries else {
                    count(&problem.tally.factorizations);
                    return matrix_free.set_up(matrix, self.host.as_mut(), assembled);
                };
                let parts = matrix.parts(entries);
                let room = crate::memory::refill(slots, problem.n, 0.0, "the Newton system");
                matrix.agree(room.map_err(Setback::from).and_then(|()| {
                    matrix.on_threads(entries, |crew| assembled.factor(parts, crew))
                }))
            });
        self.is_iterative = self.is_matrix_free || problem.reduction.any(assembled.is_iterative());
        assembled
            .counts
            .hand_over(&problem.tally, self.is_matrix_free);
        result
    }

    /// Writes Z K⁻¹ Wᵀ rhs for the matrix last factored, checked for finiteness and for its
    /// residual. An iterative solver stops at the relative residual `tolerance`.
    pub(crate) fn solve(
        &mut self,
        matrix: NewtonMatrix,
        rhs: &[f64],
        tolerance: f64,
        out: &mut [f64],
    ) -> Result<(), Setback> {
        self.solve_oriented(
            matrix,
            Request::new(Orientation::Forward, tolerance),
            rhs,
            out,
        )
    }

    /// The same without the check of a direct solve, for a caller that goes on to correct it.
    pub(crate) fn estimate(
        &mut self,
        matrix: NewtonMatrix,
        rhs: &[f64],
        tolerance: f64,
        out: &mut [f64],
    ) -> Result<(), Setback> {
        let request = Request {
            is_estimate: true,
            ..Request::new(Orientation::Forward, tolerance)
        };
        self.solve_oriented(matrix, request, rhs, out)
    }

    /// As [`Self::solve`], for W K⁻ᵀ Zᵀ rhs.
    pub(crate) fn solve_adjoint(
        &mut self,
        matrix: NewtonMatrix,
        rhs: &[f64],
        tolerance: f64,
        out: &mut [f64],
    ) -> Result<(), Setback> {
        self.solve_oriented(
            matrix,
            Request::new(Orientation::Adjoint, tolerance),
            rhs,
            out,
        )
    }

    /// Sweeps from x in the order of multigrid, if the problem has been given that, and says whether
    /// x stays finite.
    pub(crate) fn relax(
        &mut self,
        (given, problem): (BoxSweeps, &Problem),
        relaxations: impl Iterator<Item = f64>,
        x: &mut [f64],
    ) -> Option<Result<bool, Fault>> {
        let multigrid = self.backends.as_mut()?.assembled.multigrid();
        multigrid.relax(
            (given, problem.pattern_revision()),
            relaxations,
            x,
            Crew::alone(&problem.clock),
        )
    }

    /// Whether the last factorization serves an iterative solver, which heeds the tolerance.
    pub(crate) fn is_iterative(&self) -> bool {
        self.is_iterative
    }

    /// False where K must be factored again, in another way.
    fn solve_condensed(
        &mut self,
        matrix: NewtonMatrix,
        request: Request,
        rhs: &[f64],
        out: &mut [f64],
    ) -> Result<bool, Setback> {
        let (tally, entries) = (&matrix.problem.tally, matrix.problem.matrix());
        let (condensed, entries) = self
            .condensed
            .as_mut()
            .zip(entries)
            .ok_or(Setback::Singular)?;
        let parts = matrix.parts(entries);
        let result = timed(&tally.linear_solve_seconds, || {
            matrix.on_threads(entries, |crew| {
                condensed.solve(parts, request, rhs, out, crew)
            })
        });
        condensed.counts.hand_over(tally, false);
        result
    }

    fn solve_oriented(
        &mut self,
        matrix: NewtonMatrix,
        request: Request,
        rhs: &[f64],
        out: &mut [f64],
    ) -> Result<(), Setback> {
        let NewtonMatrix {
            problem, subspace, ..
        } = matrix;
        count(&problem.tally.linear_solves);
        while self.is_condensed {
            if self.solve_condensed(matrix, request, rhs, out)? {
                return Ok(());
            }
            self.factor_with(matrix, self.pivots)?;
        }
        let Backends {
            assembled,
            matrix_free,
            slots,
        } = self.backends.as_deref_mut().ok_or(Setback::Singular)?;
        let result = timed(&problem.tally.linear_solve_seconds, || {
            let Some(entries) = problem.matrix().filter(|_| !self.is_matrix_free) else {
                return matrix_free.solve(matrix, self.host.as_mut(), assembled, request, rhs, out);
            };
            let (equations, steps) = request.orientation.arrange(Side::Left, Side::Right);
            let parts = matrix.parts(entries);
            subspace.restrict(equations, rhs, slots);
            let solve = |crew: Crew| assembled.solve(parts, request, slots, crew);
            matrix.agree(matrix.on_threads(entries, solve))?;
            subspace.lift(steps, slots, out);
            Ok(())
        });
        assembled
            .counts
            .hand_over(&problem.tally, self.is_matrix_free);
        result
    }
}
