//! Tells that a matrix is the one last factored, without keeping a copy. A false match would cost a
//! step and no more, because every solve is checked against the matrix itself.

use crate::problem::Matrix;

pub(super) fn fingerprint(matrix: &Matrix) -> u64 {
    let of_reals = |hash, reals: &[f64]| absorb(hash, reals, f64::to_bits);
    match matrix {
        Matrix::Dense(entries) => of_reals(0, entries),
        Matrix::Sparse(sparse, low_rank) => {
            let hash = absorb(
                absorb(1, &sparse.row_starts, u64::from),
                &sparse.columns,
                u64::from,
            );
            [&sparse.values, &low_rank.u, &low_rank.v]
                .into_iter()
                .fold(hash, |hash, reals| of_reals(hash, reals))
        }
    }
}

/// Four independent lanes hide the latency of the multiplication.
#[inline]
fn absorb<T: Copy>(hash: u64, items: &[T], bits: impl Fn(T) -> u64) -> u64 {
    let (chunks, rest) = items.as_chunks::<4>();
    let mut lanes = [items.len() as u64; 4];
    for chunk in chunks {
        for (lane, &item) in lanes.iter_mut().zip(chunk) {
            *lane = mix(*lane, bits(item));
        }
    }
    lanes
        .into_iter()
        .chain(rest.iter().map(|&item| bits(item)))
        .fold(hash, mix)
}

/// Folding the full product lets a change in any bit, the sign included, reach all others.
#[inline]
pub(super) fn mix(hash: u64, word: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let product = u128::from(hash.wrapping_add(ODD) ^ word) * u128::from(ODD);
    product as u64 ^ (product >> 64) as u64
}
