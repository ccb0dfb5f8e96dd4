//! A term p on outputs, stated as a term on their forces r = −∂p, or on the outputs less a constant.

use super::l1::Kinked;
use super::outline::Outline;
use super::series::Series;
use super::{L1, Term};
use crate::error::Result;
use crate::memory::{push, reserve};

const WHAT: &str = "the terms on outputs";
const INFINITY: f64 = f64::INFINITY;

/// What stands for one output among the unknowns.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Proxy {
    /// Its force, whose row is the output less this constant.
    Force(f64),
    /// A copy of it, which needs an equation and a force besides.
    Copy,
    /// A force that is always zero.
    Idle,
}

/// A term that has been added, to read.
#[derive(Clone, Copy)]
pub(crate) struct TermView<'t>(pub(super) &'t dyn Series);

impl Term<'_> {
    pub(crate) fn view(&self) -> TermView<'_> {
        TermView(&*self.0)
    }
}

impl<'t> TermView<'t> {
    pub(crate) fn unknowns(self) -> usize {
        self.0.unknowns()
    }

    fn outlines(self) -> impl Iterator<Item = Outline<'t>> {
        let blocks = self.unknowns() / self.0.traits().size;
        (0..blocks).map_while(move |block| self.0.outline(block))
    }

    fn kinked(self) -> impl Iterator<Item = Kinked> {
        self.outlines().map_while(|outline| match outline {
            Outline::Kinked(data) => Some(kinked(data)),
            _ => None,
        })
    }

    /// Whether it is a box or an ℓ1 norm, of which any part is a term too.
    pub(crate) fn is_divisible(self) -> bool {
        self.kinked().next().is_some()
    }

    /// Whether it says nothing about this unknown of its own.
    pub(crate) fn ignores(self, unknown: usize) -> bool {
        self.is_divisible()
            && matches!(self.0.outline(unknown), Some(Outline::Kinked(it)) if is_idle(kinked(it)))
    }

    /// The part of a divisible term on the unknowns that `keeps`.
    pub(crate) fn part(self, keeps: impl Fn(usize) -> bool) -> Result<Term<'static>> {
        let kept = self.kinked().enumerate().filter(|(i, _)| keeps(*i));
        separable(kept.map(|(_, kinked)| kinked))
    }

    /// The term on the `proxies`, which arrive as copies. `None` where that is this term itself.
    pub(crate) fn on_proxies(self, proxies: &mut [Proxy]) -> Result<Option<Term<'static>>> {
        let size = self.0.traits().size;
        let (scalars, centers) = self.parameters()?;
        let term = match self.0.outline(0) {
            Some(Outline::Kinked(_)) => {
                let entries = self.kinked().zip(proxies).map(|(kinked, proxy)| {
                    let recast;
                    (recast, *proxy) = conjugate(kinked);
                    recast
                });
                return separable(entries).map(Some);
            }
            _ if !scalars.iter().all(|scalar| scalar.is_finite()) => return Ok(None),
            Some(Outline::Norm(..)) => Some(Term::ball(size, &scalars, None)?),
            Some(Outline::Ball(..)) => Some(Term::norm(size, &scalars, None)?),
            Some(Outline::Cone(_)) if scalars.iter().all(|mu| mu.is_normal()) => Some(Term::cone(
                size,
                &collect(scalars.iter().map(|mu| mu.recip()))?,
            )?),
            Some(Outline::Friction(_) | Outline::Semidefinite) => None,
            Some(Outline::Cone(_)) | None => return Ok(None),
        };
        for (i, proxy) in proxies.iter_mut().enumerate() {
            *proxy = Proxy::Force(centers.get(i).copied().unwrap_or(0.0));
        }
        Ok(term)
    }

    /// Whether [`Self::moved`] can take up this offset. It cannot go into the unknowns, where a large
    /// one would swamp x.
    pub(crate) fn can_move(self, offset: &[f64]) -> bool {
        use Outline::{Ball, Friction, Kinked, Norm};
        matches!(
            self.0.outline(0),
            Some(Kinked(_) | Norm(..) | Ball(..) | Friction(_))
        ) || offset.iter().all(|&entry| entry == 0.0)
    }

    /// The term p(· + offset). `None` where that is this term itself.
    pub(crate) fn moved(self, offset: &[f64]) -> Result<Option<Term<'static>>> {
        let size = self.0.traits().size;
        let (scalars, mut centers) = self.parameters()?;
        (centers.iter_mut().zip(offset)).for_each(|(center, offset)| *center -= offset);
        Ok(Some(match self.0.outline(0) {
            Some(Outline::Kinked(_)) => {
                separable(self.kinked().zip(offset).map(|(it, b)| {
                    Kinked::new(it.lower - b, it.upper - b, it.weight, it.center - b)
                }))?
            }
            Some(Outline::Norm(..)) => Term::norm(size, &scalars, Some(&centers))?,
            Some(Outline::Ball(..)) => Term::ball(size, &scalars, Some(&centers))?,
            Some(Outline::Friction(_)) => Term::coulomb_on_motion(size, &scalars, offset)?,
            _ => return Ok(None),
        }))
    }

    /// The weight, radius or μ of each block, and the centers of the kinds that have them.
    fn parameters(self) -> Result<(Vec<f64>, Vec<f64>)> {
        let (mut scalars, mut centers) = (Vec::new(), Vec::new());
        for outline in self.outlines() {
            match outline {
                Outline::Norm(reach, center) | Outline::Ball(reach, center) => {
                    push(&mut scalars, reach, WHAT)?;
                    let mut center =
                        (0..self.0.traits().size).map(|i| center.get(i).copied().unwrap_or(0.0));
                    center.try_for_each(|entry| push(&mut centers, entry, WHAT))?;
                }
                Outline::Cone(mu) | Outline::Friction(mu) => push(&mut scalars, mu, WHAT)?,
                Outline::Kinked(_) | Outline::Semidefinite => break,
            }
        }
        Ok((scalars, centers))
    }
}

