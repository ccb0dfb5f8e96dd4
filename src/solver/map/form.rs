//! How a problem with a map is stated without one.

use std::rc::Rc;

use crate::problem::{AffineMap, SparseMatrix, Substitution};
use crate::terms::Terms;

pub(super) const WHAT: &str = "the problem with a map";

/// What the host has stated, apart from f. Output k counts as unknown n + k.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Statement<'s, 'a> {
    pub n: usize,
    pub map: &'s AffineMap,
    pub on_unknowns: &'s Terms<'a>,
    pub on_outputs: &'s Terms<'a>,
}

/// The inner unknowns w, and how they stand to the host's.
pub(in crate::solver) struct Form {
    pub substitution: Rc<Substitution>,
    /// For each inner unknown and its row: the host's unknown, or n + k for output k.
    pub owners: Vec<u32>,
    /// For each output: the inner unknown that is minus its multiplier, if there are such unknowns.
    pub forces: Vec<u32>,
    /// The terms that serve as they are: their first unknown for the host, and here.
    pub loans: Vec<(usize, usize)>,
}

impl Form {
    pub(in crate::solver) fn basis(&self) -> &SparseMatrix {
        &self.substitution.basis
    }

    pub(in crate::solver) fn size(&self) -> usize {
        self.owners.len()
    }

    /// Takes the entries of the host's unknowns from an inner vector. Those that an output has
    /// replaced get the value `elsewhere`.
    pub(in crate::solver) fn pick_unknowns(
        &self,
        values: impl Iterator<Item = f64>,
        elsewhere: f64,
        out: &mut [f64],
    ) {
        out.fill(elsewhere);
        for (&owner, value) in self.owners.iter().zip(values) {
            if let Some(out) = out.get_mut(owner as usize) {
                *out = value;
            }
        }
    }

    pub(in crate::solver) fn has_multipliers(&self) -> bool {
        !self.forces.is_empty()
    }
}
