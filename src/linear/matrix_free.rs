//! Solves with K from products with ∇f: without its entries, across processes, or around the host's
//! own solver. Vectors have n entries whatever the active set is.
//!
//! Where it can, the iteration runs on K itself, which keeps symmetry. Borders, oblique frames, and
//! frames that the host must precondition make it run on equation (5.19) as it stands instead:
//!
//! ```text
//! (I + Ĝ E) y = Ĝ rhs,   Ĝ = G Γ⁻¹,   E = ∇f + (shift − 1) Γ.
//! ```
//!
//! The inverse of that matrix is I − T E with T = Z K⁻¹ Wᵀ, so a guess at T preconditions it.

use super::assembled::Assembled;
use super::crew::Crew;
use super::eigenblocks::Eigenblocks;
use super::host::Host;
use super::krylov::{self, Goal, Krylov, System};
use super::request::{Request, residual_weight};
use super::{NewtonMatrix, Orientation, Setback};
use crate::error::{Fault, Result};
use crate::memory;
use crate::options::LinearMethod;
use crate::problem::Watch;
use crate::terms::{Derivative, FIXED, Side};
use crate::vector::{add_scaled, all_finite};

/// What all processes together know of the system.
#[derive(Clone, Copy, Default)]
struct Plan {
    unknowns: f64,
    symmetric: bool,
    has_frames: bool,
    is_reduced: bool,
    /// Whether some process preconditions with its diagonal block of ∇f.
    has_blocks: bool,
    /// Where the blocks are all of ∇f, and only eigenbases keep K from being factored: the steps
    /// that cost less than writing those out. Else zero.
    patience: f64,
}

#[derive(Default)]
pub(super) struct MatrixFree {
    plan: Plan,
    /// Whether this process preconditions with its block.
    has_block: bool,
    /// It takes the place of the block where the subspace has eigenbases.
    eigenblocks: Option<Box<Eigenblocks>>,
    method: LinearMethod,
    derivative: Derivative,
    /// The diagonal of K's inverse as Jacobi has it.
    jacobi: Vec<f64>,
    weights: Vec<f64>,
    b: Vec<f64>,
    spare: [Vec<f64>; 2],
    krylov: Krylov,
}

impl MatrixFree {
    pub(super) fn restart(&mut self, method: LinearMethod) {
        self.method = method;
        (self.eigenblocks.iter_mut()).for_each(|blocks| blocks.restart(method));
    }

    /// `block` gets this process's diagonal block of K, if there is one and no host.
    pub(super) fn set_up(
        &mut self,
        matrix: NewtonMatrix,
        mut host: Option<&mut Host>,
        block: &mut Assembled,
    ) -> Result<(), Setback> {
        let NewtonMatrix {
            problem, subspace, ..
        } = matrix;
        let entries = problem.diagonal_block().filter(|_| host.is_none());
        let has_low_rank = entries
            .or(problem.matrix())
            .is_some_and(|entries| entries.low_rank_pairs().next().is_some());
        let facts = [
            !problem.is_symmetric() || has_low_rank,
            subspace.frames().len() > 0 || !subspace.eigenbases.is_empty(),
            subspace.borders().len() > 0 || !subspace.is_symmetric(),
            entries.is_some(),
        ];
        let [general, frames, intricate, blocks] = facts.map(f64::from);
        let sizes = subspace.eigenbases.iter().map(|basis| basis.range().len());
        let is_whole = entries.is_some() && problem.matrix().is_some();
        let patience = sizes.max().filter(|_| is_whole).unwrap_or(0) as f64 / 2.0;
        let [unknowns, general, frames, intricate, blocks, patience] = problem.reduction.sum([
            problem.n as f64,
            general,
            frames,
            intricate,
            blocks,
            patience,
        ]);
        self.plan = Plan {
            unknowns,
            symmetric: general == 0.0,
            has_frames: frames > 0.0,
            is_reduced: intricate == 0.0 && (frames == 0.0 || host.is_none()),
            has_blocks: blocks > 0.0,
            patience,
        };

        let factored = entries.map(|entries| {
            let parts = matrix.parts(entries);
            if subspace.eigenbases.is_empty() {
                return matrix.on_threads(entries, |crew| block.factor(parts, crew));
            }
            let blocks = (self.eigenblocks).get_or_insert_with(|| Eigenblocks::new(self.method));
            let factored = matrix.on_threads(entries, |crew| blocks.factor(parts, crew));
            blocks.rest.counts.hand_over(&problem.tally, true);
            factored
        });
        self.has_block = factored == Some(Ok(()));
        // A singular block of a regular matrix is no reason to give up.
        let factored = factored
            .filter(|result| is_whole || *result != Err(Setback::Singular))
            .unwrap_or(Ok(()));
        matrix.agree(factored.and_then(|()| Ok(self.prepare(matrix, host.as_deref_mut())?)))?;
        host.map_or(Ok(()), |host| host.set_up(matrix, &self.derivative))
    }

