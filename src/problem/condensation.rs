//! An affine problem without the free unknowns on which its matrix is block diagonal.
//!
//! With M = [D B; C E], the rows of D give x_D = −D⁻¹(B w + c_D), and E − C D⁻¹B is left for w. For
//! contact, D is the mass matrix and that is the Delassus matrix.

use super::clock::Watch;
use super::sparse_algebra::RowBuilder;
use super::{AffineMap, SparseMatrix};
use crate::error::Result;
use crate::memory::{filled, push, refill, zeros};
use crate::vector::{add_scaled, all_finite};

const WHAT: &str = "the condensed problem";

/// The most unknowns in a block, as of a robot or a small elastic body.
const LARGEST_BLOCK: usize = 96;

/// A pivot keeps at least this share of its diagonal entry, or its block counts as singular.
const LEAST_PIVOT: f64 = 1e-8;

/// With more than this many times the entries of M, as where boxes rest on each other at many
/// points, the condensed matrix is the dearer one to factor.
const MOST_FILL: f64 = 2.5;

pub(crate) struct Condensation {
    /// The unknowns w that stay, in ascending order.
    pub kept: Vec<u32>,
    /// Gives x from w.
    pub expansion: AffineMap,
    /// The f that is left.
    pub function: AffineMap,
}

impl Condensation {
    /// Takes out the unknowns that `is_gone` marks, from f = `matrix` x + `offset`. `None` where
    /// that does not pay, or leaves an unknown that `can_move` without a positive diagonal entry.
    pub(crate) fn new(
        (matrix, offset): (&SparseMatrix, &[f64]),
        is_gone: &[bool],
        can_move: impl Fn(usize) -> bool,
        watch: &dyn Watch,
    ) -> Result<Option<Self>> {
        let (mut kept, mut places) = (Vec::new(), filled(is_gone.len(), 0, WHAT)?);
        for i in (0..is_gone.len()).filter(|&i| !is_gone[i]) {
            places[i] = kept.len();
            push(&mut kept, i as u32, WHAT)?;
        }
        let budget = (MOST_FILL * matrix.values.len() as f64) as usize;
        let place = |i: usize| (!is_gone[i]).then(|| places[i]);
        let Some(expansion) = expand((matrix, offset), place, kept.len(), budget)? else {
            return Ok(None);
        };
        if sample_fill(matrix, &kept, &expansion.matrix)? > budget {
            return Ok(None);
        }
        let (mut rows, mut constants) = (RowBuilder::new(kept.len())?, zeros(kept.len(), WHAT)?);
        for (k, i) in kept.iter().map(|&i| i as usize).enumerate() {
            rows.add(k, 0.0);
            for (j, value) in matrix.row(i) {
                rows.add_row(value, &expansion.matrix, j);
            }
            constants[k] = offset[i] + matrix.row_dot(i, &expansion.offset);
            let is_flat = rows.entry(k) <= 0.0 && can_move(i);
            if is_flat || rows.entries() > 2 * budget || (k % 256 == 255 && watch.check().is_err())
            {
                return Ok(None);
            }
            rows.end_row()?;
        }
        let function = AffineMap {
            matrix: rows.finish(),
            offset: constants,
        };
        let is_finite = all_finite(&function.matrix.values) && all_finite(&function.offset);
        Ok(is_finite.then_some(Self {
            kept,
            expansion,
            function,
        }))
    }
}

/// The entries of the condensed matrix, as some of its rows foretell them.
fn sample_fill(matrix: &SparseMatrix, kept: &[u32], expansion: &SparseMatrix) -> Result<usize> {
    // The stride is no multiple of the size of a contact.
    let sample = kept
        .iter()
        .step_by(6 * (kept.len() / 400) + 1)
        .map(|&i| i as usize);
    let (mut marks, mut entries) = (filled(kept.len(), usize::MAX, WHAT)?, 0);
    for i in sample.clone() {
        for (k, _) in matrix.row(i).flat_map(|(j, _)| expansion.row(j)) {
            entries += usize::from(std::mem::replace(&mut marks[k], i) != i);
        }
    }
    Ok(entries.div_ceil(sample.len().max(1)) * kept.len())
}

