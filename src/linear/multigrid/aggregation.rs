//! Aggregates that consist of a node and its strong neighbors, as smoothed aggregation wants them.

use super::block::WHAT;
use super::rows::Rows;
use super::smoother::Smoother;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::memory;

/// A neighbor counts from this fraction of the strongest coupling on.
const STRONG: f64 = 0.1;

/// A node whose strongest coupling is below this share of the diagonals needs only the smoother.
const LOOSE: f64 = 1e-3;

/// Marks a node that has joined an aggregate late, and so draws no others after it.
const LATE: u32 = 1 << 31;

/// Writes the aggregate of each node or [`NONE`], and returns their number.
pub(super) fn aggregate<const D: usize>(
    (matrix, smoother): (&Rows<D, D>, &Smoother<D>),
    (aggregates, room): (&mut Vec<u32>, &mut Rows<1, 1>),
    crew: Crew,
) -> Result<usize, Fault> {
    memory::refill(aggregates, matrix.rows(), NONE, WHAT)?;
    let (n, inverses) = (matrix.rows(), &smoother.inverses);
    // Each is squared, and free of the units of all unknowns.
    room.fill([n, n, matrix.entries()], crew, |i, row| {
        for (j, block) in matrix.row(i).filter(|entry| entry.0 != i) {
            let (own, other, mut sum) = (&inverses[i], &inverses[j], 0.0);
            for (r, entries) in block.iter().enumerate() {
                for (c, entry) in entries.iter().enumerate() {
                    sum += (entry * own[r][r]) * (entry * other[c][c]);
                }
            }
            row.push(j, [[sum]]);
        }
    })?;
    let strengths = |i: usize| room.row(i).map(|(j, &[[strength]])| (j, strength));
    let (mut count, mut pace) = (0, crew.pace());
    for i in 0..matrix.rows() {
        if aggregates[i] != NONE {
            continue;
        }
        pace.spend(matrix.row(i).size_hint().0)?;
        let strongest = strengths(i).fold(0.0, |most, entry| entry.1.max(most));
        let mut strong = strengths(i).filter(|entry| entry.1 >= STRONG * STRONG * strongest);
        if strongest > LOOSE * LOOSE && strong.clone().all(|(j, _)| aggregates[j] == NONE) {
            aggregates[i] = count;
            strong.by_ref().for_each(|(j, _)| aggregates[j] = count);
            count += 1;
        }
    }
    for i in 0..matrix.rows() {
        if aggregates[i] == NONE {
            pace.spend(matrix.row(i).size_hint().0)?;
            let early = |&(j, strength): &(usize, f64)| aggregates[j] < LATE && strength > 0.0;
            let nearest = strengths(i)
                .filter(early)
                .max_by(|a, b| a.1.total_cmp(&b.1));
            aggregates[i] = nearest.map_or(NONE, |(j, _)| aggregates[j] | LATE);
        }
    }
    let joined = aggregates
        .iter_mut()
        .filter(|aggregate| **aggregate != NONE);
    joined.for_each(|aggregate| *aggregate &= !LATE);
    Ok(count as usize)
}
