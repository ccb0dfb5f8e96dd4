//! Solves with K where its entries are known: by a factorization, or by a Krylov method with
//! multigrid where that is cheaper. Nothing here communicates, or calls the host but for its
//! interrupt.

use super::assembly::{Assembler, Numbering, Parts};
use super::crew::Crew;
use super::fingerprint::{fingerprint, fingerprint_reals};
use super::inverse::Inverse;
use super::krylov::{self, Goal, Krylov, System};
use super::multigrid::{Multigrid, Operand};
use super::request::{Pivots, Request, residual_weight};
use super::sharing::with_threads_awake;
use super::{Orientation, Setback};
use crate::error::{Fault, Result};
use crate::memory;
use crate::options::LinearMethod;
use crate::problem::Matrix;
use crate::statistics::Tally;
use crate::vector::{add_scaled, all_finite, norm};

const WHAT: &str = "the Newton system";

/// From this many unknowns on, multigrid beats elimination on a matrix that suits it.
const MULTIGRID_SIZE: usize = 10_000;

/// The multiplications of a factorization that take as long as an iteration, for each entry of K.
const WORK_OF_AN_ITERATION: f64 = 120.0;

/// On any other matrix an iteration is tried if this many steps cost less than a factorization.
const FAIR_TRIAL: u64 = 40;

/// The steps after which multigrid has failed: on a matrix that suits it, and on any.
const SUITED_ITERATIONS: u64 = 100;
const MOST_ITERATIONS: u64 = 5000;

/// A dense problem up to this size gets room for any active set at once, so that solving it again
/// allocates nothing.
const RESERVED_SIZE: usize = 256;

/// A direct solve with a larger relative residual has lost all but three digits.
const DIRECT_RESIDUAL: f64 = 1e-3;

/// What has been done since the counts were last handed over. Unlike the tally, these may cross
/// threads.
#[derive(Default)]
pub(super) struct Counts {
    pub analyses: u64,
    pub factorizations: u64,
    pub iterations: u64,
}

impl Counts {
    /// The factors of a preconditioner have been counted already, as its set-up.
    pub(super) fn hand_over(&mut self, tally: &Tally, is_preconditioner: bool) {
        let counts = std::mem::take(self);
        tally.analyses.update(|total| total + counts.analyses);
        (tally.linear_iterations).update(|total| total + counts.iterations);
        if !is_preconditioner {
            (tally.factorizations).update(|total| total + counts.factorizations);
        }
    }
}

#[derive(Default)]
pub(super) struct Assembled {
    pub counts: Counts,
    pub pivots: Pivots,
    method: LinearMethod,
    assembler: Assembler,
    numbering: Numbering,
    inverse: Inverse,
    /// That of the unscaled matrix which `inverse` is ready for.
    fingerprint: Option<u64>,
    is_assembled: bool,
    /// That of the Jacobian, where multigrid can do without K.
    unassembled: Option<u64>,
    symmetric: bool,
    /// Whether the last substitution that was checked had to be refined.
    was_inaccurate: bool,
    max_iterations: u64,
    /// The iterations that a factorization was found to cost, once that is a fair trial.
    affordable: Option<u64>,
    weights: Vec<f64>,
    krylov: Krylov,
    vectors: Vec<f64>,
}

impl Assembled {
    pub(super) fn restart(&mut self, method: LinearMethod, is_warm: bool) {
        if !is_warm || method != self.method {
            self.fingerprint = None;
        }
        self.inverse.multigrid.restart(is_warm);
        (self.method, self.affordable, self.was_inaccurate) = (method, None, false);
    }

    pub(super) fn multigrid(&mut self) -> &mut Multigrid {
        &mut self.inverse.multigrid
    }

    pub(super) fn is_iterative(&self) -> bool {
        self.inverse.uses_multigrid
    }

