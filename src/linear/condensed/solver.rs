//! When to condense and in which precision, and the iteration that makes the answer exact.

use super::factors::{Factors, Plan, eliminate};
use super::split::{Split, WHAT};
use super::system::CondensedSystem;
use crate::error::{Error, Fault, Result};
use crate::linear::Setback;
use crate::linear::assembled::Counts;
use crate::linear::assembly::Parts;
use crate::linear::crew::Crew;
use crate::linear::fingerprint::fingerprint;
use crate::linear::krylov::{self, Goal, Krylov};
use crate::linear::multigrid::is_diffusion;
use crate::linear::request::{Request, residual_weight};
use crate::linear::sparse::order_some;
use crate::memory;
use crate::problem::{Locality, Matrix, Role, SparseMatrix};
use crate::terms::Side;
use crate::vector::all_finite;

/// The most entries of S for each of ∇f. Beyond that a dense step costs as much as a sparse one.
const DENSEST: usize = 16;

/// The multiplications for each entry of ∇f below which a factorization at each step is cheap.
const LEAST_WORK: f64 = 200.0;

/// Those above which multigrid is done sooner than the elimination. Friction takes it more steps and
/// more iterations than bounds do.
const MOST_WORK_UNDER_BOUNDS: f64 = 1.5e4;
const MOST_WORK: f64 = 4e4;

/// On a diffusion, multigrid is done before even the ordering is, once the cube of a cross-section has
/// this many times the entries of ∇f. A body in space gets there, and a sheet does not.
const THICKEST_DIFFUSION: f64 = 250.0;

/// The kept unknowns may make the elimination so many times dearer than a plain factorization.
const MOST_SURCHARGE: f64 = 5.0;

/// Factors of A without the shift are no guess at those with a larger one.
const MOST_SHIFT: f64 = 0.1;

/// Good factors need one to three iterations. A shift adds one for each mode that is softer than it.
const MOST_ITERATIONS: u64 = 12;
const MOST_SHIFTED_ITERATIONS: u64 = 60;

#[derive(Clone, Copy, Default, PartialEq)]
enum Precision {
    #[default]
    Single,
    Double,
    /// Neither serves, or it does not pay.
    None,
}

/// What the factors depend on.
#[derive(Clone, Copy, PartialEq)]
struct Origin {
    fingerprint: u64,
    rival: Rival,
}

/// What would solve the systems otherwise.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::linear) enum Rival {
    #[default]
    Factors,
    MultigridUnderBounds,
    Multigrid,
}

#[derive(Default)]
pub(in crate::linear) struct Condensed {
    pub counts: Counts,
    roles: Vec<Role>,
    rival: Rival,
    /// Of the last Jacobian that was looked at.
    origin: Option<Origin>,
    /// Whether this solve has seen that Jacobian, and whether it can change.
    is_seen: bool,
    is_constant: bool,
    plan: Option<Plan>,
    precision: Precision,
    factors: Option<Box<dyn Factors>>,
    /// The shifts from this one on have proved too large.
    shift_limit: f64,
    weights: Vec<f64>,
    b: Vec<f64>,
    spare: [Vec<f64>; 2],
    krylov: Krylov,
}

impl Condensed {
    /// Begins a solve. Factors stay where a new solver would come to the same. For a warm start it
    /// is enough that they keep all the unknowns that are tied now.
    pub(in crate::linear) fn restart(
        &mut self,
        roles: Vec<Role>,
        rival: Rival,
        is_constant: bool,
        is_warm: bool,
    ) {
        let serves = |(old, new): (&Role, &Role)| old == new || (is_warm && *old == Role::Tied);
        let is_alike = self.roles.len() == roles.len() && self.roles.iter().zip(&roles).all(serves);
        if !is_alike || (!is_warm && self.precision == Precision::Double) {
            (self.roles, self.origin) = (roles, None);
        }
        self.is_seen &= is_warm && !is_constant;
        (self.rival, self.is_constant, self.shift_limit) = (rival, is_constant, MOST_SHIFT);
    }

