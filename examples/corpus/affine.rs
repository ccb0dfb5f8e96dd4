//! An affine box or contact problem in a gzipped JSON file, and the residual that judges an answer.

use std::error::Error;
use std::io::Read;
use std::path::Path;

use scdvi::terms::Term;
use scdvi::{Pattern, Solver};
use serde::Deserialize;

#[derive(Deserialize, Clone, Copy, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Box,
    Coulomb2d,
    Coulomb3d,
}

/// Compressed columns, counted from 0.
#[derive(Deserialize)]
pub struct Csc {
    pub colptr: Vec<i64>,
    pub rowidx: Vec<i64>,
    pub values: Vec<f64>,
}

/// f(x) = M x + c, with bounds (null is infinite) or one friction coefficient a contact.
#[derive(Deserialize)]
pub struct Affine {
    pub name: String,
    pub kind: Kind,
    pub n: usize,
    #[serde(rename = "M")]
    pub matrix: Csc,
    pub c: Vec<f64>,
    #[serde(default)]
    pub lower: Vec<Option<f64>>,
    #[serde(default)]
    pub upper: Vec<Option<f64>>,
    #[serde(default)]
    pub mu: Vec<f64>,
    /// How many unknowns come before the contacts: the velocities of a problem that is not condensed.
    #[serde(default)]
    pub free: usize,
}

impl Affine {
    /// Reads JSON, gzipped or plain.
    pub fn read(path: &Path) -> Result<Self, Box<dyn Error>> {
        let mut bytes = std::fs::read(path)?;
        if bytes.starts_with(&[0x1f, 0x8b]) {
            let packed = std::mem::take(&mut bytes);
            flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut bytes)?;
        }
        let problem: Self = serde_json::from_slice(&bytes)?;
        let sizes = match problem.kind {
            Kind::Box => [problem.lower.len(), problem.upper.len()],
            _ => [problem.free + problem.mu.len() * problem.contact_size(); 2],
        };
        if sizes != [problem.n; 2] {
            return Err(format!("the bounds or mu do not fit n = {}", problem.n).into());
        }
        Ok(problem)
    }

    pub fn contact_size(&self) -> usize {
        if self.kind == Kind::Coulomb2d { 2 } else { 3 }
    }

    pub fn bounds(&self) -> (Vec<f64>, Vec<f64>) {
        let side = |side: &[Option<f64>], none| side.iter().map(|b| b.unwrap_or(none)).collect();
        (
            side(&self.lower, f64::NEG_INFINITY),
            side(&self.upper, f64::INFINITY),
        )
    }

    /// An answer is a solution when its [`Self::residual`] is at most this.
    pub fn tolerance(&self) -> f64 {
        1e-8 * (1.0 + norm(&self.c))
    }

    /// A solver that holds this problem and its tolerance, and default options otherwise.
    pub fn solver(&self) -> scdvi::Result<Solver<'static>> {
        let mut solver = Solver::new(self.n)?;
        solver.set_pattern(Pattern::csc(&self.matrix.rowidx, &self.matrix.colptr))?;
        solver.set_affine_sparse(&self.matrix.values, &self.c)?;
        if self.kind == Kind::Box {
            let (lower, upper) = self.bounds();
            solver.add(0, Term::bounds(&lower, &upper)?)?;
        } else {
            solver.add(self.free, Term::coulomb(self.contact_size(), &self.mu)?)?;
        }
        solver.options_mut().absolute_tolerance = self.tolerance();
        Ok(solver)
    }

    /// Writes M x + c.
    pub fn f(&self, x: &[f64], u: &mut [f64]) {
        let Csc {
            colptr,
            rowidx,
            values,
        } = &self.matrix;
        u.copy_from_slice(&self.c);
        for (span, x) in colptr.windows(2).zip(x) {
            for k in span[0] as usize..span[1] as usize {
                u[rowidx[k] as usize] += values[k] * x;
            }
        }
    }

    /// ‖x − P(x − F(x))‖₂, computed without the library.
    pub fn residual(&self, x: &[f64]) -> f64 {
        let mut u = vec![0.0; self.n];
        self.f(x, &mut u);
        if self.kind == Kind::Box {
            let (lower, upper) = self.bounds();
            for (i, u) in u.iter_mut().enumerate() {
                *u = u.min(x[i] - lower[i]).max(x[i] - upper[i]);
            }
        } else {
            let size = self.contact_size();
            let (velocities, forces) =
                (u[self.free..].chunks_mut(size), x[self.free..].chunks(size));
            for ((u, x), &mu) in velocities.zip(forces).zip(&self.mu) {
                u[0] += mu * norm(&u[1..]);
                u.iter_mut().zip(x).for_each(|(u, x)| *u = x - *u);
                project_on_cone(mu, u);
                u.iter_mut().zip(x).for_each(|(u, x)| *u = x - *u);
            }
        }
        norm(&u)
    }
}

fn project_on_cone(mu: f64, z: &mut [f64]) {
    let slip = norm(&z[1..]);
    if mu * slip <= -z[0] {
        z.fill(0.0);
    } else if slip > mu * z[0] {
        z[0] = (z[0] + mu * slip) / (1.0 + mu * mu);
        let shrink = mu * z[0] / slip;
        z[1..].iter_mut().for_each(|entry| *entry *= shrink);
    }
}

pub fn norm(v: &[f64]) -> f64 {
    v.iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}