    pub(super) fn factor(&mut self, parts: Parts, crew: Crew) -> Result<(), Setback> {
        let last = self.fingerprint.take();
        if matches!(parts.jacobian, Matrix::Dense(_)) && parts.metric.len() <= RESERVED_SIZE {
            self.reserve(parts.metric.len() + parts.subspace.borders().len())?;
        }
        self.numbering.update(parts.subspace)?;
        memory::refill(&mut self.vectors, 3 * self.numbering.size, 0.0, WHAT)?;
        (self.is_assembled, self.unassembled) = (false, None);
        let patience = self.patience(parts)?;
        let fingerprint = if patience.is_some() && Multigrid::reads_jacobian(parts) {
            let of_jacobian = fingerprint_reals(parts.revision, parts.jacobian.stored(), crew.par);
            self.unassembled = Some(of_jacobian);
            let metric = if parts.shift == 0.0 {
                &[]
            } else {
                parts.metric
            };
            [&[parts.shift], metric, &parts.subspace.curvature]
                .into_iter()
                .fold(of_jacobian, |hash, reals| {
                    fingerprint_reals(hash, reals, crew.par)
                })
        } else {
            self.assemble(parts, crew)?;
            fingerprint(&self.inverse.matrix)
        };
        crew.check()?;
        if Some(fingerprint) != last {
            self.counts.factorizations += 1;
            self.set_up(parts, patience, crew)?;
        } else if !self.inverse.uses_multigrid {
            self.assemble(parts, crew)?;
            self.inverse.scaling.apply(&mut self.inverse.matrix);
        }
        self.fingerprint = Some(fingerprint);
        Ok(())
    }

    /// Forms K, unless that is done.
    fn assemble(&mut self, parts: Parts, crew: Crew) -> Result<(), Fault> {
        if !self.is_assembled {
            (self.assembler).assemble(parts, &self.numbering, &mut self.inverse.matrix, crew)?;
            self.is_assembled = true;
        }
        crew.check()
    }

    fn reserve(&mut self, size: usize) -> Result<()> {
        let Inverse {
            matrix,
            scaling,
            direct,
            ..
        } = &mut self.inverse;
        if let Matrix::Dense(entries) = matrix {
            memory::reserve(entries, size * size, WHAT)?;
        }
        memory::reserve(&mut scaling.rows, size, WHAT)?;
        memory::reserve(&mut scaling.columns, size, WHAT)?;
        memory::reserve(&mut self.vectors, 3 * size, WHAT)?;
        direct.dense.reserve(size)
    }

    fn may_iterate(&self, parts: Parts) -> bool {
        self.numbering.size == self.numbering.slots.len()
            && self.method != LinearMethod::Direct
            && matches!(parts.jacobian, Matrix::Sparse(..))
    }

    /// The iterations that multigrid gets, if it is known to be worth a try.
    fn patience(&mut self, parts: Parts) -> Result<Option<u64>> {
        Ok(if !self.may_iterate(parts) {
            None
        } else if self.method == LinearMethod::Iterative {
            Some(MOST_ITERATIONS)
        } else if self.numbering.size >= MULTIGRID_SIZE && self.inverse.multigrid.suits(parts)? {
            Some(SUITED_ITERATIONS)
        } else {
            self.affordable
        })
    }

    /// Chooses between multigrid and a factorization, and readies it.
    fn set_up(
        &mut self,
        parts: Parts,
        mut patience: Option<u64>,
        crew: Crew,
    ) -> Result<(), Setback> {
        self.inverse.uses_multigrid = false;
        if patience.is_none() {
            self.analyze(parts, crew)?;
            if self.may_iterate(parts) {
                let iteration = WORK_OF_AN_ITERATION * self.inverse.matrix.stored().len() as f64;
                let affordable = (self.inverse.direct.work() / iteration) as u64;
                self.affordable =
                    (affordable >= FAIR_TRIAL).then_some(affordable.min(MOST_ITERATIONS));
                patience = self.affordable;
            }
        }
        if let Some(patience) = patience {
            if self.set_up_multigrid(parts, patience, crew)? {
                return Ok(());
            }
            self.analyze(parts, crew)?;
        }
        self.factor_directly(parts, crew)
    }

    fn analyze(&mut self, parts: Parts, crew: Crew) -> Result<(), Fault> {
        self.assemble(parts, crew)?;
        let Inverse { matrix, direct, .. } = &mut self.inverse;
        self.counts.analyses += u64::from(direct.analyze(matrix, parts, &self.numbering, crew)?);
        Ok(())
    }