fn kinked([lower, upper, weight, center]: [f64; 4]) -> Kinked {
    Kinked::new(lower, upper, weight, center)
}

fn is_idle(it: Kinked) -> bool {
    it.weight == 0.0 && it.lower == -INFINITY && it.upper == INFINITY
}

/// Where ∂p is vertical at only one output, the force lies in an interval. Any other p keeps its
/// place on a copy, so that a box stays a box.
fn conjugate(it: Kinked) -> (Kinked, Proxy) {
    let (lower, upper, pivot) = match (it.lower.is_finite(), it.upper.is_finite()) {
        _ if is_idle(it) => return (Kinked::new(0.0, 0.0, 0.0, 0.0), Proxy::Idle),
        _ if it.lower == it.upper => (-INFINITY, INFINITY, it.lower),
        (false, false) => (-it.weight, it.weight, it.center),
        (true, false) if it.center == it.lower => (0.0 - it.weight, INFINITY, it.lower),
        (false, true) if it.weight == 0.0 || it.center == it.upper => {
            (-INFINITY, it.weight, it.upper)
        }
        _ => return (it, Proxy::Copy),
    };
    (Kinked::new(lower, upper, 0.0, 0.0), Proxy::Force(pivot))
}

/// A box, unless an entry has a weight.
fn separable(entries: impl Iterator<Item = Kinked>) -> Result<Term<'static>> {
    let entries = collect(entries)?;
    let column = |field: fn(&Kinked) -> f64| collect(entries.iter().map(field));
    let (lower, upper) = (column(|it| it.lower)?, column(|it| it.upper)?);
    if entries.iter().all(|it| it.weight == 0.0) {
        return Term::bounds(&lower, &upper);
    }
    let center = column(|it| if it.weight > 0.0 { it.center } else { 0.0 })?;
    let data = L1 {
        weight: Some(&column(|it| it.weight)?),
        center: Some(&center),
        lower: Some(&lower),
        upper: Some(&upper),
    };
    Term::l1(entries.len(), data)
}

fn collect<T>(mut items: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    reserve(&mut all, items.size_hint().0, WHAT)?;
    items.try_for_each(|item| push(&mut all, item, WHAT))?;
    Ok(all)
}
