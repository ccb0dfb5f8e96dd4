//! The block of [`crate::body`] under each law of contact, as a host would pose it.

use scdvi::terms::Term;
use scdvi::{Pattern, Solver};

use crate::affine::{Affine, Kind, norm};
use crate::body::{Body, add_column, empty, unconstrained};

/// Tresca's bound on the tangential stress, and Coulomb's coefficient.
const SLIP_BOUND: f64 = 0.2;
const FRICTION: f64 = 0.23;

#[derive(Clone, Copy, PartialEq)]
pub enum Law {
    Signorini,
    Tresca,
    /// With the forces as further unknowns.
    CoulombSaddle,
    /// On the outputs of a map that picks the displacements of each contact.
    CoulombMap,
}

pub struct Posed {
    pub problem: Affine,
    /// Tresca's bounds on the pairs of unknowns that come first.
    weights: Vec<f64>,
    /// The unknown that each output of the map picks, and its offset.
    outputs: Vec<(usize, f64)>,
}

impl Posed {
    pub fn new(body: &Body, law: Law) -> Self {
        let areas = body.contacts.iter().map(|contact| contact.area);
        let weights = areas.filter(|_| law == Law::Tresca);
        Self {
            problem: match law {
                Law::Signorini => bounded(body, Vec::new()),
                Law::Tresca => {
                    let pairs = body.contacts.iter().flat_map(|at| [at.first, at.first + 1]);
                    bounded(body, pairs.collect())
                }
                Law::CoulombSaddle => saddle(body),
                Law::CoulombMap => Affine {
                    lower: vec![None; body.elasticity.n],
                    ..bounded(body, Vec::new())
                },
            },
            weights: weights.map(|area| SLIP_BOUND * area).collect(),
            outputs: outputs(body).filter(|_| law == Law::CoulombMap).collect(),
        }
    }

    /// With default options but for the tolerance.
    pub fn solver(&self) -> scdvi::Result<Solver<'static>> {
        let mut solver = self.problem.solver()?;
        if !self.weights.is_empty() {
            let (first, (lower, upper)) = (2 * self.weights.len(), self.problem.bounds());
            solver.clear_terms();
            solver.add(0, Term::norm(2, &self.weights, None)?)?;
            solver.add(first, Term::bounds(&lower[first..], &upper[first..])?)?;
        }
        if !self.outputs.is_empty() {
            let (columns, offsets): (Vec<_>, Vec<_>) = self.outputs.iter().copied().unzip();
            let (count, rows) = (columns.len(), Vec::from_iter(0..columns.len()));
            solver.clear_terms();
            solver.set_map(
                count,
                Pattern::triplets(&rows, &columns),
                &vec![1.0; count],
                Some(&offsets),
            )?;
            solver.add(
                self.problem.n,
                Term::coulomb(3, &vec![FRICTION; count / 3])?,
            )?;
        }
        Ok(solver)
    }

    /// Changes the problem, and tells its solver.
    pub fn scale_load(&mut self, factor: f64, solver: &mut Solver) -> scdvi::Result<()> {
        let problem = &mut self.problem;
        let gaps = 3 * problem.mu.len();
        (problem.c[..problem.n - gaps].iter_mut()).for_each(|load| *load *= factor);
        solver.options_mut().absolute_tolerance = problem.tolerance();
        solver.set_affine_offset(&problem.c)
    }

    /// The outside residual, as a multiple of its tolerance.
    pub fn error(&self, x: &[f64]) -> f64 {
        let problem = &self.problem;
        if !self.outputs.is_empty() {
            return self.residual_with_map(x) / problem.tolerance();
        } else if self.weights.is_empty() {
            return problem.residual(x) / problem.tolerance();
        }
        let mut z = vec![0.0; x.len()];
        problem.f(x, &mut z);
        for ((z, x), lower) in z.iter_mut().zip(x).zip(problem.bounds().0) {
            *z = (x - *z).max(lower);
        }
        for (pair, weight) in z.chunks_mut(2).zip(&self.weights) {
            let shrink = (1.0 - weight / norm(pair)).max(0.0);
            pair.iter_mut().for_each(|z| *z *= shrink);
        }
        z.iter_mut().zip(x).for_each(|(z, x)| *z -= x);
        norm(&z) / problem.tolerance()
    }

    /// The contact forces are what is left of f at the contacts.
    fn residual_with_map(&self, x: &[f64]) -> f64 {
        let mut f = vec![0.0; x.len()];
        self.problem.f(x, &mut f);
        let take = |&(unknown, _): &(usize, f64)| std::mem::take(&mut f[unknown]);
        let forces: Vec<_> = self.outputs.iter().map(take).collect();
        let motions = self
            .outputs
            .iter()
            .map(|&(unknown, offset)| x[unknown] + offset);
        let contacts = Affine {
            kind: Kind::Coulomb3d,
            mu: vec![FRICTION; forces.len() / 3],
            ..unconstrained(empty(), motions.collect())
        };
        norm(&f).hypot(contacts.residual(&forces))
    }
}

/// The normal and the tangential displacements of each contact, and its gap.
fn outputs(body: &Body) -> impl Iterator<Item = (usize, f64)> {
    (body.contacts.iter())
        .flat_map(|at| [(at.first + 2, at.gap), (at.first, 0.0), (at.first + 1, 0.0)])
}

fn column(problem: &Affine, j: usize) -> impl Iterator<Item = (usize, f64)> {
    let matrix = &problem.matrix;
    (matrix.colptr[j] as usize..matrix.colptr[j + 1] as usize)
        .map(|k| (matrix.rowidx[k] as usize, matrix.values[k]))
}

/// With the gaps as bounds, and the unknowns of `order` before all others.
fn bounded(body: &Body, mut order: Vec<usize>) -> Affine {
    let source = &body.elasticity;
    let mut is_first = vec![false; source.n];
    order.iter().for_each(|&unknown| is_first[unknown] = true);
    order.extend((0..source.n).filter(|&unknown| !is_first[unknown]));
    let mut places = vec![0; source.n];
    for (place, &unknown) in order.iter().enumerate() {
        places[unknown] = place;
    }
    let mut matrix = empty();
    for &j in &order {
        let mut entries: Vec<_> = column(source, j)
            .map(|(i, value)| (places[i], value))
            .collect();
        entries.sort_by_key(|entry| entry.0);
        add_column(&mut matrix, entries.into_iter());
    }
    let mut problem = unconstrained(matrix, order.iter().map(|&j| source.c[j]).collect());
    for contact in &body.contacts {
        problem.lower[places[contact.first + 2]] = Some(-contact.gap);
    }
    problem
}

/// [K −H; Hᵀ 0], where Hᵀ picks the [`outputs`].
fn saddle(body: &Body) -> Affine {
    let (source, contacts) = (&body.elasticity, &body.contacts);
    let picked = || outputs(body).map(|output| output.0);
    let mut forces = vec![None; source.n];
    for (force, unknown) in (source.n..).zip(picked()) {
        forces[unknown] = Some((force, 1.0));
    }
    let mut matrix = empty();
    for (j, force) in forces.into_iter().enumerate() {
        add_column(&mut matrix, column(source, j).chain(force));
    }
    picked().for_each(|unknown| add_column(&mut matrix, [(unknown, -1.0)].into_iter()));
    let gaps = outputs(body).map(|output| output.1);
    Affine {
        kind: Kind::Coulomb3d,
        mu: vec![FRICTION; contacts.len()],
        free: source.n,
        ..unconstrained(matrix, source.c.iter().copied().chain(gaps).collect())
    }
}
