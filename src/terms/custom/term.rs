//! The host's prox and active-set query, as a block.

use std::marker::PhantomData;

use super::answer::{QUERY, check_finite};
use super::matrix::BlockMatrix;
use crate::error::{Error, Fault, Refusal, Reply, Result};
use crate::problem::{UNWRITTEN, check_written};
use crate::terms::Term;
use crate::terms::block::{Block, MetricKind, Site};
use crate::terms::check;
use crate::terms::null_space::NullSpace;
use crate::terms::smoothing::curvature;
use crate::terms::subspace::Answer;
use crate::vector::all_finite;

const PROX: &str = "the prox callback";

/// What is taken for rounding in the host's answer, and in one from differences.
const ANSWER_NOISE: f64 = 1e-11;
const DIFFERENCE_NOISE: f64 = 1e-6;

/// Where a custom term's prox is taken: it is the d that minimizes ½ Σ metricᵢ (dᵢ − zᵢ)² + q(d).
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct ProxPoint<'s> {
    /// The number of the block within its term.
    pub block: usize,
    /// The block's entries of the point.
    pub z: &'s [f64],
    /// The block's entries of the metric, all positive.
    pub metric: &'s [f64],
}

type Prox<'a> = Box<dyn FnMut(ProxPoint, &mut [f64]) -> Reply + 'a>;
type Query<'a> = Box<dyn FnMut(ProxPoint, &[f64], &mut [f64]) -> Reply + 'a>;
type CountingQuery<'a> =
    Box<dyn FnMut(ProxPoint, &[f64], &mut [f64]) -> Result<usize, Refusal> + 'a>;

/// How a custom term tells G, the derivative of its prox. At a kink, that of any adjoining piece
/// will do.
///
/// A query is given the point, its prox d, and room for the answer that arrives zeroed. Matrices
/// are column-major.
pub struct ActiveSet<'a>(Form<'a>);

enum Form<'a> {
    Differences,
    Diagonal(Query<'a>),
    Dense(Query<'a>),
    Normals(CountingQuery<'a>),
    Pair(Query<'a>),
}

impl<'a> ActiveSet<'a> {
    /// No query: G comes from one more prox for each unknown of the block.
    pub fn differences() -> Self {
        Self(Form::Differences)
    }

    /// The query writes the diagonal of G: 0 for an unknown that is held, 1 for one that is free.
    pub fn diagonal(query: impl FnMut(ProxPoint, &[f64], &mut [f64]) -> Reply + 'a) -> Self {
        Self(Form::Diagonal(Box::new(query)))
    }

    /// The query writes G, size × size.
    pub fn dense(query: impl FnMut(ProxPoint, &[f64], &mut [f64]) -> Reply + 'a) -> Self {
        Self(Form::Dense(Box::new(query)))
    }

    /// For a polyhedral q: the query writes the normals of the active constraints, one after
    /// another, and returns their number. They may be dependent.
    ///
    /// There is room for at least min(2 · size, 64). A query that needs more returns the number
    /// that it needs, and is called again.
    pub fn normals(
        query: impl FnMut(ProxPoint, &[f64], &mut [f64]) -> Result<usize, Refusal> + 'a,
    ) -> Self {
        Self(Form::Normals(Box::new(query)))
    }

    /// The query writes the paper's Y and then X, each size × size, where the pairs (Y p, X p)
    /// are tangent to the graph of ∂q.
    pub fn pair(query: impl FnMut(ProxPoint, &[f64], &mut [f64]) -> Reply + 'a) -> Self {
        Self(Form::Pair(Box::new(query)))
    }
}

impl<'a> Term<'a> {
    /// A term of the host's own, on `blocks` blocks of `size`. `prox` writes all of d for one
    /// block, in a metric of the kind that the term accepts.
    pub fn custom(
        blocks: usize,
        size: usize,
        metric: MetricKind,
        prox: impl FnMut(ProxPoint, &mut [f64]) -> Reply + 'a,
        active_set: ActiveSet<'a>,
    ) -> Result<Self> {
        check::unknowns(blocks, size, 1)?;
        let host = Host {
            prox: Box::new(prox),
            form: active_set.0,
            matrix: BlockMatrix::default(),
            null_space: NullSpace::default(),
            room: size.min(32) * 2,
        };
        Self::hosted(
            blocks,
            |block| Custom {
                block,
                size,
                metric,
                host: PhantomData,
            },
            host,
        )
    }
}

struct Host<'a> {
    prox: Prox<'a>,
    form: Form<'a>,
    matrix: BlockMatrix,
    null_space: NullSpace,
    /// The number of normals that the query is offered room for.
    room: usize,
}

struct Custom<'a> {
    block: usize,
    size: usize,
    metric: MetricKind,
    host: PhantomData<fn() -> Host<'a>>,
}

impl Custom<'_> {
    fn point<'s>(&self, site: Site<'s>) -> ProxPoint<'s> {
        ProxPoint {
            block: self.block,
            z: site.z,
            metric: site.metric,
        }
    }
}

