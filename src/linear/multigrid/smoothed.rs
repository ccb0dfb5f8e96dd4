//! The transfer of Vaněk, Mandel and Brezina: the near-null space, cut into aggregates, and then
//! smoothed by one Jacobi step.

use super::aggregation::aggregate;
use super::block::{Block, WHAT, add_product, product, transposed};
use super::hierarchy::Transfer;
use super::pieces::Pieces;
use super::rows::{Groups, Rows, memberships};
use super::smoother::{Node, Smoother};
use super::source::Source;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::sharing::{share, spread};
use crate::memory;
use crate::scatter::scatter;

/// A vector that keeps no more than this share of its length depends on those before it.
const DEPENDENT: f64 = 1e-9;

/// Steps of the power method, which come within about a tenth of the spectral radius.
const POWER_STEPS: usize = 8;

#[derive(Default)]
pub(super) struct Smoothed<const D: usize, const M: usize> {
    /// The near-null space by node, which becomes orthonormal on each aggregate.
    modes: Vec<Block<D, M>>,
    aggregates: Vec<u32>,
    strengths: Rows<1, 1>,
    members: Groups<u32>,
    /// P, A P and Pᵀ.
    prolongator: Rows<D, M>,
    image: Rows<D, M>,
    restrictor: Rows<M, D>,
    /// For each column of P: the row of each block, and its number within that.
    columns: Groups<(u32, u32)>,
    prolongation: Vec<Pieces<D, M>>,
    restriction: Vec<Pieces<M, D>>,
    iterates: [Vec<Node<D>>; 2],
}

impl<const D: usize, const M: usize> Transfer<D, M> for Smoothed<D, M> {
    type Next = Smoothed<M, M>;

    fn seed(&mut self, source: Source) -> Result<()> {
        let places = source.unknowns.len();
        memory::refill(&mut self.modes, places / D, [[0.0; M]; D], WHAT)?;
        for (k, mode) in source.modes.chunks(places.max(1)).take(M).enumerate() {
            let rows = self.modes.as_flattened_mut().iter_mut();
            rows.zip(mode).for_each(|(row, &entry)| row[k] = entry);
        }
        Ok(())
    }

    fn coarsen(
        &mut self,
        (matrix, smoother): (&Rows<D, D>, &Smoother<D>),
        (coarse, next): (&mut Rows<M, M>, &mut Self::Next),
        _: Source,
        crew: Crew,
    ) -> Result<(), Fault> {
        let (n, entries) = (matrix.rows(), matrix.entries());
        let count = aggregate(
            (matrix, smoother),
            (&mut self.aggregates, &mut self.strengths),
            crew,
        )?;
        // Where coarsening has stalled, this level is left to the smoother.
        let count = if 5 * count > 4 * n { 0 } else { count };
        self.members.sort(count, memberships(&self.aggregates))?;
        memory::refill(&mut next.modes, count, [[0.0; M]; M], WHAT)?;
        for (aggregate, factor) in next.modes.iter_mut().enumerate() {
            orthonormalize(&mut self.modes, self.members.of(aggregate), factor);
        }
        let damping = -4.0 / 3.0 / self.spectral_radius(smoother, crew)?;
        let (aggregates, modes) = (&self.aggregates, &self.modes);
        (self.prolongator).fill([n, count, entries / 5], crew, |i, row| {
            let step = smoother.inverses[i].map(|row| row.map(|entry| damping * entry));
            let reached = matrix
                .row(i)
                .filter(|entry| aggregates[entry.0] < count as u32);
            for (j, block) in reached {
                let mut factor = product(&step, block);
                if j == i {
                    (0..D).for_each(|c| factor[c][c] += 1.0);
                }
                add_product(row.at(aggregates[j] as usize), &factor, &modes[j]);
            }
        })?;
        let prolongator = &self.prolongator;
        let blocks = (0..n).flat_map(|i| {
            (prolongator.row(i).zip(0..)).map(move |((column, _), k)| (column, (i as u32, k)))
        });
        self.columns.sort(count, blocks)?;
        (self.restrictor).fill([count, n, prolongator.entries()], crew, |column, row| {
            for &(i, k) in self.columns.of(column) {
                if let Some((_, block)) = prolongator.row(i as usize).nth(k as usize) {
                    row.push(i as usize, transposed(block));
                }
            }
        })?;
        multiply(matrix, prolongator, count, &mut self.image, crew)?;
        multiply(&self.restrictor, &self.image, count, coarse, crew)
    }

    fn weigh(&mut self, fine: &Smoother<D>, coarse: &Smoother<M>, crew: Crew) -> Result<(), Fault> {
        // A place may have come to be held since P was made.
        cut(
            &self.prolongator,
            &mut self.prolongation,
            crew,
            |i, _, block| {
                std::array::from_fn(|c| {
                    if fine.moves(i * D + c) {
                        block[c]
                    } else {
                        [0.0; M]
                    }
                })
            },
        )?;
        cut(
            &self.restrictor,
            &mut self.restriction,
            crew,
            |i, j, block| product(&coarse.inverses[i], &product(block, &fine.diagonal[j])),
        )
    }

