//! The levels, their set-up, and the cycle over them. A node has D unknowns on the finest level,
//! and M on the others.

use std::any::Any;

use super::block::{WHAT, apply};
use super::coarsest::Coarsest;
use super::rows::Rows;
use super::smoother::{COARSEST, Node, Smoother};
use super::source::Source;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::sharing::{reduce_shared, share, stride};
use crate::memory;
use crate::problem::SparseMatrix;

/// All visits of a level may cost this share of those of the level before.
const DECLINE: f64 = 0.8;

/// The way from one level to the next coarser one, and back.
pub(super) trait Transfer<const D: usize, const M: usize>: Default + Send {
    type Next: Transfer<M, M, Next = Self::Next>;

    /// Readies the finest level to be coarsened.
    fn seed(&mut self, source: Source) -> Result<()>;

    /// Chooses P, writes PᵀAP, and readies the next level to be coarsened.
    fn coarsen(
        &mut self,
        fine: (&Rows<D, D>, &Smoother<D>),
        coarse: (&mut Rows<M, M>, &mut Self::Next),
        source: Source,
        crew: Crew,
    ) -> Result<(), Fault>;

    /// Fits P to the places that move, and the restriction to residuals that are divided by the
    /// diagonals of these.
    fn weigh(&mut self, fine: &Smoother<D>, coarse: &Smoother<M>, crew: Crew) -> Result<(), Fault>;

    fn restrict(&self, r: &[Node<D>], out: &mut [Node<M>], crew: Crew);

    /// x += P correction.
    fn prolong(&self, correction: &[Node<M>], x: &mut [Node<D>], crew: Crew);
}

/// A hierarchy with nodes of any size. Vectors go by place.
pub(super) trait Levels: Send {
    /// Takes the finest matrix; see [`Rows::renumber`].
    fn load(&mut self, matrix: &SparseMatrix, order: [&[u32]; 2], crew: Crew) -> Result<(), Fault>;
    fn diagonal(&self, place: usize) -> f64;
    /// Gives that matrix this diagonal.
    fn set_diagonal(&mut self, diagonal: &[f64], crew: Crew);
    /// That matrix, if its nodes are single unknowns.
    fn scalar_matrix(&self) -> Option<&Rows<1, 1>>;
    /// Says whether there is a hierarchy. It takes a positive diagonal.
    fn build(&mut self, source: Source, crew: Crew) -> Result<bool, Fault>;
    /// The same, where the coarse levels stay as they are.
    fn refresh(&mut self, source: Source, crew: Crew) -> Result<bool, Fault>;
    /// out = A v, in the places that have one of the `unknowns`.
    fn apply(&self, v: &[f64], unknowns: &[u32], out: &mut [f64], crew: Crew);
    /// out ≈ A⁻¹ r.
    fn precondition(&mut self, r: &[f64], out: &mut [f64], crew: Crew);
}

#[derive(Default)]
struct Level<const D: usize, const M: usize, T> {
    matrix: Rows<D, D>,
    smoother: Smoother<D>,
    transfer: T,
    /// The factors, if it is so small.
    coarsest: Coarsest,
    /// The result of the first sweep.
    smoothed: Vec<Node<D>>,
    /// Whether the coarse problem gets two Krylov steps, and not one cycle.
    is_accelerated: bool,
    /// Five vectors of the coarse size.
    vectors: Vec<Node<M>>,
}

type Coarse<const M: usize, T> = Level<M, M, T>;

#[derive(Default)]
pub(super) struct Hierarchy<const D: usize, const M: usize, T: Transfer<D, M>> {
    finest: Level<D, M, T>,
    /// Those from `depth` on only keep their memory.
    coarser: Vec<Coarse<M, T::Next>>,
    depth: usize,
    /// The right-hand side of the cycle, and its answer.
    ends: [Vec<Node<D>>; 2],
}

impl<const D: usize, const M: usize, T: Transfer<D, M>> Levels for Hierarchy<D, M, T> {
    fn load(&mut self, matrix: &SparseMatrix, order: [&[u32]; 2], crew: Crew) -> Result<(), Fault> {
        self.finest.matrix.renumber(matrix, order, crew)
    }

    fn diagonal(&self, place: usize) -> f64 {
        let own = self.finest.matrix.row(place / D).next();
        own.map_or(0.0, |(_, block)| block[place % D][place % D])
    }

