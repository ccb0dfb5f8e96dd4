//! Algebraic multigrid by plain aggregation, with two Krylov steps on each coarse level (Notay's
//! K-cycle). Its set-up costs about three cycles, so every matrix gets aggregates that fit it.

mod coarsening;
mod hierarchy;
mod smoother;

pub(super) use hierarchy::{Multigrid, suits};
