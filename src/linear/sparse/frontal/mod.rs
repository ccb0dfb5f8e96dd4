//! Multifrontal Cholesky and LU on a [`Tree`]. LU pivots only among the pivots of one front, so the
//! structure is known ahead and serves every matrix of the pattern.

mod factors;
mod job;
mod panels;
mod partial;
mod substitution;
mod worker;

pub(in crate::linear) use factors::Frontal;
pub(super) use job::Job;
