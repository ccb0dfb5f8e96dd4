//! Models whose equations can be handed over in any order, with any signs and in any form.

use scdvi::terms::Term;
use scdvi::{Pattern, Solver};

use crate::INF;

/// fᵢ = (M x + c)ᵢ + cubic · xᵢ³ + mean · Σx / n.
#[derive(Clone, Default)]
pub struct Model {
    pub entries: Vec<(usize, usize, f64)>,
    pub offset: Vec<f64>,
    pub lower: Vec<f64>,
    pub cubic: f64,
    pub mean: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Form {
    Dense,
    Sparse,
    LowRank,
    DenseDifferences,
    SparseDifferences,
    AffineDense,
    AffineSparse,
}

/// The place and the sign that the host gives each row.
pub struct Spelling(Vec<(usize, f64)>);

impl Spelling {
    pub fn plain(model: &Model) -> Self {
        Self((0..model.size()).map(|i| (i, 1.0)).collect())
    }

    pub fn random(model: &Model, seed: u64) -> Self {
        let (mut rng, mut spelling) = (fastrand::Rng::with_seed(seed), Self::plain(model));
        let free: Vec<_> = (0..model.size())
            .filter(|&i| model.lower[i] == -INF)
            .collect();
        let mut places = free.clone();
        rng.shuffle(&mut places);
        for (i, place) in free.into_iter().zip(places) {
            spelling.0[i] = (place, [1.0, -1.0][rng.usize(..2)]);
        }
        spelling
    }

    /// A vector by rows, as the host has it.
    pub fn apply(&self, plain: &[f64]) -> Vec<f64> {
        let mut spelled = vec![0.0; plain.len()];
        for (&(place, sign), value) in self.0.iter().zip(plain) {
            spelled[place] = sign * value;
        }
        spelled
    }
}

impl Model {
    pub fn size(&self) -> usize {
        self.offset.len()
    }

    pub fn function(&self, x: &[f64]) -> Vec<f64> {
        let common = self.mean * x.iter().sum::<f64>() / x.len() as f64;
        let own = |(x, offset): (&f64, &f64)| offset + self.cubic * x.powi(3) + common;
        let mut f: Vec<_> = x.iter().zip(&self.offset).map(own).collect();
        (self.entries.iter()).for_each(|&(i, j, value)| f[i] += value * x[j]);
        f
    }

    pub fn residual(&self, x: &[f64]) -> Vec<f64> {
        let rows = self.function(x).into_iter().zip(x).zip(&self.lower);
        rows.map(|((f, x), lower)| f.min(x - lower)).collect()
    }

    /// The sparse part of the Jacobian, as the host has it.
    fn slopes(&self, spelling: &Spelling, x: &[f64]) -> Vec<(usize, usize, f64)> {
        let curved = (0..x.len()).filter(|_| self.cubic != 0.0);
        let all = (self.entries.iter().copied())
            .chain(curved.map(|i| (i, i, 3.0 * self.cubic * x[i] * x[i])));
        all.map(|(i, j, value)| (spelling.0[i].0, j, spelling.0[i].1 * value))
            .collect()
    }

    /// Only the form with a low-rank part can have a `mean`, and affine data cannot be `cubic`.
    pub fn solver<'a>(&'a self, spelling: &'a Spelling, form: Form) -> Solver<'a> {
        let n = self.size();
        let (zeros, mut solver) = (vec![0.0; n], Solver::new(n).unwrap());
        let slopes = move |x: &[f64]| self.slopes(spelling, x).into_iter();
        let sparse = move |x: &[f64]| slopes(x).map(|it| it.2).collect::<Vec<_>>();
        let dense = move |x: &[f64]| {
            let mut matrix = vec![0.0; n * n];
            slopes(x).for_each(|(i, j, value)| matrix[i + n * j] += value);
            matrix
        };
        let write = |out: &mut [f64], values: Vec<f64>| {
            out.copy_from_slice(&values);
            Ok(())
        };
        let (rows, columns): (Vec<_>, Vec<_>) = slopes(&zeros).map(|it| (it.0, it.1)).unzip();
        solver
            .set_pattern(Pattern::triplets(&rows, &columns))
            .unwrap();
        solver.set_function(move |x, f| write(f, spelling.apply(&self.function(x))));
        let offset = spelling.apply(&self.offset);
        match form {
            Form::Dense => solver.set_jacobian_dense(move |x, out| write(out, dense(x))),
            Form::Sparse => solver.set_jacobian_sparse(move |x, out| write(out, sparse(x))),
            Form::LowRank => solver.set_jacobian_low_rank(1, move |x, out, u, v| {
                v.fill(1.0 / n as f64);
                write(u, spelling.apply(&vec![self.mean; n]))?;
                write(out, sparse(x))
            }),
            Form::DenseDifferences => solver.set_jacobian_dense_differences(),
            Form::SparseDifferences => solver.set_jacobian_sparse_differences(),
            Form::AffineDense => solver.set_affine_dense(&dense(&zeros), &offset).unwrap(),
            Form::AffineSparse => solver.set_affine_sparse(&sparse(&zeros), &offset).unwrap(),
        }
        (solver.add(0, Term::bounds(&self.lower, &vec![INF; n]).unwrap())).unwrap();
        solver
    }

    /// Diffusion with a drift on a square, where every unknown is free.
    pub fn diffusion(side: usize, drift: f64) -> Self {
        let n = side * side;
        let neighbors = |i: usize| {
            let along = [
                (!i.is_multiple_of(side), i.wrapping_sub(1), -1.0 - drift),
                (i % side + 1 < side, i + 1, drift - 1.0),
            ];
            let across = [
                (i >= side, i.wrapping_sub(side), -1.0),
                (i + side < n, i + side, -1.0),
            ];
            let present = along.into_iter().chain(across).filter(|it| it.0);
            present.map(move |it| (i, it.1, it.2)).chain([(i, i, 4.0)])
        };
        Self {
            entries: (0..n).flat_map(neighbors).collect(),
            offset: (0..n).map(|i| 3.0 * (i as f64).sin()).collect(),
            lower: vec![-INF; n],
            ..Self::default()
        }
    }

    /// Two plants ship to three markets at least cost. The unknowns are six flows, two rents of
    /// capacity, and three free prices. With `price_sign` −1 the prices count downward while their
    /// equations stay as they are, which is as valid but not monotone.
    pub fn transport(price_sign: f64) -> Self {
        let mut entries = Vec::new();
        for flow in 0..6 {
            let (rent, price) = (6 + flow / 3, 8 + flow % 3);
            entries.extend([(flow, rent, 1.0), (rent, flow, -1.0)]);
            entries.extend([(flow, price, -price_sign), (price, flow, 1.0)]);
        }
        let costs = [2.1, 1.3, 3.4, 2.6, 2.9, 1.2];
        Self {
            entries,
            offset: [&costs[..], &[40.0, 70.0], &[-35.0, -25.0, -30.0]].concat(),
            lower: [vec![0.0; 8], vec![-INF; 3]].concat(),
            ..Self::default()
        }
    }
}