    fn prepare(&mut self, matrix: NewtonMatrix, host: Option<&mut Host>) -> Result<()> {
        let NewtonMatrix {
            problem,
            subspace,
            metric,
            shift,
            ..
        } = matrix;
        let [first, second] = &mut self.spare;
        for vector in [
            &mut self.jacobi,
            &mut self.weights,
            &mut self.b,
            first,
            second,
        ] {
            memory::refill(vector, problem.n, 0.0, "the Newton system")?;
        }
        self.krylov.prepare(problem.n)?;
        if !self.plan.is_reduced || host.is_some() {
            self.derivative.update(subspace, metric)?;
        }
        host.map_or(Ok(()), |host| host.prepare(matrix))?;
        if !self.plan.is_reduced {
            self.weights
                .iter_mut()
                .zip(matrix.units)
                .for_each(|(weight, unit)| *weight = unit.recip());
            return Ok(());
        }

        let diagonal = problem.product_diagonal().unwrap_or(metric);
        let stiffness = |i: usize| {
            shift * metric[i]
                + if diagonal[i] > 0.0 {
                    diagonal[i]
                } else {
                    metric[i]
                }
        };
        self.jacobi
            .iter_mut()
            .enumerate()
            .for_each(|(i, entry)| *entry = stiffness(i));
        for frame in subspace.frames() {
            for (slot, column) in (frame.first..).zip(frame.right.chunks_exact(frame.size)) {
                self.jacobi[slot] = (frame.first..)
                    .zip(column)
                    .map(|(i, z)| z * z * stiffness(i))
                    .sum();
            }
        }
        for (slot, &curvature) in subspace.curvature.iter().enumerate() {
            self.jacobi[slot] = (self.jacobi[slot] + curvature.abs()).recip();
            self.weights[slot] = residual_weight(metric[slot], matrix.units[slot], curvature);
        }
        Ok(())
    }

    pub(super) fn solve(
        &mut self,
        matrix: NewtonMatrix,
        host: Option<&mut Host>,
        block: &mut Assembled,
        request: Request,
        rhs: &[f64],
        out: &mut [f64],
    ) -> Result<(), Setback> {
        let solved = self.iterate(matrix, host, block, request, rhs, out);
        if solved != Err(Setback::Singular) || self.plan.patience == 0.0 {
            return solved;
        }
        let gives_way = (self.eigenblocks.as_mut()).is_some_and(|blocks| blocks.give_way());
        if !matrix.problem.reduction.any(gives_way) {
            return solved;
        }
        self.set_up(matrix, None, block)?;
        self.iterate(matrix, None, block, request, rhs, out)
    }

