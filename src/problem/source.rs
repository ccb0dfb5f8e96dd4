//! The forms in which a host can give the Jacobian.

use std::cell::RefCell;

use super::callback::VectorCallback;
use crate::error::Reply;

/// Takes x, and writes the sparse values, U and V.
type LowRankCallback<'a> = Box<dyn FnMut(&[f64], &mut [f64], &mut [f64], &mut [f64]) -> Reply + 'a>;

/// What the host gave for the Jacobian of a callback f.
#[derive(Default)]
pub(crate) enum Source<'a> {
    /// Differences: products across processes, else colored where there is a pattern, else dense.
    #[default]
    Absent,
    DenseDifferences,
    SparseDifferences,
    Dense(RefCell<VectorCallback<'a>>),
    /// The pattern's matrix plus U Vᵀ of this rank, which may be zero.
    Sparse(usize, RefCell<LowRankCallback<'a>>),
    /// A sparse one that was written for an earlier pattern.
    Retired,
    Products(HostProducts<'a>),
}

/// Takes x and v, and writes a product with v.
pub(crate) type ProductCallback<'a> = Box<dyn FnMut(&[f64], &[f64], &mut [f64]) -> Reply + 'a>;

#[derive(Default)]
pub(crate) struct HostProducts<'a> {
    /// `None` stands for differences of f.
    pub product: Option<RefCell<ProductCallback<'a>>>,
    pub transpose: Option<RefCell<ProductCallback<'a>>>,
    pub diagonal: Option<RefCell<VectorCallback<'a>>>,
}

impl<'a> Source<'a> {
    pub(super) fn products(&self) -> Option<&HostProducts<'a>> {
        match self {
            Self::Products(host) => Some(host),
            _ => None,
        }
    }
}
