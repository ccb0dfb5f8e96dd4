//! The choice between the entries of ∇f and products with it, with the counts and times.

use super::assembled::Assembled;
use super::crew::Crew;
use super::matrix_free::MatrixFree;
use super::request::{Pivots, Request};
use super::{Host, NewtonMatrix, Orientation, Setback};
use crate::options::{LinearMethod, Options};
use crate::statistics::{count, timed};
use crate::terms::Side;

/// Chooses a solver for the Newton systems of one problem, and keeps its analysis and workspace.
#[derive(Default)]
pub(crate) struct LinearSolver<'a> {
    pub host: Option<Host<'a>>,
    method: LinearMethod,
    /// Made on first use: they are most of a solver's size, and a tiny problem does without them.
    backends: Option<Box<Backends>>,
    is_matrix_free: bool,
    is_iterative: bool,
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
        }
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
        let problem = matrix.problem;
        let entries = problem.matrix().filter(|_| self.host.is_none());
        self.is_matrix_free = entries.is_none();
        let Backends {
            assembled,
            matrix_free,
            slots,
        } = &mut **self.backends.get_or_insert_with(|| {
            let mut backends = Box::<Backends>::default();
            backends.assembled.restart(self.method, false);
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

    /// Whether the last factorization serves an iterative solver, which heeds the tolerance.
    pub(crate) fn is_iterative(&self) -> bool {
        self.is_iterative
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
