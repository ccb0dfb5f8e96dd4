//! What a solver holds of its map.

use super::form::Form;
use crate::problem::AffineMap;
use crate::terms::Terms;

#[derive(Default)]
pub(in crate::solver) struct Mapped<'a> {
    pub map: AffineMap,
    /// Those on the outputs, which count from n.
    pub terms: Terms<'a>,
    /// The multipliers that the next solve starts from. Empty for zeros.
    pub start: Vec<f64>,
    /// That of the last solve.
    pub form: Option<Form>,
}

impl Mapped<'_> {
    pub(in crate::solver) fn new(map: AffineMap) -> Self {
        Self {
            map,
            ..Self::default()
        }
    }
}