    /// Eliminates the interior, unless that is done or does not pay. Says whether it has factors.
    ///
    /// A Jacobian that may change is condensed once it has come twice in a row.
    pub(in crate::linear) fn prepare(&mut self, parts: Parts, crew: Crew) -> Result<bool, Fault> {
        let Some(jacobian) = sparse(parts).filter(|it| is_worth_a_look(it, &self.roles)) else {
            return Ok(false);
        };
        // An elimination relies on the plan's pattern, so it never takes that on trust.
        let is_settled = self.factors.is_some() || self.precision == Precision::None;
        if !(self.is_constant && self.is_seen && is_settled) {
            let origin = Some(Origin {
                fingerprint: fingerprint(parts.jacobian),
                rival: self.rival,
            });
            if origin != self.origin {
                (self.origin, self.plan, self.factors) = (origin, None, None);
                (self.precision, self.is_seen) = (Precision::Single, false);
            }
            if !std::mem::replace(&mut self.is_seen, true) && !self.is_constant {
                return Ok(false);
            }
        }
        match self.eliminate(jacobian, parts.symmetric, crew) {
            // Multigrid may still fit.
            Err(Fault::Error(error)) if matches!(*error, Error::Memory(_)) => {
                (self.origin, self.plan, self.precision) = (None, None, Precision::None);
                (self.is_constant, self.is_seen) = (true, true);
            }
            other => other?,
        }
        Ok(self.factors.is_some())
    }

    fn eliminate(
        &mut self,
        jacobian: &SparseMatrix,
        is_symmetric: bool,
        crew: Crew,
    ) -> Result<(), Fault> {
        if self.plan.is_none() && self.precision != Precision::None {
            self.plan = plan(jacobian, &self.roles, is_symmetric, self.rival, crew)?;
            self.counts.analyses += u64::from(self.plan.is_some());
        }
        while self.factors.is_none() {
            self.factors = match (&self.plan, self.precision) {
                (Some(plan), Precision::Single) => eliminate::<f32>(plan, jacobian, crew)?,
                (Some(plan), Precision::Double) => eliminate::<f64>(plan, jacobian, crew)?,
                _ => {
                    (self.plan, self.precision) = (None, Precision::None);
                    break;
                }
            };
            self.counts.factorizations += 1;
            if self.factors.is_none() {
                self.raise_precision();
            }
        }
        Ok(())
    }

    fn raise_precision(&mut self) {
        self.factors = None;
        self.precision = match self.precision {
            Precision::Single => Precision::Double,
            _ => Precision::None,
        };
    }

    /// Factors the step, and says whether K is one for this solver.
    pub(in crate::linear) fn factor(&mut self, parts: Parts, crew: Crew) -> Result<bool, Setback> {
        while parts.shift < self.shift_limit
            && self.prepare(parts, crew)?
            && let (Some(plan), Some(factors)) = (&self.plan, &mut self.factors)
            && let Some(jacobian) = sparse(parts).filter(|_| plan.split.admits(parts.subspace))
        {
            if factors.factor_step(plan, jacobian, parts, &mut self.counts.factorizations, crew)? {
                return Ok(true);
            } else if self.precision == Precision::Double {
                return Err(Setback::Singular);
            }
            self.raise_precision();
        }
        Ok(false)
    }

