//! A term, and the loops over its blocks. A call is dispatched once per term, and each loop is
//! compiled for its kind of block.

use std::fmt;

use rayon::prelude::*;

use super::barrier::Barriers;
use super::block::{Block, MetricKind, Site};
use super::outline::Outline;
use super::{StepInput, Subspace, Sweep};
use crate::error::{Error, Fault, Result};
use crate::memory;
use crate::threads::Threads;

/// Waking the pool costs about as much as this many units of [`Block::cost`].
const PARALLEL_COST: usize = 50_000;

/// A sweep keeps blocks up to this size on the stack, where they can stay in registers.
const SMALL_BLOCK: usize = 3;

/// What all blocks of a term have in common.
#[derive(Clone, Copy)]
pub(super) struct Traits {
    pub size: usize,
    pub metric: MetricKind,
    pub is_box: bool,
    pub is_convex: bool,
    pub smooths: bool,
    pub is_custom: bool,
    pub has_barrier: bool,
}

/// A row of blocks of one kind and size, whose first unknown is `first`. The methods are those of
/// [`super::Terms`]; slices that they write begin at the first unknown, unless `x` or a subspace.
pub(super) trait Series {
    fn unknowns(&self) -> usize;
    fn traits(&self) -> Traits;
    fn approximate(
        &mut self,
        threads: &Threads,
        first: usize,
        input: StepInput,
        z: &[f64],
        d: &mut [f64],
        v: &mut [f64],
    ) -> Result<(), Fault>;
    fn subspace(
        &mut self,
        first: usize,
        input: StepInput,
        z: &[f64],
        d: &[f64],
        out: &mut Subspace,
    ) -> Result<(), Fault>;
    fn sweep(
        &mut self,
        first: usize,
        sweep: Sweep,
        x: &mut [f64],
        buffer: &mut Vec<f64>,
    ) -> Result<(), Fault>;
    fn natural_residual(&self, x: &[f64], f: &[f64], v: &mut [f64]);
    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]);
    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()>;
    fn outline(&self, block: usize) -> Option<Outline<'_>>;
    fn forget(&mut self);
}

/// The approximation step on a run of blocks.
struct Job<'s> {
    /// The first unknown of the term, and the number of the run's first block within it.
    origin: usize,
    skipped: usize,
    input: StepInput<'s>,
    z: &'s [f64],
    d: &'s mut [f64],
    v: &'s mut [f64],
}

type Spread<B> = fn(&mut Blocks<B>, &Threads, Job) -> Result<(), Fault>;

struct Blocks<B: Block> {
    blocks: Vec<B>,
    /// One for each thread that has worked here.
    scratches: Vec<B::Scratch>,
    /// Only built-in blocks may leave the calling thread.
    spread: Option<Spread<B>>,
}

/// One term of q, on a range of unknowns. Each kind has a constructor that checks and copies its
/// data.
///
/// Most kinds hold many blocks of one size in a row, with their data laid block after block.
pub struct Term<'a>(pub(super) Box<dyn Series + 'a>);

impl fmt::Debug for Term<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "Term on {} unknowns", self.unknowns())
    }
}

impl<'a> Term<'a> {
    /// The number of unknowns that the term covers.
    pub fn unknowns(&self) -> usize {
        self.0.unknowns()
    }

    /// A built-in term of `count` blocks, each of which `block` checks and makes.
    pub(super) fn built_in<B>(count: usize, block: impl Fn(usize) -> Result<B>) -> Result<Self>
    where
        B: Block<Scratch: Default + Send> + Send + 'a,
    {
        Self::of(count, block, B::Scratch::default(), Some(spread::<B>))
    }

    /// A term whose blocks call the host through `callbacks`, and so stay on the calling thread.
    pub(super) fn hosted<B: Block + 'a>(
        count: usize,
        block: impl Fn(usize) -> B,
        callbacks: B::Scratch,
    ) -> Result<Self> {
        Self::of(count, |index| Ok(block(index)), callbacks, None)
    }

    fn of<B: Block + 'a>(
        count: usize,
        block: impl Fn(usize) -> Result<B>,
        scratch: B::Scratch,
        spread: Option<Spread<B>>,
    ) -> Result<Self> {
        let mut blocks = Vec::new();
        memory::reserve(&mut blocks, count, "the blocks of a term")?;
        for index in 0..count {
            blocks.push(block(index)?);
        }
        Ok(Self(Box::new(Blocks {
            blocks,
            scratches: vec![scratch],
            spread,
        })))
    }
}

/// Says in an error which block it came from.
#[cold]
fn locate(mut fault: Fault, block: usize, first: usize) -> Fault {
    if let Fault::Error(error) = &mut fault
        && let Error::EmptyDomain(text) | Error::Evaluation(text) = &mut **error
    {
        *text = format!("block [{block}], from unknown [{first}]: {text}");
    }
    fault
}

#[inline]
fn site<'s>(input: StepInput<'s>, z: &'s [f64], first: usize, size: usize) -> Site<'s> {
    Site {
        first,
        z: &z[first..][..size],
        metric: &input.metric[first..][..size],
        smoothing: match input.weights.get(first) {
            Some(weight) if input.smoothing > 0.0 => {
                input.smoothing / (weight * input.metric[first].sqrt())
            }
            _ => input.smoothing,
        },
    }
}

