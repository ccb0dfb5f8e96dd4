//! Whether a matrix is symmetric.

use super::Matrix;
use crate::error::Result;
use crate::memory::reserve;
use crate::options::Symmetry;

/// Assembly sums in different orders, so mirror images may differ by this fraction.
const ROUNDING: f64 = 1e-13;

#[derive(Default)]
pub(super) struct SymmetryTest {
    pub declared: Symmetry,
    cursors: Vec<u32>,
}

impl SymmetryTest {
    /// A declaration stands in for the comparison of values, but not for that of the pattern.
    pub(super) fn holds(&mut self, n: usize, matrix: &Matrix) -> Result<bool> {
        match (self.declared, matrix) {
            (Symmetry::General, _) => Ok(false),
            (Symmetry::Symmetric, Matrix::Dense(_)) => Ok(true),
            (Symmetry::Symmetric, Matrix::Sparse(sparse, _)) => {
                self.all_pairs(&sparse.row_starts, &sparse.columns, |_, _| true)
            }
            (Symmetry::Detect, Matrix::Dense(entries)) => Ok(dense_pairs(n).all(|(i, j)| {
                let diagonals = || [entries[i * n + i], entries[j * n + j]];
                agree(entries[i * n + j], entries[j * n + i], diagonals)
            })),
            (Symmetry::Detect, Matrix::Sparse(sparse, _)) => {
                self.all_pairs(&sparse.row_starts, &sparse.columns, |upper, lower| {
                    let unknown = |at: usize| sparse.columns[at] as usize;
                    let diagonals = || [upper, lower].map(unknown).map(|i| sparse.entry(i, i));
                    agree(sparse.values[upper], sparse.values[lower], diagonals)
                })
            }
        }
    }

    /// Averages mirror images, which differences of f give only to half the digits.
    pub(super) fn impose(&mut self, n: usize, matrix: &mut Matrix) -> Result<()> {
        let average = |values: &mut [f64], a: usize, b: usize| {
            values[a] = values[a].midpoint(values[b]);
            values[b] = values[a];
        };
        match matrix {
            Matrix::Dense(entries) => {
                dense_pairs(n).for_each(|(i, j)| average(entries, i * n + j, j * n + i));
            }
            Matrix::Sparse(sparse, _) => {
                self.all_pairs(&sparse.row_starts, &sparse.columns, |upper, lower| {
                    average(&mut sparse.values, upper, lower);
                    true
                })?;
            }
        }
        Ok(())
    }

    /// Whether the pattern is symmetric and `test` holds for the places of all mirror images.
    /// Rows are sorted, so the image of each upper entry is the next unvisited one of its row.
    fn all_pairs(
        &mut self,
        row_starts: &[u32],
        columns: &[u32],
        mut test: impl FnMut(usize, usize) -> bool,
    ) -> Result<bool> {
        let cursors = &mut self.cursors;
        cursors.clear();
        reserve(cursors, row_starts.len(), "the test of symmetry")?;
        cursors.extend_from_slice(row_starts);
        Ok(row_starts.iter().skip(1).enumerate().all(|(row, &end)| {
            let diagonal = cursors[row] as usize;
            columns[diagonal] as usize == row
                && (diagonal + 1..end as usize).all(|upper| {
                    let cursor = &mut cursors[columns[upper] as usize];
                    let lower = *cursor as usize;
                    *cursor += 1;
                    columns[lower] as usize == row && test(upper, lower)
                })
        }))
    }
}

fn dense_pairs(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(|i| (0..i).map(move |j| (i, j)))
}

/// An entry that cancelled to nearly zero is measured against the diagonal.
#[inline]
fn agree(a: f64, b: f64, diagonals: impl FnOnce() -> [f64; 2]) -> bool {
    let gap = (a - b).abs();
    gap <= ROUNDING * a.abs() || diagonals().iter().all(|d| gap <= ROUNDING * d.abs())
}