    fn factor_directly(&mut self, parts: Parts, crew: Crew) -> Result<(), Setback> {
        let Inverse {
            matrix,
            scaling,
            direct,
            ..
        } = &mut self.inverse;
        let symmetric = scaling.equilibrate(parts, &self.numbering, matrix)?;
        crew.check()?;
        let is_regular =
            direct.factor(matrix, self.numbering.size, symmetric, self.pivots, crew)?;
        is_regular.then_some(()).ok_or(Setback::Singular)
    }

    fn set_up_multigrid(
        &mut self,
        parts: Parts,
        max_iterations: u64,
        crew: Crew,
    ) -> Result<bool, Fault> {
        self.symmetric = parts.symmetric && parts.subspace.is_symmetric();
        self.max_iterations = max_iterations;
        self.inverse.is_transposed = false;
        self.inverse.uses_multigrid = self.build_multigrid(parts, crew)?;
        Ok(self.inverse.uses_multigrid)
    }

    fn build_multigrid(&mut self, parts: Parts, crew: Crew) -> Result<bool, Fault> {
        let operand = match (self.unassembled, self.inverse.is_transposed) {
            (Some(fingerprint), false) => Operand::Jacobian(fingerprint),
            (_, is_transposed) => {
                self.assemble(parts, crew)?;
                Operand::Assembled(&self.inverse.matrix, is_transposed)
            }
        };
        let multigrid = &mut self.inverse.multigrid;
        with_threads_awake(crew.par, || {
            multigrid.build(operand, parts, &self.numbering, crew)
        })
    }

    /// Overwrites a vector by slot with an unchecked guess at K⁻¹ times it.
    pub(super) fn precondition(
        &mut self,
        parts: Parts,
        orientation: Orientation,
        slots: &mut [f64],
        crew: Crew,
    ) -> Result<(), Setback> {
        self.orient(parts, orientation, crew)?;
        let (b, w, _) = split(&mut self.vectors);
        self.numbering.gather(slots, b);
        self.inverse.scale_equations(b);
        self.inverse.system(crew).precondition(b, w)?;
        self.inverse.scale_unknowns(w);
        self.numbering.scatter(w, slots);
        Ok(())
    }

    /// Overwrites a vector by slot with K⁻¹ times it, checked by its residual.
    pub(super) fn solve(
        &mut self,
        parts: Parts,
        request: Request,
        slots: &mut [f64],
        crew: Crew,
    ) -> Result<(), Setback> {
        self.orient(parts, request.orientation, crew)?;
        // Factors that fail are not used again.
        let fingerprint = self.fingerprint.take().ok_or(Setback::Singular)?;
        self.numbering.gather(slots, split(&mut self.vectors).0);
        if self.inverse.uses_multigrid && !self.iterate(parts, request, crew)? {
            // Where factors would cost more than the longest iteration, a shift is the better remedy.
            if self.max_iterations == MOST_ITERATIONS {
                return Err(Setback::Singular);
            }
            (self.method, self.inverse.uses_multigrid) = (LinearMethod::Direct, false);
            self.counts.factorizations += 1;
            self.analyze(parts, crew)?;
            self.factor_directly(parts, crew)?;
        }
        self.inverse.scale_equations(split(&mut self.vectors).0);
        while !self.inverse.uses_multigrid && !self.substitute(request, crew)? {
            if !self
                .inverse
                .direct
                .factor_with_more_care(&self.inverse.matrix, crew)?
            {
                return Err(Setback::Singular);
            }
            self.counts.factorizations += 1;
        }
        let (_, w, _) = split(&mut self.vectors);
        self.inverse.scale_unknowns(w);
        self.numbering.scatter(w, slots);
        self.fingerprint = Some(fingerprint);
        all_finite(w).then_some(()).ok_or(Setback::Singular)
    }

    fn orient(
        &mut self,
        parts: Parts,
        orientation: Orientation,
        crew: Crew,
    ) -> Result<(), Setback> {
        let inverse = &mut self.inverse;
        inverse.orientation = orientation;
        let is_transposed = orientation == Orientation::Adjoint && !self.symmetric;
        if inverse.uses_multigrid && is_transposed != inverse.is_transposed {
            inverse.is_transposed = is_transposed;
            let fingerprint = self.fingerprint.take();
            self.build_multigrid(parts, crew)?
                .then_some(())
                .ok_or(Setback::Singular)?;
            self.fingerprint = fingerprint;
        }
        Ok(())
    }