fn run<B: Block>(blocks: &mut [B], scratch: &mut B::Scratch, job: Job) -> Result<(), Fault> {
    let input = job.input;
    for (index, block) in blocks.iter_mut().enumerate() {
        let size = block.size();
        let first = job.origin + (job.skipped + index) * size;
        let site = site(input, job.z, first, size);
        let d = &mut job.d[index * size..][..size];
        let v = &mut job.v[index * size..][..size];
        block
            .prox(site, d, scratch)
            .map_err(|fault| locate(fault, job.skipped + index, first))?;
        let (x, f) = (&input.x[first..][..size], &input.f[first..][..size]);
        block.residual(site, x, f, d, v);
    }
    Ok(())
}

/// Gives each thread an equal run. Blocks are independent, so the bits are those of one thread.
fn spread<B>(term: &mut Blocks<B>, threads: &Threads, job: Job) -> Result<(), Fault>
where
    B: Block<Scratch: Default + Send> + Send,
{
    let share = term.blocks.len().div_ceil(threads.count());
    let len = share * term.blocks[0].size();
    term.scratches
        .resize_with(threads.count(), Default::default);
    threads.run(|_| {
        let outputs = job.d.par_chunks_mut(len).zip(job.v.par_chunks_mut(len));
        let runs = term.blocks.par_chunks_mut(share).zip(&mut term.scratches);
        let results = runs.zip(outputs).enumerate();
        let results = results.map(|(index, ((blocks, scratch), (d, v)))| {
            let skipped = index * share;
            let part = Job {
                skipped,
                d,
                v,
                ..job
            };
            run(blocks, scratch, part)
        });
        results.reduce(|| Ok(()), Result::and)
    })
}

impl<B: Block> Series for Blocks<B> {
    fn unknowns(&self) -> usize {
        self.blocks.len() * self.blocks.first().map_or(0, B::size)
    }

    fn traits(&self) -> Traits {
        Traits {
            size: self.blocks[0].size(),
            metric: self.blocks[0].metric_kind(),
            is_box: B::IS_BOX,
            is_convex: B::IS_CONVEX,
            smooths: B::SMOOTHS,
            is_custom: self.spread.is_none(),
            has_barrier: B::HAS_BARRIER && self.spread.is_some(),
        }
    }

    fn approximate(
        &mut self,
        threads: &Threads,
        first: usize,
        input: StepInput,
        z: &[f64],
        d: &mut [f64],
        v: &mut [f64],
    ) -> Result<(), Fault> {
        let job = Job {
            origin: first,
            skipped: 0,
            input,
            z,
            d,
            v,
        };
        let cost = self.blocks.len().saturating_mul(self.blocks[0].cost());
        match self.spread {
            Some(spread) if threads.count() > 1 && cost >= PARALLEL_COST => {
                spread(self, threads, job)
            }
            _ => run(&mut self.blocks, &mut self.scratches[0], job),
        }
    }

    fn subspace(
        &mut self,
        first: usize,
        input: StepInput,
        z: &[f64],
        d: &[f64],
        out: &mut Subspace,
    ) -> Result<(), Fault> {
        let scratch = &mut self.scratches[0];
        for (index, block) in self.blocks.iter_mut().enumerate() {
            let size = block.size();
            let first = first + index * size;
            let site = site(input, z, first, size);
            let d = &d[first..][..size];
            block
                .subspace(site, d, out.answer(first, size), scratch)
                .map_err(|fault| locate(fault, index, first))?;
        }
        Ok(())
    }

    fn sweep(
        &mut self,
        first: usize,
        sweep: Sweep,
        x: &mut [f64],
        buffer: &mut Vec<f64>,
    ) -> Result<(), Fault> {
        let room = 2 * self.blocks[0].size();
        if buffer.len() < room {
            memory::refill(buffer, room, 0.0, "a sweep")?;
        }
        let scratch = &mut self.scratches[0];
        for (index, block) in self.blocks.iter_mut().enumerate() {
            let size = block.size();
            let first = first + index * size;
            let mut small = [0.0; 2 * SMALL_BLOCK];
            let room: &mut [f64] = if size <= SMALL_BLOCK {
                &mut small
            } else {
                buffer
            };
            let (z, d) = room[..2 * size].split_at_mut(size);
            sweep.forward_block(first, x, z);
            let site = Site {
                first,
                z,
                metric: &sweep.metric[first..][..size],
                smoothing: 0.0,
            };
            block
                .prox(site, d, scratch)
                .map_err(|fault| locate(fault, index, first))?;
            x[first..][..size].copy_from_slice(d);
        }
        Ok(())
    }

    fn natural_residual(&self, x: &[f64], f: &[f64], v: &mut [f64]) {
        if !B::IS_CONVEX {
            for (index, block) in self.blocks.iter().enumerate() {
                let range = index * block.size()..(index + 1) * block.size();
                block.natural_residual(&x[range.clone()], &f[range.clone()], &mut v[range]);
            }
        }
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        for (index, block) in self.blocks.iter().enumerate() {
            let range = index * block.size()..(index + 1) * block.size();
            block.bounds(&mut lower[range.clone()], &mut upper[range]);
        }
    }

    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()> {
        let mut blocks = self.blocks.iter().enumerate();
        blocks.try_for_each(|(index, block)| block.describe(first + index * block.size(), barriers))
    }

    fn outline(&self, block: usize) -> Option<Outline<'_>> {
        self.blocks[block].outline()
    }

    fn forget(&mut self) {
        self.blocks.iter_mut().for_each(B::forget);
    }
}
