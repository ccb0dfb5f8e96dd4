//! From a dense G, as the host gives it or differences find it, to the subspace.

use super::answer::{QUERY, check_finite};
use crate::error::{Error, Fault, Result};
use crate::memory;
use crate::terms::block::Site;
use crate::terms::dense::{Decomposer, transpose};
use crate::terms::smoothing::curvature;
use crate::terms::subspace::{Answer, FIXED};
use crate::vector::all_finite;

const WHAT: &str = "the active set of a custom block";

#[derive(Default)]
pub(super) struct BlockMatrix {
    /// G, and whatever else is needed after it.
    entries: Vec<f64>,
    moved: Vec<f64>,
    decomposer: Decomposer,
}

/// The curvature for a slope in which `noise` cannot be told from zero.
fn denoised_curvature(slope: f64, metric: f64, noise: f64) -> f64 {
    if slope.abs() <= noise {
        FIXED
    } else if slope > 1.0 && slope <= 1.0 + noise {
        0.0
    } else {
        curvature(slope, metric)
    }
}

impl BlockMatrix {
    /// Zeroed room for `count` square matrices.
    pub(super) fn room(&mut self, size: usize, count: usize) -> Result<&mut [f64]> {
        let len = memory::area(size, size * count, WHAT)?;
        memory::refill(&mut self.entries, len, 0.0, WHAT)?;
        Ok(&mut self.entries)
    }

    /// Finds G by forward differences. All steps have one length in the metric, since that is the
    /// norm in which the prox mixes its rounding errors.
    pub(super) fn differentiate(
        &mut self,
        site: Site,
        d: &[f64],
        mut prox: impl FnMut(&[f64], &mut [f64]) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (size, Site { z, metric, .. }) = (d.len(), site);
        self.room(size, 1)?;
        memory::refill(&mut self.moved, size, 0.0, WHAT)?;
        self.moved.copy_from_slice(z);
        let reach = (0..size)
            .map(|j| metric[j].sqrt() * z[j].abs().max(d[j].abs()))
            .fold(0.0, f64::max);
        for (j, column) in self.entries.chunks_exact_mut(size).enumerate() {
            let scale = reach / metric[j].sqrt();
            self.moved[j] += f64::EPSILON.sqrt() * if scale > 1e-290 { scale } else { 1.0 };
            prox(&self.moved, column)?;
            let step = std::mem::replace(&mut self.moved[j], z[j]) - z[j];
            column
                .iter_mut()
                .zip(d)
                .for_each(|(entry, d)| *entry = (*entry - d) / step);
        }
        Ok(())
    }

    /// Turns the pair (Y, X) into G = Y (ΓY + X)⁻¹ Γ.
    pub(super) fn convert_pair(&mut self, metric: &[f64]) -> Result<()> {
        let size = metric.len();
        let (y, x) = self.entries.split_at_mut(size * size);
        for ((x, y), metric) in x.iter_mut().zip(&*y).zip(metric.iter().cycle()) {
            *x += metric * y;
        }
        transpose(size, x);
        transpose(size, y);
        self.decomposer.solve(size, x, y)?;
        transpose(size, y);
        for (column, metric) in y.chunks_exact_mut(size).zip(metric) {
            column.iter_mut().for_each(|entry| *entry *= metric);
        }
        if all_finite(y) {
            return Ok(());
        }
        let cause = "gave a pair (Y, X) for which metric * Y + X is singular";
        Err(Error::Evaluation(format!("{QUERY} {cause}")))
    }

    /// The prox of a convex q has a symmetric S = Γ^½ G Γ^(−½), whose eigenvectors reduce the
    /// Newton system. Any other G is passed on as it is.
    pub(super) fn answer(
        &mut self,
        metric: &[f64],
        noise: f64,
        mut answer: Answer,
    ) -> Result<(), Fault> {
        let size = metric.len();
        let matrix = &mut self.entries[..size * size];
        let pairs = || (0..size).flat_map(|column| (0..size).map(move |row| (row, column)));
        let balance = |(row, column): (usize, usize)| (metric[row] / metric[column]).sqrt();
        matrix
            .iter_mut()
            .zip(pairs())
            .for_each(|(entry, pair)| *entry *= balance(pair));
        check_finite(matrix)?;
        let at = |row: usize, column: usize| matrix[column * size + row];

        if pairs().all(|(row, column)| row == column || at(row, column) == 0.0) {
            for (j, entry) in answer.coordinates().iter_mut().enumerate() {
                *entry = denoised_curvature(at(j, j), metric[j], noise);
            }
        } else if pairs()
            .all(|(i, j)| at(i, j).abs() <= 2.0 && (at(i, j) - at(j, i)).abs() <= noise)
        {
            self.decomposer.eigen(size, matrix)?;
            let Decomposer {
                values, vectors, ..
            } = &self.decomposer;
            let curvatures = values
                .iter()
                .map(|&slope| denoised_curvature(slope, 1.0, noise));
            let free = curvatures
                .zip(vectors.chunks_exact(size))
                .filter(|mode| mode.0 != FIXED);
            let (basis, curvatures) = answer.basis(free.clone().count())?;
            for (k, (curvature, vector)) in free.enumerate() {
                (0..size).for_each(|j| basis[k * size + j] = vector[j] / metric[j].sqrt());
                curvatures[k] = curvature;
            }
        } else {
            let [right, left, coupling] = answer.oblique(size)?;
            for (index, (row, column)) in pairs().enumerate() {
                right[index] = matrix[index] / balance((row, column));
                left[index] = f64::from(row == column);
                coupling[index] = metric[row] * (left[index] - right[index]);
            }
        }
        Ok(())
    }
}
