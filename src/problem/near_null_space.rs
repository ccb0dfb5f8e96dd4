//! The host's vectors that the Jacobian nearly annihilates, such as the rigid motions of a body.

use super::SparseMatrix;
use crate::error::{Result, bad_argument};
use crate::memory;

#[derive(Default)]
pub(crate) struct NearNullSpace {
    count: usize,
    vectors: Vec<f64>,
}

impl NearNullSpace {
    /// `vectors` is n × count and column-major.
    pub(crate) fn new(n: usize, count: usize, vectors: &[f64]) -> Result<Self> {
        if n.checked_mul(count) != Some(vectors.len()) {
            let len = vectors.len();
            return Err(bad_argument!(
                "vectors has {len} entries, not {n} x {count}"
            ));
        }
        if let Some(i) = vectors.iter().position(|entry| !entry.is_finite()) {
            let entry = vectors[i];
            return Err(bad_argument!("vectors[{i}] is {entry}, but must be finite"));
        }
        let vectors = memory::copied(vectors, "the near-null space")?;
        Ok(Self { count, vectors })
    }

    /// The same vectors in the unknowns that `matrix` makes of these.
    pub(crate) fn mapped(&self, matrix: &SparseMatrix) -> Result<Self> {
        let (size, what) = (matrix.rows(), "the near-null space");
        let mut vectors = memory::zeros(memory::area(size, self.count, what)?, what)?;
        for (vector, image) in self.vectors().zip(vectors.chunks_exact_mut(size.max(1))) {
            matrix.apply(vector, image);
        }
        Ok(Self {
            count: self.count,
            vectors,
        })
    }

    pub(crate) fn vectors(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        let n = self.vectors.len().checked_div(self.count).unwrap_or(0);
        self.vectors.chunks_exact(n.max(1))
    }
}
