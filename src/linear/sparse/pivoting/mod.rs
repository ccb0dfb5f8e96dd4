//! Sparse LU with partial pivoting: the slowest of the sparse factorizations, and the safest.
//!
//! It factors the transpose, whose columns are the rows at hand, so "row" and "column" in this
//! folder are those of the transpose. It looks left, one panel of columns at a time, and finds the
//! fill as it arises. Each step is short, which faer's sparse LU does not offer.

mod factors;
mod lu;
mod strip;

pub(super) use lu::PivotingLu;
