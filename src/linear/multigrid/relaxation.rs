//! Projected Gauss–Seidel sweeps within a box, on a copy of the Jacobian in the order of multigrid.
//!
//! They move a correction in single precision, from a residual that is taken in double.

use super::block::WHAT;
use super::source::fetch;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::memory;
use crate::problem::{Bounds, Locality, SparseMatrix};
use crate::terms::Sweep;
use crate::vector::{all_finite, max_abs, median};

/// Rows are padded to a multiple of this, so that most take the same number of turns.
const WIDTH: usize = 4;

/// The data of the sweeps. Each has its own relaxation, and not that of `sweep`.
#[derive(Clone, Copy)]
pub(crate) struct BoxSweeps<'s> {
    pub sweep: Sweep<'s>,
    pub bounds: &'s Bounds,
    /// Whether the matrix stays the same for the whole solve.
    pub is_constant: bool,
    /// About the size of x.
    pub size: f64,
}

#[derive(Clone, Copy)]
struct Chunk {
    columns: [u32; WIDTH],
    values: [f32; WIDTH],
}

/// The limits of an unknown's correction, and its row at the start, over the metric.
#[derive(Clone, Copy, Default)]
struct Row {
    lower: f32,
    upper: f32,
    residual: f32,
    /// What the entries have been divided by, over the metric.
    scale: f32,
}

#[derive(Default)]
pub(super) struct Relaxation {
    /// Whether the chunks are those of the matrix of this solve.
    pub is_current: bool,
    chunks: Vec<Chunk>,
    counts: Vec<u32>,
    /// The largest entry of each row, in the host's order.
    largest: Vec<f64>,
    rows: Vec<Row>,
    correction: Vec<f32>,
}

impl Relaxation {
    /// Says whether x is still finite.
    pub(super) fn run(
        &mut self,
        (given, locality): (BoxSweeps, &Locality),
        relaxations: impl Iterator<Item = f64>,
        x: &mut [f64],
        crew: Crew,
    ) -> Result<bool, Fault> {
        let (sweep, Bounds { lower, upper }) = (given.sweep, given.bounds);
        if !std::mem::take(&mut self.is_current) {
            self.copy(sweep.matrix, locality, crew)?;
        }
        self.is_current = given.is_constant;
        memory::refill(&mut self.rows, x.len(), Row::default(), WHAT)?;
        memory::refill(&mut self.correction, x.len(), 0.0, WHAT)?;
        // Overrelaxation would throw a point beyond a bound as far to the other side.
        (x.iter_mut().enumerate()).for_each(|(i, x)| *x = median(lower[i], *x, upper[i]));
        let inverse = given.size.recip();
        let limits =
            |i: usize, x: f64| [lower[i], upper[i]].map(|end| ((end - x) * inverse) as f32);
        for (i, &rank) in locality.ranks.iter().enumerate() {
            let ([lower, upper], softness) = (limits(i, x[i]), sweep.metric[i].recip());
            let residual = sweep.offset[i] + sweep.matrix.row_dot(i, x);
            self.rows[rank as usize] = Row {
                lower,
                upper,
                residual: (residual * softness * inverse) as f32,
                scale: (self.largest[i] * softness) as f32,
            };
        }
        for relaxation in relaxations {
            self.sweep(relaxation as f32);
            crew.check()?;
        }
        for (i, (x, &rank)) in x.iter_mut().zip(&locality.ranks).enumerate() {
            let (change, [least, most]) = (self.correction[rank as usize], limits(i, *x));
            let moved = median(lower[i], *x + given.size * f64::from(change), upper[i]);
            let moved = if change == least { lower[i] } else { moved };
            *x = if change == most { upper[i] } else { moved };
        }
        Ok(all_finite(x))
    }

    fn copy(
        &mut self,
        matrix: &SparseMatrix,
        locality: &Locality,
        crew: Crew,
    ) -> Result<(), Fault> {
        let (n, mut pace) = (matrix.rows(), crew.pace());
        self.chunks.clear();
        memory::reserve(&mut self.chunks, matrix.values.len() / WIDTH + n, WHAT)?;
        memory::refill(&mut self.counts, n, 0, WHAT)?;
        memory::refill(&mut self.largest, n, 0.0, WHAT)?;
        for (rank, &i) in locality.order.iter().enumerate() {
            fetch(matrix, &locality.order, rank..rank + 1);
            let span = matrix.span(i as usize);
            let (columns, values) = (&matrix.columns[span.clone()], &matrix.values[span]);
            pace.spend(columns.len())?;
            let largest = max_abs(values).max(f64::MIN_POSITIVE);
            self.largest[i as usize] = largest;
            self.counts[rank] = columns.len().div_ceil(WIDTH) as u32;
            let (scale, chunks) = (
                largest.recip(),
                columns.chunks(WIDTH).zip(values.chunks(WIDTH)),
            );
            self.chunks.extend(chunks.map(|(columns, values)| Chunk {
                columns: std::array::from_fn(|k| {
                    (columns.get(k)).map_or(rank as u32, |&j| locality.ranks[j as usize])
                }),
                values: std::array::from_fn(|k| (scale * values.get(k).unwrap_or(&0.0)) as f32),
            }));
        }
        Ok(())
    }

    fn sweep(&mut self, relaxation: f32) {
        let (x, mut rest) = (&mut self.correction[..], &self.chunks[..]);
        for (i, (row, &count)) in self.rows.iter().zip(&self.counts).enumerate() {
            let (chunks, mut sums);
            ((chunks, rest), sums) = (rest.split_at(count as usize), [0.0; WIDTH]);
            for Chunk { columns, values } in chunks {
                let near = columns.map(|j| x[j as usize]);
                (0..WIDTH).for_each(|k| sums[k] += values[k] * near[k]);
            }
            let change = (sums[0] + sums[2]) + (sums[1] + sums[3]);
            let moved = x[i] - relaxation * (row.residual + row.scale * change);
            let moved = if moved < row.lower { row.lower } else { moved };
            x[i] = if moved > row.upper { row.upper } else { moved };
        }
    }
}
