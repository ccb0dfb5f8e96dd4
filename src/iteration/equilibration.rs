//! Finds units for the unknowns in which the entries of a Jacobian are of like size.
//!
//! The host's own units come first, since they hold what the modeller knows. Where they are plainly
//! off, one factor for both row i and unknown i comes next, because that keeps a monotone problem
//! monotone. A row and its unknown get factors of their own only where that is clearly better.

use super::islands::Islands;
use crate::error::Result;
use crate::memory::refill;
use crate::problem::{Matrix, Problem};
use crate::vector::sum_of;

/// A diagonal entry below this share of its row's norm says little about the row.
const ROW_SHARE: f64 = 0.1;

/// The host's units will do while each row, scaled by them, is within this factor of one.
const TRUSTED: f64 = 1e3;

/// Each pass takes the square root of what is left to even out.
const MOST_PASSES: usize = 12;

/// Sizes contradict units if their ratios differ by more than this.
const CONTRADICTION: f64 = 1e3;

#[derive(Default)]
pub(crate) struct Room {
    pub(super) sums: Vec<f64>,
    rows: Vec<f64>,
    /// Whether the stiffness was taken in the host's units.
    pub(super) trusts_host: bool,
    /// Whether the entries alone are to give the units, since the others led nowhere.
    pub(super) doubts_host: bool,
    /// Whether the host's units are taken unseen, by a solve that may end before it needs any.
    pub(super) is_provisional: bool,
    /// The last units that were apart from those of the rows. Empty where there were none.
    apart: Vec<f64>,
    islands: Islands,
}

impl Room {
    pub(super) fn forget(&mut self) {
        self.apart.clear();
        (self.trusts_host, self.doubts_host, self.is_provisional) = (false, false, false);
    }
}

pub(super) struct Fit<'f> {
    pub matrix: &'f Matrix,
    pub unknowns: &'f mut [f64],
    pub stiffness: &'f mut [f64],
    pub scratch: &'f mut [f64],
    pub room: &'f mut Room,
}

