//! A vector that is a slice of the one allocation of a solve.

use std::ops::{Deref, DerefMut};

/// One entry for each unknown. Unlike a bare `&mut [f64]`, a reference to it can be iterated.
#[derive(PartialEq)]
pub(crate) struct Vector<'w>(pub(super) &'w mut [f64]);

impl Deref for Vector<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.0
    }
}

impl DerefMut for Vector<'_> {
    fn deref_mut(&mut self) -> &mut [f64] {
        self.0
    }
}

impl<'v> IntoIterator for &'v Vector<'_> {
    type Item = &'v f64;
    type IntoIter = std::slice::Iter<'v, f64>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
