//! Gauss–Seidel sweeps by nodes: forward before the coarse correction, and backward after it.
//!
//! The matrix is held as D (I + L + U + O), and every right-hand side and residual is divided by D.
//! Each thread sweeps its own part. O couples the parts, and always sees the old values.
//! That may diverge, so a row that O couples gets a stiffer D, and O holds the difference.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::block::{Block, WHAT, apply, inverse, product};
use super::pieces::Pieces;
use super::rows::Rows;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::linear::sharing::{Sums, reduce_shared, share, spread};
use crate::memory;

/// The factor on D in such a row. Sweeps then converge while the radius of O is below two.
const STIFFENING: f64 = 1.5;

/// A row whose diagonal is this many times the rest needs only the smoother. Rows near an obstacle
/// are such, and would pin down an aggregate that held them.
pub(super) const DOMINANCE: f64 = 5.0;

/// A level of up to this many nodes is factored, and never swept.
pub(super) const COARSEST: usize = 64;

/// A node's values within the cycle.
pub(super) type Node<const D: usize> = [f32; D];

/// Rows count from the part's first, and so do columns but those of `outer`.
#[derive(Default)]
struct Part<const D: usize> {
    lower: Pieces<D, D>,
    upper: Pieces<D, D>,
    outer: Pieces<D, D>,
}

#[derive(Default)]
pub(super) struct Smoother<const D: usize> {
    pub diagonal: Vec<Block<D, D>>,
    pub inverses: Vec<Block<D, D>>,
    /// For scalar nodes: whether each is neither held nor dominant.
    pub needs_coarse: Vec<bool>,
    parts: Vec<Part<D>>,
    stride: usize,
}

impl<const D: usize> Smoother<D> {
    /// Says whether the diagonal is positive. On the finest level, a place that has none of the
    /// `unknowns` is held at zero. No other part of the hierarchy needs to know of that.
    pub(super) fn prepare(
        &mut self,
        matrix: &Rows<D, D>,
        unknowns: &[u32],
        crew: Crew,
    ) -> Result<bool, Fault> {
        let unknowns = unknowns.as_chunks::<D>().0;
        let (stride, is_positive) = (matrix.stride(), AtomicBool::new(true));
        self.stride = stride;
        let may_stiffen = matrix.parts().len() > 1 && matrix.rows() > COARSEST;
        for blocks in [&mut self.diagonal, &mut self.inverses] {
            memory::reserve(blocks, matrix.rows(), WHAT)?;
            blocks.resize(matrix.rows(), [[0.0; D]; D]);
        }
        self.parts.resize_with(matrix.parts().len(), Part::default);
        let diagonals = (self.diagonal.chunks_mut(stride)).zip(self.inverses.chunks_mut(stride));
        memory::refill(&mut self.needs_coarse, matrix.rows(), false, WHAT)?;
        let outputs = diagonals.zip(self.needs_coarse.chunks_mut(stride));
        let parts = self.parts.iter_mut().zip(outputs).enumerate();
        spread(crew, parts, &|(
            k,
            (home, ((diagonal, inverses), needs_coarse)),
        ),
                              crew| {
            let (rows, first, mut pace) = (&matrix.parts()[k], k * stride, crew.pace());
            let mut part = std::mem::take(home);
            let Part {
                lower,
                upper,
                outer,
            } = &mut part;
            [&mut *lower, upper, outer]
                .into_iter()
                .for_each(Pieces::clear);
            for i in 0..rows.rows() {
                let (row, len) = (rows.row(i), rows.row(i).size_hint().0);
                pace.spend(len * D * D)?;
                let own = row.clone().find(|entry| entry.0 == first + i);
                diagonal[i] = own.map_or([[0.0; D]; D], |entry| *entry.1);
                let is_free = unknowns
                    .get(first + i)
                    .map(|node| node.map(|it| it != NONE));
                for c in (0..D).filter(|&c| is_free.is_some_and(|is_free| !is_free[c])) {
                    (0..D).for_each(|k| (diagonal[i][c][k], diagonal[i][k][c]) = (0.0, 0.0));
                }
                if is_free == Some([false; D]) {
                    inverses[i] = [[0.0; D]; D];
                    continue;
                }
                let is_outer = |(j, _): (usize, _)| j.wrapping_sub(first) >= rows.rows();
                let is_stiffened = may_stiffen && row.clone().any(is_outer);
                if is_stiffened {
                    diagonal[i] = diagonal[i].map(|row| row.map(|entry| STIFFENING * entry));
                }
                let moves_all = |inverse: &Block<D, D>| {
                    is_free
                        .is_none_or(|is_free| (0..D).all(|c| is_free[c] == (inverse[c][c] != 0.0)))
                };
                let Some(inverse) = inverse(&diagonal[i]).filter(moves_all) else {
                    is_positive.store(false, Relaxed);
                    break;
                };
                inverses[i] = inverse;
                lower.begin_row(len)?;
                upper.begin_row(len)?;
                outer.begin_row(len)?;
                let mut sum = 0.0;
                for (column, block) in row {
                    let (j, block) = (column.wrapping_sub(first), product(&inverse, block));
                    sum += if j == i { 0.0 } else { block[0][0].abs() };
                    if j < i {
                        lower.push(i, j, &block);
                    } else if j >= rows.rows() {
                        outer.push(i, column, &block);
                    } else if j > i {
                        upper.push(i, j, &block);
                    } else if is_stiffened {
                        let excess = block.map(|row| row.map(|entry| (1.0 - STIFFENING) * entry));
                        outer.push(i, column, &excess);
                    }
                }
                needs_coarse[i] = DOMINANCE * sum > 1.0;
            }
            *home = part;
            Ok(())
        })?;
        Ok(is_positive.into_inner())
    }

