//! When an arrangement is chosen, and for how long it is in force.

use super::choice::Choice;
use super::graph::Given;
use super::inspection::is_in_good_order;
use super::pairing::{Role, WHAT};
use super::presentation::Arranged;
use crate::error::{Fault, Result};
use crate::memory::refill;
use crate::problem::clock::Watch;
use crate::problem::entries::Entries;

#[derive(Default, Clone, Copy, PartialEq)]
enum State {
    /// The host's own.
    #[default]
    Host,
    /// To be chosen from the next Jacobian.
    Invited,
    InForce,
    /// Chosen by the last solve, but the problem is shown in the host's way again.
    Suspended,
}

#[derive(Default)]
pub(crate) struct Arrangement {
    state: State,
    roles: Vec<Role>,
    diagonal: Vec<f64>,
    /// A problem in good order never needs it.
    work: Option<Box<(Arranged, Choice)>>,
}

impl Arrangement {
    /// Asks for one to be chosen from the next Jacobian, for the roles that `assign` writes.
    pub(crate) fn invite(&mut self, n: usize, assign: impl FnOnce(&mut [Role])) -> Result<()> {
        refill(&mut self.roles, n, Role::Free, WHAT)?;
        assign(&mut self.roles);
        if self.roles.contains(&Role::Free) {
            self.state = State::Invited;
        }
        Ok(())
    }

    pub(in crate::problem) fn is_invited(&self) -> bool {
        self.state == State::Invited
    }

    /// Puts one in force, unless the host's is as good. `offset` is that of affine data.
    pub(in crate::problem) fn choose(
        &mut self,
        entries: &Entries,
        offset: Option<&[f64]>,
        watch: &dyn Watch,
    ) -> Result<(), Fault> {
        self.state = State::Host;
        let Some(matrix) = &entries.matrix else {
            return Ok(());
        };
        let given = Given {
            matrix,
            roles: &self.roles,
            is_constant: offset.is_some(),
            gaps: entries.gaps(),
            watch,
        };
        refill(&mut self.diagonal, entries.n, 0.0, WHAT)?;
        if is_in_good_order(given, entries.is_symmetric, &mut self.diagonal) {
            return Ok(());
        }
        let (arranged, choice) = &mut **self.work.get_or_insert_default();
        arranged.find_diagonal(given.is_constant, entries)?;
        choice.make(given, &arranged.has_diagonal, &mut arranged.pairing)?;
        if !arranged.pairing.is_the_hosts() {
            arranged.present(entries, matrix, offset, watch)?;
            self.state = State::InForce;
        }
        Ok(())
    }

    /// A new solve depends on no earlier one.
    pub(crate) fn forget(&mut self) {
        self.state = State::Host;
    }

    /// Shows the problem in the host's way, and takes `f`, which may be empty, along.
    pub(crate) fn suspend(&mut self, f: &mut [f64]) {
        self.restore(f);
        self.state = match self.state {
            State::InForce | State::Suspended => State::Suspended,
            State::Host | State::Invited => State::Host,
        };
    }

    /// Undoes [`Self::suspend`].
    pub(crate) fn resume(&mut self, f: &mut [f64]) {
        if self.state == State::Suspended {
            self.state = State::InForce;
            self.arrange(f);
        }
    }

    /// Takes a vector by rows from the host's order and signs into those in force.
    #[inline]
    pub(crate) fn arrange(&self, values: &mut [f64]) {
        if let Some(arranged) = self.in_force() {
            arranged.arrange(values);
        }
    }

    /// The inverse of [`Self::arrange`], for values of f and for weights of its rows alike.
    pub(crate) fn restore(&self, values: &mut [f64]) {
        if let Some(arranged) = self.in_force().filter(|_| !values.is_empty()) {
            values.copy_from_slice(&arranged.restored(values));
        }
    }

    #[inline]
    pub(in crate::problem) fn in_force(&self) -> Option<&Arranged> {
        let work = self
            .work
            .as_deref()
            .filter(|_| self.state == State::InForce);
        work.map(|work| &work.0)
    }

    pub(in crate::problem) fn in_force_mut(&mut self) -> Option<&mut Arranged> {
        let work = (self.work.as_deref_mut()).filter(|_| self.state == State::InForce);
        work.map(|work| &mut work.0)
    }
}