    fn iterate(
        &mut self,
        matrix: NewtonMatrix,
        host: Option<&mut Host>,
        block: &mut Assembled,
        request: Request,
        rhs: &[f64],
        out: &mut [f64],
    ) -> Result<(), Setback> {
        let (plan, tally) = (self.plan, &matrix.problem.tally);
        // The host solves with K alone, which only helps with Kᵀ if the two are the same.
        let host = host.filter(|_| request.orientation == Orientation::Forward || plan.symmetric);
        let acceptable = krylov::acceptable(request.tolerance);
        let is_exact = host.as_ref().is_some_and(|host| host.is_exact);
        let goal = Goal {
            weights: &self.weights,
            tolerance: request.tolerance,
            trust: is_exact.then_some(if plan.is_reduced {
                acceptable
            } else {
                10.0 * request.tolerance
            }),
            symmetric: plan.symmetric && plan.is_reduced && !is_exact,
            // Small systems can afford a basis that makes restarts rare.
            restart: (2e5 / plan.unknowns).clamp(30.0, 200.0) as usize,
            max_iterations: if is_exact {
                500
            } else if plan.patience > 0.0 {
                plan.patience as u64
            } else {
                (20.0 + 10.0 * plan.unknowns).min(20_000.0) as u64
            },
        };
        let mut operator = Operator {
            matrix,
            request,
            plan,
            host,
            block: self.has_block.then_some(block),
            eigenblocks: (self.eigenblocks.as_deref_mut())
                .filter(|_| !matrix.subspace.eigenbases.is_empty()),
            derivative: &self.derivative,
            jacobi: &self.jacobi,
            spare: &mut self.spare,
        };
        if plan.is_reduced {
            matrix.subspace.restrict(Side::Left, rhs, &mut self.b);
        } else {
            operator.spare[0].copy_from_slice(rhs);
            operator.apply_scaled_derivative(&mut self.b);
        }
        let residual = self.krylov.solve(&mut operator, goal, &self.b, out);
        tally
            .linear_iterations
            .update(|total| total + self.krylov.iterations);
        if plan.is_reduced {
            self.b.copy_from_slice(out);
            matrix.subspace.lift(Side::Right, &self.b, out);
        } else {
            // y plus its residual is Ĝ (rhs − E y), which lies in the range of G exactly.
            add_scaled(out, 1.0, self.krylov.residual());
        }
        let is_solved = residual? <= acceptable && all_finite(out);
        let in_time = matrix.problem.clock.check().map_err(Setback::from);
        matrix.agree(in_time.and(is_solved.then_some(()).ok_or(Setback::Singular)))
    }
}

struct Operator<'s, 'a, 'h> {
    matrix: NewtonMatrix<'s, 'a>,
    request: Request,
    plan: Plan,
    host: Option<&'s mut Host<'h>>,
    block: Option<&'s mut Assembled>,
    eigenblocks: Option<&'s mut Eigenblocks>,
    derivative: &'s Derivative,
    jacobi: &'s [f64],
    spare: &'s mut [Vec<f64>; 2],
}

/// out = (∇f + shift · Γ) v, or its transpose.
fn product(
    matrix: NewtonMatrix,
    orientation: Orientation,
    shift: f64,
    v: &[f64],
    out: &mut [f64],
) -> Result<(), Fault> {
    match orientation {
        Orientation::Forward => matrix.problem.apply(v, out)?,
        Orientation::Adjoint => matrix.problem.apply_transpose(v, out)?,
    }
    if shift != 0.0 {
        for ((out, v), gamma) in out.iter_mut().zip(v).zip(matrix.metric) {
            *out += shift * gamma * v;
        }
    }
    Ok(())
}

