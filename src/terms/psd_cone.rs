//! The cone of positive semidefinite matrices.

use std::f64::consts::SQRT_2;

use super::Term;
use super::barrier::Barriers;
use super::block::{Block, MetricKind, Site};
use super::check;
use super::dense::Decomposer;
use super::eigenbasis::LEAST_ORDER;
use super::outline::Outline;
use super::smoothing::curvature;
use super::subspace::Answer;
use super::triangle::{places, unpack, write_direction};
use crate::error::{Fault, Result, bad_argument};
use crate::memory;
use crate::vector::{add_scaled, all_finite, max_abs};

impl Term<'_> {
    /// Cones of positive semidefinite matrices with `order` rows. Each of the `blocks` has
    /// order · (order + 1) / 2 unknowns: the lower triangle column by column, with the entries off
    /// the diagonal times √2.
    pub fn psd_cone(blocks: usize, order: usize) -> Result<Self> {
        check::unknowns(blocks, Self::psd_cone_size(order)?, 1)?;
        Self::built_in(blocks, |_| Ok(PsdCone { order }))
    }

    /// The number of unknowns in one block of [`Self::psd_cone`].
    pub(crate) fn psd_cone_size(order: usize) -> Result<usize> {
        match order.checked_mul(order.saturating_add(1)) {
            Some(twice) if order > 0 => Ok(twice / 2),
            Some(_) => Err(bad_argument!("order is 0, but must be at least 1")),
            None => Err(bad_argument!("order is {order}, whose square overflows")),
        }
    }
}

struct PsdCone {
    order: usize,
}

#[derive(Default)]
struct Spectrum {
    matrix: Vec<f64>,
    eigen: Decomposer,
}

impl PsdCone {
    /// Decomposes z over its largest entry, which it returns, so that no square overflows.
    fn decompose(&self, z: &[f64], spectrum: &mut Spectrum) -> Result<f64, Fault> {
        if !all_finite(z) {
            return Err(Fault::Undefined("the prox"));
        }
        let (order, scale) = (self.order, max_abs(z).max(f64::MIN_POSITIVE));
        memory::refill(
            &mut spectrum.matrix,
            order * order,
            0.0,
            "a semidefinite block",
        )?;
        unpack(order, z.iter().map(|z| z / scale), &mut spectrum.matrix);
        spectrum.eigen.eigen(order, &spectrum.matrix)?;
        Ok(scale)
    }
}

impl Block for PsdCone {
    type Scratch = Spectrum;

    fn size(&self) -> usize {
        self.order * (self.order + 1) / 2
    }

    fn metric_kind(&self) -> MetricKind {
        MetricKind::Scalar
    }

    fn cost(&self) -> usize {
        self.size().saturating_mul(self.order + 50)
    }

    fn prox(&mut self, site: Site, d: &mut [f64], spectrum: &mut Spectrum) -> Result<(), Fault> {
        let scale = self.decompose(site.z, spectrum)?;
        let (
            order,
            Decomposer {
                values, vectors, ..
            },
        ) = (self.order, &spectrum.eigen);
        let is_inside = values[0] > 0.0;
        d.copy_from_slice(site.z);
        let mut rest = d;
        for column in 0..order {
            let entries;
            (entries, rest) = rest.split_at_mut(order - column);
            if !is_inside {
                entries.fill(0.0);
                for (&value, vector) in values.iter().zip(vectors.chunks_exact(order)) {
                    if value > 0.0 {
                        add_scaled(entries, scale * value * vector[column], &vector[column..]);
                    }
                }
                entries[1..].iter_mut().for_each(|entry| *entry *= SQRT_2);
            }
            entries[0] = entries[0].max(0.0);
        }
        Ok(())
    }

    /// The derivative is diagonal in the products of eigenvectors. Its entries are the divided
    /// differences of max(λ, 0).
    fn subspace(
        &mut self,
        site: Site,
        _: &[f64],
        mut answer: Answer,
        spectrum: &mut Spectrum,
    ) -> Result<(), Fault> {
        self.decompose(site.z, spectrum)?;
        let Decomposer {
            values, vectors, ..
        } = &spectrum.eigen;
        let bend = |pair: (usize, usize)| {
            let (greater, lesser) = (values[pair.0], values[pair.1]);
            let slope = if greater > 0.0 {
                greater / (greater - lesser.min(0.0))
            } else {
                0.0
            };
            curvature(slope, site.metric[0])
        };
        let curved = places(self.order).filter(|&pair| bend(pair) > 0.0);
        let count = curved.clone().count();
        if count == 0 || (self.order < LEAST_ORDER && answer.prefers_borders(count)) {
            for pair in curved {
                write_direction(
                    self.order,
                    vectors,
                    pair,
                    answer.border(bend(pair).recip())?,
                );
            }
            return Ok(());
        }
        Ok(answer.eigenbasis(self.order, vectors, bend)?)
    }

    fn outline(&self) -> Option<Outline<'_>> {
        Some(Outline::Semidefinite)
    }

    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()> {
        barriers.semidefinite(first..first + self.size(), self.order)
    }

    fn bounds(&self, lower: &mut [f64], _: &mut [f64]) {
        for ((row, column), lower) in places(self.order).zip(lower) {
            if row == column {
                *lower = 0.0;
            }
        }
    }
}
