//! Solves with K where its entries are known.

use faer::{Accum, Par};

use super::assembly::{Assembler, Numbering, Parts};
use super::dense::DenseBlocks;
use super::kernels::{multiply, view, view_mut};
use super::scaling::Scaling;
use super::sparse::SparseFactor;
use super::woodbury::Woodbury;
use super::{Orientation, Setback};
use crate::error::Result;
use crate::memory;
use crate::problem::Matrix;
use crate::terms::Side;
use crate::vector::{add_scaled, norm};

pub(super) struct Assembled {
    assembler: Assembler,
    numbering: Numbering,
    matrix: Matrix,
    scaling: Scaling,
    is_dense: bool,
    dense: DenseBlocks,
    sparse: SparseFactor,
    woodbury: Woodbury,
    vectors: Vec<f64>,
}

impl Default for Assembled {
    fn default() -> Self {
        let (assembler, numbering, scaling, dense, sparse, woodbury, vectors) = Default::default();
        Self {
            assembler,
            numbering,
            matrix: Matrix::Dense(Vec::new()),
            scaling,
            is_dense: true,
            dense,
            sparse,
            woodbury,
            vectors,
        }
    }
}

impl Assembled {
    pub(super) fn factor(&mut self, parts: Parts, par: Par) -> Result<bool> {
        self.assembler
            .assemble(parts, &mut self.numbering, &mut self.matrix)?;
        let symmetric = self
            .scaling
            .equilibrate(parts, &self.numbering, &mut self.matrix)?;
        let size = self.numbering.size;
        self.is_dense = false;
        if let Matrix::Sparse(sparse, low_rank) = &self.matrix
            && size > 100.max(2 * low_rank.rank)
            && sparse.values.len() < size * size / 8
        {
            if !self.sparse.factor(sparse, par)? {
                return Ok(false);
            }
            if low_rank.rank == 0 {
                return Ok(true);
            }
            self.sparse
                .solve(Orientation::Forward, self.woodbury.load(low_rank)?)?;
            return self.woodbury.factor(low_rank, par);
        }
        self.is_dense = true;
        let symmetric = symmetric && self.matrix.low_rank_pairs().next().is_none();
        self.dense
            .factor(&[size as u32], symmetric, par, |_, entries| {
                self.matrix
                    .for_each_entry(size, |i, j, value| entries[i + j * size] = value);
                if let Matrix::Sparse(_, part) = &self.matrix
                    && part.rank > 0
                {
                    let (u, v) = (
                        view(&part.u, size, part.rank),
                        view(&part.v, size, part.rank),
                    );
                    multiply(
                        view_mut(entries, size, size),
                        Accum::Add,
                        u,
                        v.transpose(),
                        par,
                    );
                }
            })
    }

    pub(super) fn solve(
        &mut self,
        subspace: &crate::terms::Subspace,
        orientation: Orientation,
        rhs: &[f64],
        out: &mut [f64],
    ) -> Result<(), Setback> {
        let size = self.numbering.size;
        memory::refill(
            &mut self.vectors,
            3 * size + rhs.len(),
            0.0,
            "the Newton system",
        )?;
        let (b, rest) = self.vectors.split_at_mut(size);
        let (w, rest) = rest.split_at_mut(size);
        let (r, slots) = rest.split_at_mut(size);
        let (equations, steps) = orientation.arrange(Side::Left, Side::Right);
        let (rows, columns) = orientation.arrange(&self.scaling.rows, &self.scaling.columns);
        subspace.restrict(equations, rhs, slots);
        for ((b, scale), &slot) in b.iter_mut().zip(rows).zip(&self.numbering.slots) {
            *b = scale * slots[slot as usize];
        }
        r.copy_from_slice(b);
        let initial = norm(b);
        let mut residual = initial;
        for _ in 0..4 {
            match &self.matrix {
                Matrix::Sparse(_, low_rank) if !self.is_dense => {
                    if low_rank.rank > 0 && orientation == Orientation::Adjoint {
                        self.woodbury.correct(low_rank, orientation, r);
                    }
                    self.sparse.solve(orientation, r)?;
                    if low_rank.rank > 0 && orientation == Orientation::Forward {
                        self.woodbury.correct(low_rank, orientation, r);
                    }
                }
                _ => self.dense.solve(orientation, r),
            }
            add_scaled(w, 1.0, r);
            match orientation {
                Orientation::Forward => self.matrix.apply(w, r),
                Orientation::Adjoint => self.matrix.apply_transpose(w, r),
            }
            r.iter_mut().zip(&*b).for_each(|(r, b)| *r = b - *r);
            let before = std::mem::replace(&mut residual, norm(r));
            if residual <= 1e-10 * initial || residual > 0.1 * before {
                break;
            }
        }
        let is_solved = residual + f64::EPSILON * norm(w) <= 1e-3 * initial;
        if !is_solved {
            return Err(Setback::Singular);
        }
        for ((w, scale), &slot) in w.iter().zip(columns).zip(&self.numbering.slots) {
            slots[slot as usize] = scale * w;
        }
        subspace.lift(steps, slots, out);
        Ok(())
    }
}