    /// Writes Z K⁻¹ Wᵀ rhs. False where K must be factored again in the light of this attempt.
    pub(in crate::linear) fn solve(
        &mut self,
        parts: Parts,
        request: Request,
        rhs: &[f64],
        out: &mut [f64],
        crew: Crew,
    ) -> Result<bool, Setback> {
        let (Some(plan), Some(factors)) = (&self.plan, self.factors.as_deref_mut()) else {
            return Ok(false);
        };
        let [first, second] = &mut self.spare;
        for vector in [&mut self.weights, &mut self.b, first, second] {
            memory::refill(vector, out.len(), 0.0, WHAT)?;
        }
        for (i, weight) in self.weights.iter_mut().enumerate() {
            *weight = residual_weight(parts.metric[i], parts.units[i], parts.subspace.curvature[i]);
        }
        let most = match parts.shift == 0.0 {
            true => MOST_ITERATIONS,
            false => MOST_SHIFTED_ITERATIONS,
        };
        let goal = Goal {
            weights: &self.weights,
            tolerance: request.tolerance,
            trust: None,
            symmetric: false,
            restart: most as usize,
            max_iterations: most,
        };
        let mut system = CondensedSystem {
            parts,
            orientation: request.orientation,
            plan,
            factors,
            spare: &mut self.spare,
            crew,
        };
        let (equations, steps) = request.orientation.arrange(Side::Left, Side::Right);
        parts.subspace.restrict(equations, rhs, &mut self.b);
        self.krylov.prepare(out.len())?;
        let residual = self.krylov.solve(&mut system, goal, &self.b, out)?;
        self.counts.iterations += self.krylov.iterations;
        crew.check()?;
        let is_exhausted = self.krylov.iterations == most;
        let is_final = self.precision == Precision::Double && parts.shift == 0.0;
        if residual <= krylov::acceptable(request.tolerance)
            && all_finite(out)
            && (is_final || !is_exhausted)
        {
            self.b.copy_from_slice(out);
            parts.subspace.lift(steps, &self.b, out);
            return Ok(true);
        } else if is_final {
            return Err(Setback::Singular);
        } else if self.precision == Precision::Single {
            self.raise_precision();
        } else {
            self.shift_limit = parts.shift;
        }
        Ok(false)
    }
}

fn sparse<'p>(parts: Parts<'p>) -> Option<&'p SparseMatrix> {
    match parts.jacobian {
        Matrix::Sparse(sparse, low_rank) if low_rank.rank == 0 => Some(sparse),
        _ => None,
    }
}

fn are_few(kept: usize, jacobian: &SparseMatrix) -> bool {
    kept > 0 && 3 * kept <= jacobian.rows() && kept * kept <= DENSEST * jacobian.values.len()
}

fn is_worth_a_look(jacobian: &SparseMatrix, roles: &[Role]) -> bool {
    are_few(
        roles.iter().filter(|&&role| role == Role::Tied).count(),
        jacobian,
    )
}

/// `None` where ∇f is not of the form, or other ways are cheaper.
fn plan(
    jacobian: &SparseMatrix,
    roles: &[Role],
    is_symmetric: bool,
    rival: Rival,
    crew: Crew,
) -> Result<Option<Plan>, Fault> {
    let mut plan = Plan {
        split: Split::new(jacobian, roles)?,
        ..Plan::default()
    };
    let Plan { split, tree } = &mut plan;
    if !(are_few(split.kept.len(), jacobian) && split.find_mirror(jacobian, is_symmetric, crew)?) {
        return Ok(None);
    }
    let (roles, entries) = (&split.roles, jacobian.values.len() as f64);
    let may_iterate = rival != Rival::Factors && split.has_diagonal;
    if may_iterate && is_diffusion(jacobian, false) {
        let mut locality = Locality::default();
        locality.find(jacobian)?;
        if locality.width.powi(3) > THICKEST_DIFFUSION * entries {
            return Ok(None);
        }
    }
    let most = match rival {
        Rival::MultigridUnderBounds if may_iterate => MOST_WORK_UNDER_BOUNDS * entries,
        Rival::Multigrid if may_iterate => MOST_WORK * entries,
        _ => f64::INFINITY,
    };
    let plain = order_some(jacobian, |i| roles[i] == Role::Free, &mut tree.order, crew)?.work;
    let step = (split.kept.len() as f64).powi(3) / 6.0;
    if plain < step.max(LEAST_WORK * entries) || plain > most {
        return Ok(None);
    }
    // Fixed unknowns come first, as if they had been eliminated.
    let count = |role: Role| roles.iter().filter(|&&other| other == role).count();
    let (fixed, end) = (count(Role::Fixed), roles.len() - split.kept.len());
    tree.order[end - fixed..].sort_unstable_by_key(|&i| (roles[i as usize] == Role::Tied, i));
    tree.order[..end].rotate_right(fixed);
    let pays = tree.analyze_part(jacobian, fixed..end, MOST_SURCHARGE * plain, crew)?;
    Ok(pays.then_some(plan))
}
