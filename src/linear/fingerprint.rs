//! Tells that a matrix is the one last factored, without keeping a copy.

use faer::Par;

use super::sharing::{reduce_shared, stride};
use crate::hash::{absorb, mix};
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

/// Adds an array to a fingerprint, on these threads.
pub(super) fn fingerprint_reals(hash: u64, reals: &[f64], par: Par) -> u64 {
    let parts = reals.chunks(stride(par, reals.len()));
    mix(
        hash,
        reduce_shared(par, parts, &|part| absorb(0, part, f64::to_bits), |a, b| {
            mix(mix(1, a), b)
        }),
    )
}