    /// Solves with multigrid as the preconditioner, and says whether that succeeded.
    fn iterate(&mut self, parts: Parts, request: Request, crew: Crew) -> Result<bool, Setback> {
        let slots = self.numbering.slots.iter().map(|&slot| slot as usize);
        self.weights.clear();
        memory::reserve(&mut self.weights, slots.len(), WHAT)?;
        self.weights.extend(slots.map(|slot| {
            residual_weight(
                parts.metric[slot],
                parts.units[slot],
                parts.subspace.curvature[slot],
            )
        }));
        let goal = Goal {
            weights: &self.weights,
            tolerance: request.tolerance,
            trust: None,
            symmetric: self.symmetric && parts.jacobian.low_rank_pairs().next().is_none(),
            restart: 20,
            max_iterations: self.max_iterations,
        };
        let (b, w, _) = split(&mut self.vectors);
        let residual = with_threads_awake(crew.par, || {
            (self.inverse.multigrid).solve(
                (&mut self.krylov, goal),
                request.orientation,
                b,
                w,
                crew,
            )
        })?;
        self.counts.iterations += self.krylov.iterations;
        crew.check()?;
        // A factorization is the better way on from an iteration that ran out of steps.
        let may_give_way = (self.max_iterations..MOST_ITERATIONS).contains(&self.krylov.iterations);
        Ok(!may_give_way && residual <= krylov::acceptable(request.tolerance))
    }

    /// Solves with the factors, refines if need be, and says whether that succeeded.
    fn substitute(&mut self, request: Request, crew: Crew) -> Result<bool, Setback> {
        let (b, w, r) = split(&mut self.vectors);
        let row_tolerance = request.tolerance.clamp(1e-10, 1e-6);
        let tolerance = request.tolerance.clamp(1e-14, 1e-9);
        self.inverse.system(crew).precondition(b, w)?;
        if request.is_estimate && !self.was_inaccurate {
            return Ok(true);
        }
        self.inverse.system(crew).residual(b, w, r)?;
        // One plain step makes every row accurate by its own measure, whatever the scaling missed.
        let mut rows = r.iter().zip(&*b).zip(&*w);
        self.was_inaccurate = rows.any(|((r, b), w)| r.abs() > row_tolerance * (b.abs() + w.abs()));
        if self.was_inaccurate {
            self.inverse
                .direct
                .solve(&self.inverse.matrix, self.inverse.orientation, r, crew)?;
            add_scaled(w, 1.0, r);
            self.inverse.system(crew).residual(b, w, r)?;
        }
        let (initial, mut residual) = (norm(b), norm(r));
        // The entries of K are near one, so rounding alone leaves about ε‖w‖.
        if residual > tolerance * initial + 10.0 * f64::EPSILON * norm(w) {
            memory::refill(&mut self.weights, b.len(), initial.recip(), WHAT)?;
            let goal = Goal {
                weights: &self.weights,
                tolerance,
                trust: None,
                symmetric: false,
                restart: 10,
                max_iterations: 20,
            };
            self.krylov.prepare(b.len())?;
            residual = initial
                * self
                    .krylov
                    .solve(&mut self.inverse.system(crew), goal, b, w)?;
            crew.check()?;
            // More than rounding is left, so these factors are not good enough.
            if residual > 100.0 * (tolerance * initial + 10.0 * f64::EPSILON * norm(w)) {
                return Ok(false);
            }
        }
        Ok(residual + f64::EPSILON * norm(w) <= DIRECT_RESIDUAL * initial)
    }
}

/// The right-hand side, the solution and the residual.
fn split(vectors: &mut [f64]) -> (&mut [f64], &mut [f64], &mut [f64]) {
    let (b, rest) = vectors.split_at_mut(vectors.len() / 3);
    let (w, r) = rest.split_at_mut(b.len());
    (b, w, r)
}