fn call_prox(prox: &mut Prox, point: ProxPoint, first: usize, d: &mut [f64]) -> Result<(), Fault> {
    if !all_finite(point.z) {
        return Err(Fault::Undefined(PROX));
    }
    d.fill(UNWRITTEN);
    prox(point, d).map_err(|refusal| Fault::of(refusal, PROX))?;
    check_written(PROX, d, first)
}

fn call_query(
    query: &mut Query,
    point: ProxPoint,
    d: &[f64],
    out: &mut [f64],
) -> Result<(), Fault> {
    query(point, d, out).map_err(|refusal| Fault::of(refusal, QUERY))?;
    check_finite(out)
}

/// Asks for the normals, a second time if the query wants more room, and returns their number.
fn call_normals(
    query: &mut CountingQuery,
    point: ProxPoint,
    d: &[f64],
    room: &mut usize,
    null_space: &mut NullSpace,
) -> Result<usize, Fault> {
    let size = d.len();
    // A count beyond all reason is a mistake, and must not be allowed to exhaust the memory.
    let mut most = size.saturating_mul(16).saturating_add(4096);
    loop {
        let normals = null_space.normals(size, *room)?;
        let count = query(point, d, normals).map_err(|refusal| Fault::of(refusal, QUERY))?;
        if count <= *room {
            return check_finite(&normals[..count * size]).map(|()| count);
        } else if count > most {
            let text = format!("{QUERY} gave a count of normals outside 0 to {most}");
            return Err(Error::Evaluation(text).into());
        }
        (*room, most) = (count, count);
    }
}

impl<'a> Block for Custom<'a> {
    type Scratch = Host<'a>;

    fn size(&self) -> usize {
        self.size
    }

    fn metric_kind(&self) -> MetricKind {
        self.metric
    }

    fn prox(&mut self, site: Site, d: &mut [f64], host: &mut Host) -> Result<(), Fault> {
        call_prox(&mut host.prox, self.point(site), site.first, d)
    }

    fn subspace(
        &mut self,
        site: Site,
        d: &[f64],
        mut answer: Answer,
        host: &mut Host,
    ) -> Result<(), Fault> {
        let (point, matrix) = (self.point(site), &mut host.matrix);
        match &mut host.form {
            Form::Differences => {
                matrix.differentiate(site, d, |z, d| {
                    call_prox(&mut host.prox, ProxPoint { z, ..point }, site.first, d)
                })?;
                matrix.answer(site.metric, DIFFERENCE_NOISE, answer)
            }
            Form::Diagonal(query) => {
                let diagonal = answer.coordinates();
                call_query(query, point, d, diagonal)?;
                for (entry, &metric) in diagonal.iter_mut().zip(site.metric) {
                    *entry = curvature(*entry, metric);
                }
                Ok(())
            }
            Form::Dense(query) => {
                call_query(query, point, d, matrix.room(self.size, 1)?)?;
                matrix.answer(site.metric, ANSWER_NOISE, answer)
            }
            Form::Normals(query) => {
                let count = call_normals(query, point, d, &mut host.room, &mut host.null_space)?;
                Ok(host
                    .null_space
                    .answer(count, site.metric, ANSWER_NOISE, answer)?)
            }
            Form::Pair(query) => {
                call_query(query, point, d, matrix.room(self.size, 2)?)?;
                matrix.convert_pair(site.metric)?;
                matrix.answer(site.metric, ANSWER_NOISE, answer)
            }
        }
    }
}
