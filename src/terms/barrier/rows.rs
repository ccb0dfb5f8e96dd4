//! Linear forms on a block, whose values are arguments beside the unknowns.

use super::family::WHAT;
use crate::error::Result;
use crate::memory::{push, reserve};
use crate::terms::subspace::Subspace;
use crate::vector::{add_scaled, dot};

#[derive(Default)]
pub(super) struct Rows {
    /// The first unknown of each row, and where its entries end.
    spans: Vec<(usize, usize)>,
    entries: Vec<f64>,
}

impl Rows {
    pub(super) fn clear(&mut self) {
        self.spans.clear();
        self.entries.clear();
    }

    pub(super) fn count(&self) -> usize {
        self.spans.len()
    }

    pub(super) fn add(
        &mut self,
        first: usize,
        row: impl ExactSizeIterator<Item = f64>,
    ) -> Result<()> {
        let end = self.entries.len() + row.len();
        reserve(&mut self.entries, end, WHAT)?;
        self.entries.extend(row);
        push(&mut self.spans, (first, end), WHAT)
    }

    fn iter(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.spans.iter().scan(0, |start, &(first, end)| {
            Some((first, &self.entries[std::mem::replace(start, end)..end]))
        })
    }

    fn split<'v>(&self, arguments: &'v mut [f64]) -> (&'v mut [f64], &'v mut [f64]) {
        arguments.split_at_mut(arguments.len() - self.count())
    }

    /// Writes the rows' values after the unknowns.
    pub(super) fn extend(&self, arguments: &mut [f64]) {
        let (x, values) = self.split(arguments);
        for (value, (first, row)) in values.iter_mut().zip(self.iter()) {
            *value = dot(row, &x[first..][..row.len()]);
        }
    }

    /// Writes after the metric of the unknowns how stiffly it resists a change of each row.
    pub(super) fn extend_metric(&self, metric: &mut [f64]) {
        let (metric, stiffness) = self.split(metric);
        for (stiffness, (first, row)) in stiffness.iter_mut().zip(self.iter()) {
            let gives = row
                .iter()
                .zip(&metric[first..])
                .map(|(a, gamma)| a * a / gamma);
            *stiffness = gives.sum::<f64>().recip();
        }
    }

    /// Passes the forces on the rows on to the unknowns.
    pub(super) fn fold(&self, forces: &mut [f64]) {
        let (out, forces) = self.split(forces);
        for (&force, (first, row)) in forces.iter().zip(self.iter()) {
            add_scaled(&mut out[first..], force, row);
        }
    }

    pub(super) fn add_borders(&self, curvature: &[f64], subspace: &mut Subspace) -> Result<()> {
        for (curvature, (first, row)) in curvature.iter().zip(self.iter()) {
            let mut answer = subspace.answer(first, row.len());
            answer.border(curvature.recip())?.copy_from_slice(row);
        }
        Ok(())
    }
}