    fn set_diagonal(&mut self, diagonal: &[f64], crew: Crew) {
        self.finest.matrix.change_first_blocks(crew, |node, own| {
            (0..D).for_each(|c| own[c][c] = diagonal[node * D + c]);
        });
    }

    fn scalar_matrix(&self) -> Option<&Rows<1, 1>> {
        (&self.finest.matrix as &dyn Any).downcast_ref()
    }

    fn build(&mut self, source: Source, crew: Crew) -> Result<bool, Fault> {
        self.depth = 0;
        self.finest.transfer.seed(source)?;
        let mut is_sound = self.refresh(source, crew)?;
        // What one visit of the current level may cost, so that the levels' work is a geometric sum.
        let mut allowance = (self.finest.matrix.entries() * D * D) as f64;
        let mut rows = self.finest.matrix.rows();
        while is_sound && rows > COARSEST {
            if self.coarser.len() == self.depth {
                memory::push(&mut self.coarser, Level::default(), WHAT)?;
            }
            let (finer, next) = self.coarser.split_at_mut(self.depth);
            is_sound = match finer.last_mut() {
                Some(level) => level.coarsen(&mut next[0], &mut allowance, source, crew)?,
                None => (self.finest).coarsen(&mut next[0], &mut allowance, source, crew)?,
            };
            (rows, self.depth) = (next[0].matrix.rows(), self.depth + 1);
        }
        Ok(is_sound)
    }

    fn refresh(&mut self, source: Source, crew: Crew) -> Result<bool, Fault> {
        let finest = &mut self.finest;
        for vector in &mut self.ends {
            memory::refill(vector, finest.matrix.rows(), [0.0; D], WHAT)?;
        }
        let is_sound = finest.prepare(source.unknowns, crew)?;
        if let Some(next) = self.coarser[..self.depth].first().filter(|_| is_sound) {
            (finest.transfer).weigh(&finest.smoother, &next.smoother, crew)?;
        }
        Ok(is_sound)
    }

    fn apply(&self, v: &[f64], unknowns: &[u32], out: &mut [f64], crew: Crew) {
        (self.finest.matrix).apply(
            v.as_chunks().0,
            unknowns.as_chunks().0,
            out.as_chunks_mut().0,
            crew,
        );
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64], crew: Crew) {
        let ([b, x], stride) = (&mut self.ends, self.finest.matrix.stride());
        let (r, inverses) = (r.as_chunks::<D>().0, &self.finest.smoother.inverses);
        // Single precision has a narrow range, so the cycle gets a right-hand side of size one.
        let given = r.chunks(stride).zip(inverses.chunks(stride));
        let size = reduce_shared(crew.par, given.clone(), &largest_quotient, f64::max);
        let scale = if size.is_normal() { size.recip() } else { 1.0 };
        share(
            crew,
            b.chunks_mut(stride).zip(given),
            |(b, (r, inverses))| {
                for (b, (r, inverse)) in b.iter_mut().zip(r.iter().zip(inverses)) {
                    *b = apply(inverse, r).map(|entry| (scale * entry) as f32);
                }
            },
        );
        (self.finest).cycle(&mut self.coarser[..self.depth], b, x, None, crew);
        let (x, size) = (x.as_flattened(), scale.recip());
        let parts = out.chunks_mut(stride * D).zip(x.chunks(stride * D));
        share(crew, parts, |(out, x)| {
            (out.iter_mut().zip(x)).for_each(|(out, &x)| *out = size * f64::from(x));
        });
    }
}

/// About the largest entry of D⁻¹ r.
fn largest_quotient<const D: usize>((r, inverses): (&[[f64; D]], &[[[f64; D]; D]])) -> f64 {
    // The order of positive numbers is that of their leading bits, which vector instructions compare.
    let bits = r.iter().zip(inverses).fold(0, |most, (r, inverse)| {
        (0..D).fold(most, |most, c| {
            most.max(((r[c] * inverse[c][c]).abs().to_bits() >> 48) as i16)
        })
    });
    f64::from_bits((bits as u64) << 48)
}