    /// Whether a place is neither held nor idle.
    #[inline]
    pub(super) fn moves(&self, place: usize) -> bool {
        self.inverses[place / D][place % D][place % D] != 0.0
    }

    /// Hands each part its range of `out`, and the same range of `given`.
    fn by_parts<T: Sync, U: Send>(
        &self,
        (given, out): (&[T], &mut [U]),
        crew: Crew,
        work: impl Fn(&Part<D>, &[T], &mut [U]) + Sync,
    ) {
        let ranges = given.chunks(self.stride).zip(out.chunks_mut(self.stride));
        let parts = self.parts.iter().zip(ranges);
        share(crew, parts, |(part, (given, out))| work(part, given, out));
    }

    /// A sweep from x = 0, and its residual.
    pub(super) fn forward(&self, b: &[Node<D>], x: &mut [Node<D>], r: &mut [Node<D>], crew: Crew) {
        self.by_parts((b, x), crew, |part, b, x| {
            x.copy_from_slice(b);
            part.lower.solve_lower(x);
        });
        self.by_parts((x, r), crew, |part, own, r| {
            r.fill([0.0; D]);
            part.upper.add_product(-1.0, own, r);
            part.outer.add_product(-1.0, x, r);
        });
    }

    /// A sweep from `old` to `x`. It yields the `image` of x at half the cost of a product.
    pub(super) fn backward(
        &self,
        [b, old]: [&[Node<D>]; 2],
        x: &mut [Node<D>],
        mut image: Option<&mut [Node<D>]>,
        crew: Crew,
    ) {
        let ranges = b.chunks(self.stride).zip(old.chunks(self.stride));
        let known = image.as_deref_mut().unwrap_or(x).chunks_mut(self.stride);
        let parts = self.parts.iter().zip(ranges).zip(known);
        share(crew, parts, |((part, (b, own)), known)| {
            known.copy_from_slice(b);
            part.lower.add_product(-1.0, own, known);
            part.outer.add_product(-1.0, old, known);
        });
        let Some(image) = image else {
            return self.by_parts((b, x), crew, |part, _, x| part.upper.solve_upper(x));
        };
        self.by_parts((image, x), crew, |part, known, x| {
            x.copy_from_slice(known);
            part.upper.solve_upper(x);
        });
        self.by_parts((x, image), crew, |part, own, image| {
            part.lower.add_product(1.0, own, image);
            part.outer.add_product(1.0, x, image);
        });
    }

    /// out = D⁻¹A x.
    pub(super) fn image(&self, x: &[Node<D>], out: &mut [Node<D>], crew: Crew) {
        self.by_parts((x, out), crew, |part, own, out| {
            out.copy_from_slice(own);
            part.lower.add_product(1.0, own, out);
            part.upper.add_product(1.0, own, out);
            part.outer.add_product(1.0, x, out);
        });
    }

    /// xᵀ D y for each of the `ys`.
    pub(super) fn weigh<const K: usize>(
        &self,
        x: &[Node<D>],
        ys: [&[Node<D>]; K],
        crew: Crew,
    ) -> [f64; K] {
        let parts = x.chunks(self.stride).zip(self.diagonal.chunks(self.stride));
        let weigh_part = |(k, (x, diagonal)): (usize, (&[Node<D>], &[Block<D, D>]))| {
            let (mut sums, ys) = ([0.0; K], ys.map(|y| &y[k * self.stride..][..x.len()]));
            for (i, (x, block)) in x.iter().zip(diagonal).enumerate() {
                for (sum, y) in sums.iter_mut().zip(ys) {
                    let force = apply(block, &y[i].map(f64::from));
                    *sum += (0..D).fold(-0.0, |sum, c| sum + f64::from(x[c]) * force[c]);
                }
            }
            Sums(sums)
        };
        reduce_shared(crew.par, parts.enumerate(), &weigh_part, Sums::add).0
    }
}
