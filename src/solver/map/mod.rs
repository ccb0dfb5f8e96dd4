//! Terms on the outputs y = A x + b of a map.
//!
//! A solve poses an inner problem that has no map, and hands it to a solver of its own. Each row of
//! that problem is a row or an output of the host's, so its verdict is the host's too.

mod elimination;
mod form;
mod multipliers;
mod state;

pub(super) use elimination::eliminate;
pub(super) use form::{Form, Statement};
pub(super) use multipliers::add_multipliers;
pub(super) use state::Mapped;