/// x as a function of the `width` unknowns that have a `place`.
fn expand(
    (matrix, offset): (&SparseMatrix, &[f64]),
    place: impl Fn(usize) -> Option<usize>,
    width: usize,
    budget: usize,
) -> Result<Option<AffineMap>> {
    let n = offset.len();
    let Some(blocks) = find_blocks(matrix, |i| place(i).is_none())? else {
        return Ok(None);
    };
    // The row of D⁻¹ for each unknown that goes.
    let (mut entries, mut table) = (Vec::new(), Vec::new());
    for block in (0..n).map(|first| &blocks.columns[blocks.span(first)]) {
        let size = block.len();
        refill(&mut table, size * size, 0.0, WHAT)?;
        for (r, &i) in block.iter().enumerate() {
            for (c, &j) in block.iter().enumerate() {
                table[r * size + c] = matrix.entry(i as usize, j as usize);
            }
        }
        if entries.len() > 2 * budget || !invert(&mut table, size) {
            return Ok(None);
        }
        for (k, &value) in table.iter().enumerate() {
            push(
                &mut entries,
                (block[k / size], block[k % size], value),
                WHAT,
            )?;
        }
    }
    let inverse = SparseMatrix::gathered(n, |put| {
        (entries.iter()).for_each(|&(i, j, value)| put(i as usize, j as usize, value));
    })?;
    let (mut rows, mut constants) = (RowBuilder::new(width)?, zeros(n, WHAT)?);
    for (i, constant) in constants.iter_mut().enumerate() {
        if let Some(k) = place(i) {
            rows.add(k, 1.0);
        }
        for (j, factor) in inverse.row(i) {
            let others = (matrix.row(j)).filter_map(|(l, value)| Some((place(l)?, value)));
            others.for_each(|(k, value)| rows.add(k, -factor * value));
        }
        *constant = -inverse.row_dot(i, offset);
        if rows.entries() > budget {
            return Ok(None);
        }
        rows.end_row()?;
    }
    Ok(Some(AffineMap {
        matrix: rows.finish(),
        offset: constants,
    }))
}

/// Row i lists the block that unknown i stands for, if any. `None` where one is too large.
fn find_blocks(
    matrix: &SparseMatrix,
    is_gone: impl Fn(usize) -> bool,
) -> Result<Option<SparseMatrix>> {
    let n = matrix.rows();
    // A forest, in which the smaller tree joins the larger and so none is deep.
    let (mut parents, mut sizes) = (filled(n, None, WHAT)?, filled(n, 1, WHAT)?);
    let root = |parents: &[Option<usize>], mut i: usize| {
        while let Some(parent) = parents[i] {
            i = parent;
        }
        i
    };
    for i in (0..n).filter(|&i| is_gone(i)) {
        for (j, _) in (matrix.row(i)).filter(|&(j, value)| value != 0.0 && is_gone(j)) {
            let mut roots = [root(&parents, i), root(&parents, j)];
            roots.sort_unstable_by_key(|&root| sizes[root]);
            let [small, large] = roots;
            if small != large {
                parents[small] = Some(large);
                sizes[large] += sizes[small];
            }
            if sizes[large] > LARGEST_BLOCK {
                return Ok(None);
            }
        }
    }
    let members = || (0..n).filter(|&i| is_gone(i));
    SparseMatrix::gathered(n, |put| {
        members().for_each(|i| put(root(&parents, i), i, 1.0))
    })
    .map(Some)
}

/// Gauss–Jordan elimination in place, without the exchanges that a definite matrix does not need.
fn invert(table: &mut [f64], size: usize) -> bool {
    let mut diagonal = [0.0; LARGEST_BLOCK];
    (0..size).for_each(|k| diagonal[k] = table[k * (size + 1)]);
    for k in 0..size {
        let (before, rest) = table.split_at_mut(k * size);
        let (pivot_row, after) = rest.split_at_mut(size);
        let pivot = std::mem::replace(&mut pivot_row[k], 1.0);
        if !(LEAST_PIVOT..LEAST_PIVOT.recip()).contains(&(pivot / diagonal[k])) {
            return false;
        }
        pivot_row.iter_mut().for_each(|entry| *entry /= pivot);
        for row in (before.chunks_exact_mut(size)).chain(after.chunks_exact_mut(size)) {
            let factor = std::mem::take(&mut row[k]);
            add_scaled(row, -factor, pivot_row);
        }
    }
    true
}
