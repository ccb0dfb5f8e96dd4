//! Questions about where the entries of a sparse matrix lie, and rearrangements of them.

use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::check_index;
use crate::memory;
use crate::problem::SparseMatrix;

const WHAT: &str = "a copy of the Newton matrix";

/// Finds the ends of the blocks of a block-diagonal matrix, and says whether it is worth treating
/// them as dense.
pub(super) fn find_blocks(matrix: &SparseMatrix, ends: &mut Vec<u32>) -> Result<bool> {
    ends.clear();
    memory::reserve(ends, matrix.rows(), WHAT)?;
    let (mut start, mut reach, mut area) = (0, 0, 0_u64);
    for row in 0..matrix.rows() {
        let columns = &matrix.columns[matrix.span(row)];
        reach = reach.max(columns[columns.len() - 1]);
        // An entry to the left of its block joins it to those before.
        while columns[0] < start {
            ends.pop();
            let earlier = ends.last().map_or(0, |&end| end);
            area -= u64::from(start - earlier).pow(2);
            start = earlier;
        }
        if reach as usize == row {
            area += u64::from(reach + 1 - start).pow(2);
            start = reach + 1;
            ends.push(start);
        } else if u64::from(reach - start).pow(2) > 4 * matrix.values.len() as u64 {
            return Ok(false);
        }
    }
    Ok(area <= 4 * matrix.values.len() as u64)
}

/// Writes the position of the entry (j, i) for each (i, j), and says whether all of them exist.
pub(super) fn find_mirrors(
    matrix: &SparseMatrix,
    cursors: &mut Vec<u32>,
    mirrors: &mut Vec<u32>,
) -> Result<bool> {
    copy(&matrix.row_starts, cursors)?;
    memory::refill(mirrors, matrix.columns.len(), 0, WHAT)?;
    for row in 0..matrix.rows() {
        let span = matrix.span(row);
        for (mirror, &column) in mirrors[span.clone()].iter_mut().zip(&matrix.columns[span]) {
            let cursor = &mut cursors[column as usize];
            if *cursor == matrix.row_starts[column as usize + 1]
                || matrix.columns[*cursor as usize] as usize != row
            {
                return Ok(false);
            }
            *mirror = *cursor;
            *cursor += 1;
        }
    }
    Ok(true)
}

/// Whether many equations seem to be paired with the wrong unknowns: their diagonal entry is not
/// large, and no other entry has a mirror image to form a pivot with.
pub(in crate::linear) fn is_misaligned(matrix: &SparseMatrix) -> bool {
    let is_stranded = |&i: &usize| {
        let weak = 2.0 * matrix.entry(i, i).abs();
        let mut others = matrix.row(i).filter(|&(j, _)| j != i);
        others.clone().any(|(_, value)| value.abs() > weak)
            && others.all(|(j, _)| matrix.entry(j, i) == 0.0)
    };
    100 * (0..matrix.rows()).filter(is_stranded).count() > matrix.rows()
}

pub(in crate::linear) fn transpose(matrix: &SparseMatrix, out: &mut SparseMatrix) -> Result<()> {
    let n = matrix.rows();
    memory::refill(&mut out.row_starts, n + 2, 0, WHAT)?;
    memory::refill(&mut out.columns, matrix.columns.len(), 0, WHAT)?;
    memory::refill(&mut out.values, matrix.columns.len(), 0.0, WHAT)?;
    // The starts are kept one place late, where filling the rows turns them into ends.
    matrix
        .columns
        .iter()
        .for_each(|&column| out.row_starts[column as usize + 2] += 1);
    (2..n + 2).for_each(|row| out.row_starts[row] += out.row_starts[row - 1]);
    for row in 0..n {
        for (column, value) in matrix.row(row) {
            let next = &mut out.row_starts[column + 1];
            (out.columns[*next as usize], out.values[*next as usize]) = (row as u32, value);
            *next += 1;
        }
    }
    out.row_starts.pop();
    Ok(())
}

/// Copies `matrix`, with zeros added where they make its pattern symmetric.
pub(super) fn pad(
    matrix: &SparseMatrix,
    flipped: &mut SparseMatrix,
    out: &mut SparseMatrix,
    crew: Crew,
) -> Result<(), Fault> {
    transpose(matrix, flipped)?;
    let most = check_index(2 * matrix.columns.len())? as usize;
    out.start_over(matrix.rows(), most, WHAT)?;
    let mut pace = crew.pace();
    for row in 0..matrix.rows() {
        pace.spend(matrix.span(row).len())?;
        let mut others = flipped.row(row).map(|(column, _)| (column, 0.0)).peekable();
        let mut push = |(column, value): (usize, f64)| {
            out.columns.push(column as u32);
            out.values.push(value);
        };
        for entry in matrix.row(row) {
            while let Some(other) = others.next_if(|other| other.0 <= entry.0) {
                if other.0 < entry.0 {
                    push(other);
                }
            }
            push(entry);
        }
        others.for_each(push);
        out.end_row();
    }
    Ok(())
}

/// Copies `matrix` + `amount` · I.
pub(in crate::linear) fn add_identity(
    matrix: &SparseMatrix,
    amount: f64,
    out: &mut SparseMatrix,
) -> Result<()> {
    out.start_over(matrix.rows(), matrix.values.len(), WHAT)?;
    out.columns.extend_from_slice(&matrix.columns);
    out.row_starts.extend_from_slice(&matrix.row_starts[1..]);
    for row in 0..matrix.rows() {
        let lifted = |(column, value)| if column == row { value + amount } else { value };
        out.values.extend(matrix.row(row).map(lifted));
    }
    Ok(())
}

pub(super) fn copy(from: &[u32], to: &mut Vec<u32>) -> Result<()> {
    to.clear();
    memory::reserve(to, from.len(), WHAT)?;
    to.extend_from_slice(from);
    Ok(())
}