impl Operator<'_, '_, '_> {
    /// out = Ĝ, or its transpose, times the first spare vector.
    fn apply_scaled_derivative(&mut self, out: &mut [f64]) {
        let divide = |vector: &mut [f64]| {
            vector
                .iter_mut()
                .zip(self.matrix.metric)
                .for_each(|(entry, gamma)| *entry /= gamma)
        };
        if self.request.orientation == Orientation::Forward {
            divide(&mut self.spare[0]);
            self.derivative.apply(&self.spare[0], out);
        } else {
            self.derivative.apply_transpose(&self.spare[0], out);
            divide(out);
        }
    }

    /// Makes the first spare vector E v.
    fn apply_excess(&mut self, v: &[f64]) -> Result<(), Fault> {
        product(
            self.matrix,
            self.request.orientation,
            self.matrix.shift - 1.0,
            v,
            &mut self.spare[0],
        )
    }

    /// Applies the inverse of this process's block to a vector by slot, and says whether it has one.
    fn solve_block(&mut self, slots: &mut [f64]) -> Result<bool, Setback> {
        let (orientation, crew) = (
            self.request.orientation,
            Crew::alone(&self.matrix.problem.clock),
        );
        let block = self
            .block
            .as_mut()
            .zip(self.matrix.problem.diagonal_block());
        let solved = block.map_or(Ok(()), |(block, entries)| {
            let parts = self.matrix.parts(entries);
            match &mut self.eigenblocks {
                Some(blocks) => blocks.precondition(parts, orientation, slots, crew),
                None => block.precondition(parts, orientation, slots, crew),
            }
        });
        if self.plan.has_blocks {
            self.matrix.agree(solved)?;
        }
        Ok(self.block.is_some())
    }
}

impl System for Operator<'_, '_, '_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Setback> {
        let NewtonMatrix {
            subspace, shift, ..
        } = self.matrix;
        if !self.plan.is_reduced {
            self.apply_excess(v)?;
            self.apply_scaled_derivative(out);
            add_scaled(out, 1.0, v);
            return Ok(());
        }
        if self.plan.has_frames {
            let [step, image] = &mut *self.spare;
            subspace.lift(Side::Right, v, step);
            product(self.matrix, self.request.orientation, shift, step, image)?;
            subspace.restrict(Side::Left, image, out);
        } else {
            product(self.matrix, self.request.orientation, shift, v, out)?;
        }
        for ((out, v), &curvature) in out.iter_mut().zip(v).zip(&subspace.curvature) {
            *out = if curvature == FIXED {
                0.0
            } else {
                *out + curvature * v
            };
        }
        Ok(())
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) -> Result<(), Setback> {
        let (matrix, tolerance) = (self.matrix, self.request.tolerance);
        if self.plan.is_reduced {
            if let Some(host) = &mut self.host {
                return host.solve(matrix, self.derivative, r, tolerance, out);
            }
            out.copy_from_slice(r);
            if !self.solve_block(out)? {
                out.iter_mut()
                    .zip(self.jacobi)
                    .for_each(|(out, inverse)| *out *= inverse);
            }
            return Ok(());
        }

        out.fill(0.0);
        if self.host.is_some() || self.plan.has_blocks {
            self.apply_excess(r)?;
        }
        if let Some(host) = &mut self.host {
            host.solve(matrix, self.derivative, &self.spare[0], tolerance, out)?;
        } else if self.plan.has_blocks {
            let (equations, steps) = self.request.orientation.arrange(Side::Left, Side::Right);
            matrix.subspace.restrict(equations, &self.spare[0], out);
            let has_block = self.solve_block(out)?;
            self.spare[0]
                .iter_mut()
                .zip(&*out)
                .for_each(|(kept, &w)| *kept = if has_block { w } else { 0.0 });
            matrix.subspace.lift(steps, &self.spare[0], out);
        }
        out.iter_mut().zip(r).for_each(|(out, r)| *out = r - *out);
        Ok(())
    }

    fn is_late(&self) -> bool {
        self.matrix.problem.clock.check().is_err()
    }

    fn sum(&self, values: &mut [f64]) {
        self.matrix
            .problem
            .reduction
            .combine(crate::Combine::Sum, values);
    }
}
