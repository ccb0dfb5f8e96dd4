//! Forms K on the slots in use, in the form that the Jacobian has.
//!
//! A border a aᵀ / c becomes one more unknown, [K a; aᵀ −c], which keeps a sparse matrix sparse and
//! holds for c = 0 too. Those unknowns come last.

mod assembler;
mod local;
mod numbering;
mod parts;
mod sparse;

pub(super) use assembler::Assembler;
pub(super) use local::{add_local_part, all_frames};
pub(super) use numbering::Numbering;
pub(super) use parts::Parts;
