//! K, or its transpose.

/// Whether a system is solved with K or with its transpose.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Orientation {
    Forward,
    Adjoint,
}

impl Orientation {
    /// The pair as it is, or swapped for the adjoint.
    pub(super) fn arrange<T>(self, first: T, second: T) -> (T, T) {
        match self {
            Self::Forward => (first, second),
            Self::Adjoint => (second, first),
        }
    }
}