    fn restrict(&self, r: &[Node<D>], out: &mut [Node<M>], crew: Crew) {
        out.fill([0.0; M]);
        let parts = (self.restriction.iter()).zip(out.chunks_mut(self.restrictor.stride()));
        share(crew, parts, |(pieces, out)| pieces.add_product(1.0, r, out));
    }

    fn prolong(&self, correction: &[Node<M>], x: &mut [Node<D>], crew: Crew) {
        let parts = (self.prolongation.iter()).zip(x.chunks_mut(self.prolongator.stride()));
        share(crew, parts, |(pieces, x)| {
            pieces.add_product(1.0, correction, x);
        });
    }
}

impl<const D: usize, const M: usize> Smoothed<D, M> {
    /// That of D⁻¹A.
    fn spectral_radius(&mut self, smoother: &Smoother<D>, crew: Crew) -> Result<f64, Fault> {
        for iterate in &mut self.iterates {
            memory::refill(iterate, smoother.inverses.len(), [0.0; D], WHAT)?;
        }
        let [x, image] = &mut self.iterates;
        let softness = |i: usize| smoother.inverses[i / D][i % D][i % D].sqrt();
        let softest = (0..D * x.len()).map(softness).fold(0.0, f64::max);
        for (i, x) in x.as_flattened_mut().iter_mut().enumerate() {
            *x = (scatter(i as u64) * softness(i) / softest) as f32;
        }
        for _ in 0..POWER_STEPS {
            smoother.image(x, image, crew);
            std::mem::swap(x, image);
            crew.check()?;
        }
        let [after, before] = smoother.weigh(x, [x, image], crew);
        Ok((after / before).max(1.0))
    }
}

/// Gram–Schmidt on the rows of `members`, twice over. A vector that depends on the others becomes zero.
fn orthonormalize<const D: usize, const M: usize>(
    modes: &mut [Block<D, M>],
    members: &[u32],
    factor: &mut Block<M, M>,
) {
    let dot = |modes: &[Block<D, M>], a: usize, b: usize| {
        let rows = members.iter().flat_map(|&node| &modes[node as usize]);
        rows.map(|row| row[a] * row[b]).sum::<f64>()
    };
    let change = |modes: &mut [Block<D, M>], change: &dyn Fn(&mut Block<D, M>)| {
        (members.iter()).for_each(|&node| change(&mut modes[node as usize]));
    };
    for k in 0..M {
        let before = dot(modes, k, k).sqrt();
        for earlier in (0..k).chain(0..k) {
            let overlap = dot(modes, earlier, k);
            factor[earlier][k] += overlap;
            change(modes, &|block| {
                (block.iter_mut()).for_each(|row| row[k] -= overlap * row[earlier]);
            });
        }
        let length = dot(modes, k, k).sqrt();
        let is_new = length > DEPENDENT * before;
        let scale = if is_new { length.recip() } else { 0.0 };
        factor[k][k] = if is_new { length } else { 0.0 };
        change(modes, &|block| {
            block.iter_mut().for_each(|row| row[k] *= scale);
        });
    }
}

/// out = a b, which has so many `columns`.
fn multiply<const R: usize, const K: usize, const C: usize>(
    a: &Rows<R, K>,
    b: &Rows<K, C>,
    columns: usize,
    out: &mut Rows<R, C>,
    crew: Crew,
) -> Result<(), Fault> {
    out.fill([a.rows(), columns, a.entries() / 2], crew, |i, row| {
        for (k, left) in a.row(i) {
            for (j, right) in b.row(k) {
                add_product(row.at(j), left, right);
            }
        }
    })
}

/// Cuts each part into pieces, with what `change` makes of a row, a column and their block.
fn cut<const R: usize, const C: usize>(
    matrix: &Rows<R, C>,
    out: &mut Vec<Pieces<R, C>>,
    crew: Crew,
    change: impl Fn(usize, usize, &Block<R, C>) -> Block<R, C> + Sync,
) -> Result<(), Fault> {
    out.resize_with(matrix.parts().len(), Pieces::default);
    let parts = matrix.parts().iter().zip(out).enumerate();
    spread(crew, parts, &|(k, (part, home)), crew| {
        let mut pieces = std::mem::take(home);
        pieces.clear();
        for i in 0..part.rows() {
            pieces.begin_row(part.row(i).size_hint().0)?;
            for (j, block) in part.row(i) {
                pieces.push(i, j, &change(k * matrix.stride() + i, j, block));
            }
        }
        *home = pieces;
        crew.check()
    })
}
