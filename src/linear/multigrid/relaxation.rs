//! Projected Gauss–Seidel sweeps within a box, on a copy of the Jacobian in the order of multigrid.
//!
//! They move a correction in single precision, from a residual that is taken in double.

use super::block::WHAT;
use super::source::fetch;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::fingerprint::fingerprint_reals;
use crate::memory;
use crate::problem::{Bounds, Locality, SparseMatrix};
use crate::terms::Sweep;
use crate::vector::{all_finite, max_abs, median};

/// The fewest rows that a sweep takes at a time.
const NARROWEST_BAND: usize = if cfg!(test) { 4 } else { 256 };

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
    /// That of the matrix which has been copied in this solve.
    pub fingerprint: Option<u64>,
    /// The entries off the diagonal. Rows are padded to chunks of this width, so that most take the
    /// same number of turns.
    columns: Vec<u32>,
    values: Vec<f32>,
    width: usize,
    /// The number of chunks in each row, and its diagonal entry.
    shapes: Vec<(u32, f32)>,
    /// The largest entry of each row, in the host's order.
    largest: Vec<f64>,
    /// The first row and the first chunk of each band, and then their numbers. A band's rows reach
    /// no further than into the next.
    bands: Vec<[usize; 2]>,
    relaxations: Vec<f32>,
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
        let values = if given.is_constant {
            &[]
        } else {
            &sweep.matrix.values[..]
        };
        let fingerprint = Some(fingerprint_reals(0, values, crew.par));
        if self.fingerprint.take() != fingerprint {
            self.copy(sweep.matrix, locality, crew)?;
        }
        self.fingerprint = fingerprint;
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
        self.relaxations.clear();
        for relaxation in relaxations {
            memory::push(&mut self.relaxations, relaxation as f32, WHAT)?;
        }
        self.sweep_in_step(crew)?;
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
        let others = |i: usize| matrix.span(i).len() - 1;
        let padded = |width: usize| {
            (0..n)
                .map(|i| others(i).next_multiple_of(width))
                .sum::<usize>()
        };
        let (len, width) = (padded(3), 3).min((padded(4), 4));
        self.width = width;
        memory::refill(&mut self.columns, len, 0, WHAT)?;
        memory::refill(&mut self.values, len, 0.0, WHAT)?;
        memory::refill(&mut self.rows, n, Row::default(), WHAT)?;
        memory::refill(&mut self.largest, n, 0.0, WHAT)?;
        memory::refill(&mut self.shapes, n, Default::default(), WHAT)?;
        self.bands.clear();
        let (mut start, mut next_band, mut reach) = (0, 0, 0);
        for (rank, &i) in locality.order.iter().enumerate() {
            fetch(matrix, &locality.order, rank..rank + 1);
            if rank == next_band {
                memory::push(&mut self.bands, [rank, start / width], WHAT)?;
                next_band = (reach as usize + 1).max(rank + NARROWEST_BAND);
            }
            let i = i as usize;
            pace.spend(others(i))?;
            let largest = max_abs(&matrix.values[matrix.span(i)]).max(f64::MIN_POSITIVE);
            let (scale, count) = (largest.recip(), others(i).div_ceil(width));
            let (mut at, end, mut diagonal) = (start, start + count * width, 0.0);
            for (j, value) in matrix.row(i) {
                if j == i {
                    diagonal = (scale * value) as f32;
                } else {
                    (self.columns[at], self.values[at]) =
                        (locality.ranks[j], (scale * value) as f32);
                    (reach, at) = (reach.max(self.columns[at]), at + 1);
                }
            }
            self.columns[at..end].fill(rank as u32);
            (self.largest[i], self.shapes[rank], start) = (largest, (count as u32, diagonal), end);
        }
        Ok(memory::push(&mut self.bands, [n, start / width], WHAT)?)
    }

    /// Each sweep keeps one band behind the one before. That gives what they would one after
    /// another, and the matrix comes from memory only once.
    fn sweep_in_step(&mut self, crew: Crew) -> Result<(), Fault> {
        let (bands, sweeps, mut pace) = (self.bands.len() - 1, self.relaxations.len(), crew.pace());
        for front in 0..bands + sweeps {
            for sweep in (front + 1).saturating_sub(bands)..sweeps.min(front + 1) {
                let (band, relaxation) = (front - sweep, self.relaxations[sweep]);
                match self.width {
                    3 => self.sweep::<3>(band, relaxation),
                    _ => self.sweep::<4>(band, relaxation),
                }
                pace.spend(self.width * (self.bands[band + 1][1] - self.bands[band][1]))?;
            }
        }
        Ok(())
    }

    fn sweep<const WIDTH: usize>(&mut self, band: usize, relaxation: f32) {
        let ([first, chunk], [end, _]) = (self.bands[band], self.bands[band + 1]);
        let x = &mut self.correction[..self.rows.len()];
        let mut chunks = (self.columns.as_chunks::<WIDTH>().0[chunk..].iter())
            .zip(&self.values.as_chunks::<WIDTH>().0[chunk..]);
        let rows = self.rows[first..end].iter().zip(&self.shapes[first..end]);
        for (i, (row, &(count, diagonal))) in (first..).zip(rows) {
            let mut change = diagonal * x[i];
            for (columns, values) in chunks.by_ref().take(count as usize) {
                change += (0..WIDTH).fold(-0.0, |sum, k| sum + values[k] * x[columns[k] as usize]);
            }
            let moved = x[i] - relaxation * (row.residual + row.scale * change);
            let moved = if moved < row.lower { row.lower } else { moved };
            x[i] = if moved > row.upper { row.upper } else { moved };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Alarm;
    use crate::scatter::scatter;

    #[test]
    fn sweeps_in_step_equal_sweeps_one_after_another() {
        let (n, mut matrix) = (900_usize, SparseMatrix::default());
        matrix.start_over(n, 0, "").unwrap();
        for i in 0..n {
            let near = [i.wrapping_sub(30), i.wrapping_sub(1), i, i + 1, i + 30];
            for j in near.into_iter().filter(|&j| j < n) {
                matrix.columns.push(j as u32);
                matrix.values.push(if j == i { 4.0 } else { -1.0 });
            }
            matrix.end_row();
        }
        let (metric, offset) = (vec![4.0; n], Vec::from_iter((0..n as u64).map(scatter)));
        let bounds = Bounds {
            lower: vec![-0.3; n],
            upper: vec![0.5; n],
        };
        let sweep = Sweep {
            matrix: &matrix,
            offset: &offset,
            metric: &metric,
            relaxation: 1.0,
        };
        let given = BoxSweeps {
            sweep,
            bounds: &bounds,
            is_constant: false,
            size: 1.0,
        };
        let (mut locality, relaxations) = (Locality::default(), [1.8, 1.8, 1.5, 1.0]);
        locality.find(&matrix).unwrap();
        let (mut x, mut expected, alarm) = (vec![0.0; n], vec![0.0; n], Alarm::default());
        let (mut sweeps, crew) = (Relaxation::default(), Crew::alone(&alarm));
        let run = sweeps.run((given, &locality), relaxations.into_iter(), &mut x, crew);
        assert!(matches!(run, Ok(true)) && sweeps.bands.len() > 10);
        for relaxation in relaxations {
            for i in locality.order.iter().map(|&i| i as usize) {
                let force = offset[i] + matrix.row_dot(i, &expected);
                expected[i] = median(-0.3, expected[i] - relaxation * force / 4.0, 0.5);
            }
        }
        assert!(x.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5));
    }
}