impl<const D: usize, const M: usize, T: Transfer<D, M>> Level<D, M, T> {
    fn prepare(&mut self, unknowns: &[u32], crew: Crew) -> Result<bool, Fault> {
        let rows = self.matrix.rows();
        memory::refill(&mut self.smoothed, rows, [0.0; D], WHAT)?;
        Ok(self.smoother.prepare(&self.matrix, unknowns, crew)?
            && (rows > COARSEST || self.coarsest.factor(&self.matrix, &self.smoother, crew)?))
    }

    fn coarsen(
        &mut self,
        next: &mut Coarse<M, T::Next>,
        allowance: &mut f64,
        source: Source,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let coarse = (&mut next.matrix, &mut next.transfer);
        (self.transfer).coarsen((&self.matrix, &self.smoother), coarse, source, crew)?;
        let (rows, work) = (next.matrix.rows(), (next.matrix.entries() * M * M) as f64);
        *allowance *= DECLINE;
        self.is_accelerated = rows > COARSEST && 2.0 * work <= *allowance;
        if self.is_accelerated {
            *allowance /= 2.0;
        }
        memory::refill(&mut self.vectors, 5 * rows, [0.0; M], WHAT)?;
        let is_sound = next.prepare(&[], crew)?;
        if is_sound {
            self.transfer.weigh(&self.smoother, &next.smoother, crew)?;
        }
        Ok(is_sound)
    }

    /// Writes x ≈ A⁻¹ b and, if asked, its image.
    fn cycle(
        &mut self,
        coarser: &mut [Coarse<M, T::Next>],
        b: &[Node<D>],
        x: &mut [Node<D>],
        image: Option<&mut [Node<D>]>,
        crew: Crew,
    ) {
        let Some((next, coarser)) = coarser.split_first_mut() else {
            return self.coarsest.solve(&self.smoother, b, x);
        };
        let size = self.vectors.len() / 5;
        let (r, rest) = self.vectors.split_at_mut(size);
        let (correction, room) = rest.split_at_mut(size);
        self.smoother.forward(b, &mut self.smoothed, x, crew);
        self.transfer.restrict(x, r, crew);
        if self.is_accelerated {
            next.accelerate(coarser, r, correction, room, crew);
        } else {
            next.cycle(coarser, r, correction, None, crew);
        }
        self.transfer.prolong(correction, &mut self.smoothed, crew);
        self.smoother.backward([b, &self.smoothed], x, image, crew);
    }

    /// Combines two cycles so that the residual is orthogonal to both, and writes that to `first`.
    /// This is Notay's K-cycle, which makes up for what coarse corrections fall short by.
    fn accelerate(
        &mut self,
        coarser: &mut [Coarse<M, T::Next>],
        r: &mut [Node<D>],
        first: &mut [Node<D>],
        room: &mut [Node<D>],
        crew: Crew,
    ) {
        let (first_image, rest) = room.split_at_mut(r.len());
        let (second, second_image) = rest.split_at_mut(r.len());
        self.cycle(coarser, r, first, Some(first_image), crew);
        let [energy, descent] = self.smoother.weigh(first, [first_image, r], crew);
        let step = descent / energy;
        if !(energy > 0.0 && step.is_finite()) {
            return;
        }
        combine(r, [1.0, -step], first_image, crew);
        self.cycle(coarser, r, second, Some(second_image), crew);
        let overlap = self.smoother.weigh(first, [second_image], crew)[0] / energy;
        let [own, mixed, descent] =
            self.smoother
                .weigh(second, [second_image, first_image, r], crew);
        let energy = own - overlap * mixed;
        // Where the two are parallel, what is left of the energy is rounding.
        let second_step = if energy > 1e-5 * own {
            descent / energy
        } else {
            0.0
        };
        combine(
            first,
            [step - overlap * second_step, second_step],
            second,
            crew,
        );
    }
}

/// x = a x + b y.
fn combine<const D: usize>(x: &mut [Node<D>], [a, b]: [f64; 2], y: &[Node<D>], crew: Crew) {
    let stride = stride(crew.par, x.len());
    share(
        crew,
        x.chunks_mut(stride).zip(y.chunks(stride)),
        |(x, y)| {
            for (x, y) in x.as_flattened_mut().iter_mut().zip(y.as_flattened()) {
                *x = a as f32 * *x + b as f32 * y;
            }
        },
    );
}
