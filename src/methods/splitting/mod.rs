//! The first-order methods of section 6.2.

mod douglas_rachford;
mod forward_backward;
pub(super) mod golden_ratio;
mod operator;
mod projection_proximal;

pub(super) use douglas_rachford::DouglasRachford;
pub(super) use forward_backward::ForwardBackward;
pub(super) use operator::{Patience, Stride, solve};
pub(super) use projection_proximal::ProjectionProximal;