impl Fit<'_> {
    /// Writes the units. Says whether one factor serves a row and its unknown, which is then the
    /// inverse root of the stiffness. If not, the stiffness is yet to be measured.
    /// `size` is that of an unknown so far.
    pub(super) fn equilibrate(
        &mut self,
        problem: &Problem,
        is_free: impl Fn(usize) -> bool,
        size: impl Fn(usize) -> f64,
        f: &[f64],
    ) -> Result<bool> {
        if self.room.is_provisional {
            row_stiffness(self.matrix, |_| 1.0, self.stiffness, self.scratch);
            return Ok(true);
        } else if self.room.doubts_host {
            self.room.trusts_host = false;
            self.room.islands.find(self.matrix, f.len())?;
            return self.scale_by_entries(size, f).map(|()| false);
        }
        let is_affine = problem.affine_offset().is_some();
        let trusts_host = self.scale_as_host() && !(is_affine && self.condense(&is_free)?);
        if !trusts_host {
            self.scale_alike(is_free)?;
        }
        let is_alike = problem.is_symmetric()
            || self.is_mirrored()?
            || !(self.adopt_sizes(&size, f)? || (!trusts_host && self.scale_apart(&size, f)?));
        self.room.trusts_host = trusts_host && is_alike;
        Ok(is_alike)
    }

    /// Takes the sizes of the unknowns as their units, where they contradict the units at hand and
    /// suit the entries no worse. Entries that couple only one way cannot tell the two apart.
    fn adopt_sizes(&mut self, size: impl Fn(usize) -> f64, f: &[f64]) -> Result<bool> {
        let (n, sizes, stiffness) = (f.len(), &mut *self.scratch, &*self.stiffness);
        // An unknown that is near zero by chance is as large as its row would move it.
        self.matrix.apply_magnitudes(&size, sizes);
        for (j, own) in sizes.iter_mut().enumerate() {
            let push = if size(j) > 0.0 {
                *own
            } else {
                own.max(f[j].abs())
            };
            *own = size(j).max(if stiffness[j] > 0.0 {
                ROW_SHARE * push / stiffness[j]
            } else {
                0.0
            });
        }
        let ratios = sizes
            .iter()
            .zip(&*self.unknowns)
            .map(|(size, unit)| size / unit)
            .filter(|&ratio| ratio > 0.0);
        let (least, most) = ratios.fold((f64::INFINITY, 0.0), |(a, b), r| (r.min(a), r.max(b)));
        if !(most > CONTRADICTION * least && most < 1e60 * least) {
            return Ok(false);
        }
        for (size, unit) in sizes.iter_mut().zip(&*self.unknowns) {
            *size = size.max(least * unit);
        }
        let sums = &mut self.room.sums;
        refill(sums, n, 0.0, "the units")?;
        self.matrix.apply_magnitudes(|j| sizes[j], sums);
        let suits = (0..n).all(|i| sums[i] <= 1e2 * stiffness[i] * sizes[i]);
        if suits {
            (0..n).for_each(|j| self.unknowns[j] = sizes[j].clamp(1e-100, 1e100));
        }
        Ok(suits)
    }

    pub(super) fn measure(&mut self) {
        row_stiffness(
            self.matrix,
            |j| self.unknowns[j],
            self.stiffness,
            self.scratch,
        );
    }

    fn take_inverse_roots(&mut self) {
        for (unit, &stiffness) in self.unknowns.iter_mut().zip(&*self.stiffness) {
            *unit = if stiffness > 0.0 {
                stiffness.sqrt().recip()
            } else {
                1.0
            };
        }
    }

    /// Takes the stiffness in the host's units, and says whether the scaled matrix is fairly even.
    fn scale_as_host(&mut self) -> bool {
        row_stiffness(self.matrix, |_| 1.0, self.stiffness, self.scratch);
        self.take_inverse_roots();
        let units = &*self.unknowns;
        self.matrix.apply_magnitudes(|j| units[j], self.scratch);

        let mut rows = self.scratch.iter().zip(units).map(|(sum, unit)| sum * unit);
        rows.all(|row| row == 0.0 || (TRUSTED.recip()..=TRUSTED).contains(&row))
    }

    /// Ruiz's iteration from the host's units.
    fn scale_alike(&mut self, is_free: impl Fn(usize) -> bool) -> Result<()> {
        self.unknowns.fill(1.0);
        self.measure();
        self.condense(is_free)?;
        let mut before = f64::INFINITY;
        for _ in 0..MOST_PASSES {
            self.take_inverse_roots();
            self.measure();
            let scaled = (self.stiffness.iter().zip(&*self.unknowns)).map(|(k, s)| k * s * s);
            let sizes = scaled.filter(|&size| size > 0.0);
            let unevenness = sizes.fold(1.0, |worst, size| size.max(size.recip()).max(worst));
            // Where no one factor suits a row and its unknown, more passes only drive units apart.
            if unevenness <= 2.0 || unevenness > 0.99 * before {
                break;
            }
            before = unevenness;
        }
        Ok(())
    }

    /// A row with a zero diagonal says nothing of its own scale. Where it constrains free unknowns
    /// that have a diagonal, as a contact does masses, the Schur complement tells it.
    fn condense(&mut self, is_free: impl Fn(usize) -> bool) -> Result<bool> {
        let (n, diagonal) = (self.unknowns.len(), &mut *self.scratch);
        self.matrix.write_diagonal(diagonal);
        if !diagonal.contains(&0.0) || self.matrix.low_rank_pairs().next().is_some() {
            return Ok(false);
        }
        let schur = &mut self.room.sums;
        refill(schur, n, 0.0, "the units")?;
        self.matrix.sum_rows(schur, |j, value| match value {
            0.0 => 0.0,
            _ if is_free(j) => value * value / diagonal[j].abs(),
            _ => f64::INFINITY,
        });
        let is_condensed = |i: usize| diagonal[i] == 0.0 && schur[i].is_normal();
        let has_any = (0..n).any(is_condensed);
        if has_any {
            let others = |j, value: f64| if is_condensed(j) { 0.0 } else { value * value };
            self.matrix.sum_rows(self.stiffness, others);
            for (i, stiffness) in self.stiffness.iter_mut().enumerate() {
                *stiffness = match is_condensed(i) {
                    true => ROW_SHARE * schur[i],
                    false => diagonal[i]
                        .abs()
                        .max(ROW_SHARE * stiffness.min(f64::MAX).sqrt()),
                };
            }
        }
        Ok(has_any)
    }

    /// Whether each column is as large as its row, as in a symmetric or a skew matrix.
    fn is_mirrored(&mut self) -> Result<bool> {
        let n = self.unknowns.len();
        let (rows, columns) = (&mut *self.scratch, &mut self.room.sums);
        refill(columns, n, 0.0, "the units")?;
        rows.fill(0.0);
        self.matrix.for_each_entry(n, |i, j, value| {
            rows[i] += value.abs();
            columns[j] += value.abs();
        });
        Ok(rows
            .iter()
            .zip(&*columns)
            .all(|(row, column)| (row - column).abs() <= 0.1 * row))
    }

    /// Tries two guesses: the sizes of the unknowns, and units that the entries alone give. Takes
    /// the better one, and says so, if it is clearly better than the units at hand.
    fn scale_apart(&mut self, size: impl Fn(usize) -> f64, f: &[f64]) -> Result<bool> {
        let n = self.unknowns.len();
        self.room.islands.find(self.matrix, n)?;
        let alike = self.spread();
        self.scale_by_entries(&size, f)?;
        let by_entries = self.spread();
        let known = (0..n).filter(|&j| size(j) > 0.0);
        let logs = known.clone().map(|j| (size(j) / self.room.apart[j]).ln());
        let factor = (logs.sum::<f64>() / known.count().max(1) as f64).exp();
        for (j, unit) in self
            .unknowns
            .iter_mut()
            .enumerate()
            .filter(|entry| size(entry.0) > 0.0)
        {
            *unit = (size(j) / factor).clamp(1e-100, 1e100);
        }
        // The sizes know more than the entries do, so a near tie goes to them.
        if self.spread() > by_entries + n as f64 {
            self.unknowns.copy_from_slice(&self.room.apart);
        }
        // Evening out the norms mends what single unknowns still have wrong.
        self.even_out(2, |size| size * size, |sum, _| sum.sqrt());
        self.level_islands(size, f);
        // Units of their own must win clearly, since alike ones keep a monotone f monotone.
        Ok(self.spread() + n as f64 + 5.0 < alike)
    }

    /// The units that the entries of the first Jacobian to ask for them give.
    fn scale_by_entries(&mut self, size: impl Fn(usize) -> f64, f: &[f64]) -> Result<()> {
        let n = self.unknowns.len();
        refill(&mut self.room.rows, n, 1.0, "the units")?;
        refill(&mut self.room.sums, n, 0.0, "the units")?;
        if self.room.apart.is_empty() {
            // Geometric means undo any change of units, but tiny entries mislead them.
            self.unknowns.fill(1.0);
            self.even_out(20, f64::ln, |sum, count| (sum / count).exp());
            self.even_out(5, |size| size * size, |sum, _| sum.sqrt());
            self.level_islands(size, f);
            refill(&mut self.room.apart, n, 0.0, "the units")?;
            self.room.apart.copy_from_slice(self.unknowns);
        }
        self.unknowns.copy_from_slice(&self.room.apart);
        Ok(())
    }

    fn level_islands(&mut self, size: impl Fn(usize) -> f64, f: &[f64]) {
        (self.room.islands).level(self.matrix, (size, f), self.unknowns, self.scratch);
    }

    /// The logarithm of Hadamard's bound on the determinant, which is least in the best units.
    fn spread(&mut self) -> f64 {
        let units = &*self.unknowns;
        (self.matrix).sum_rows(self.scratch, |j, value| (value * units[j]).abs());
        let rows = self.scratch.iter().filter(|&&row| row > 0.0);
        // With these weights, no island gains from a factor on all its units.
        let columns = (units.iter().enumerate())
            .map(|(j, unit)| self.room.islands.rows_per_unknown(j) * unit.ln());
        rows.map(|row| row.ln()).sum::<f64>() - columns.sum::<f64>()
    }

    /// Divides each row, and then each column, by `mean(Σ term(|entry|), count)`.
    fn even_out(
        &mut self,
        rounds: usize,
        term: impl Fn(f64) -> f64,
        mean: impl Fn(f64, f64) -> f64,
    ) {
        let Room { sums, rows, .. } = &mut *self.room;
        let counts = &mut *self.scratch;
        for by_rows in [true, false].into_iter().cycle().take(2 * rounds) {
            sums.fill(0.0);
            counts.fill(0.0);
            self.matrix.for_each_entry(rows.len(), |i, j, value| {
                if value != 0.0 {
                    let line = if by_rows { i } else { j };
                    sums[line] += term(rows[i] * value.abs() * self.unknowns[j]);
                    counts[line] += 1.0;
                }
            });
            let scales = if by_rows {
                &mut **rows
            } else {
                &mut *self.unknowns
            };
            for ((scale, &sum), &count) in scales.iter_mut().zip(&*sums).zip(&*counts) {
                let size = mean(sum, count);
                if size.is_normal() {
                    *scale = (*scale / size).clamp(1e-100, 1e100);
                }
            }
        }
    }
}

/// max(|∇fᵢᵢ|, [`ROW_SHARE`] ‖row i‖₂), with the norm taken in the `units` of the unknowns.
pub(super) fn row_stiffness(
    matrix: &Matrix,
    unit: impl Fn(usize) -> f64,
    stiffness: &mut [f64],
    squares: &mut [f64],
) {
    let diagonal = stiffness;
    matrix.write_diagonal(diagonal);
    matrix.sum_rows(squares, |column, value| (value * unit(column)).powi(2));
    // The columns of V are taken as orthogonal, and U Vᵀ as apart from the sparse entries.
    for (u, v) in matrix.low_rank_pairs() {
        let length = sum_of(v, |j, v| (v * unit(j)).powi(2));
        let rows = diagonal.iter_mut().zip(&mut *squares);
        for ((entry, squares), (u, v)) in rows.zip(u.iter().zip(v)) {
            *entry += u * v;
            *squares += u * u * length;
        }
    }
    for (i, (entry, squares)) in diagonal.iter_mut().zip(squares).enumerate() {
        *entry = entry
            .abs()
            .max(ROW_SHARE * squares.min(f64::MAX).sqrt() / unit(i));
    }
}
