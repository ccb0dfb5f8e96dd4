//! What frames and borders add to K, whether that is dense or sparse.

use super::{Numbering, Parts};
use crate::error::Fault;
use crate::linear::crew::Pace;
use crate::terms::{Border, Frame, Subspace};

/// The frames in ascending order, with one of size one for each slot in use outside them.
pub(in crate::linear) fn all_frames<'s>(
    subspace: &'s Subspace,
    numbering: &'s Numbering,
) -> impl Iterator<Item = Frame<'s>> {
    let (mut frames, mut unknown) = (subspace.frames().peekable(), 0);
    std::iter::from_fn(move || {
        let first = *numbering.slots.get(unknown)? as usize;
        let lone = Frame {
            first,
            size: 1,
            rank: 1,
            right: &[1.0],
            left: &[1.0],
            coupling: &[],
        };
        let frame = frames.next_if(|frame| frame.first == first).unwrap_or(lone);
        unknown += frame.rank;
        Some(frame)
    })
}

/// Hands over the entries of shift · WᵀΓZ + H on a frame.
#[inline]
pub(in crate::linear) fn add_local_part(
    parts: Parts,
    frame: Frame,
    mut add: impl FnMut(usize, usize, f64),
    pace: &mut Pace,
) -> Result<(), Fault> {
    let Frame {
        first, size, rank, ..
    } = frame;
    for k in 0..rank {
        add(k, k, parts.subspace.curvature[first + k]);
    }
    if parts.shift == 0.0 && frame.coupling.is_empty() {
        return Ok(());
    }
    let metric = &parts.metric[first..][..size];
    for j in 0..rank {
        pace.spend(size * rank)?;
        let right = &frame.right[j * size..][..size];
        for i in 0..rank {
            let terms = frame.left[i * size..].iter().zip(right).zip(metric);
            let shifted = parts.shift * terms.map(|((w, z), gamma)| w * z * gamma).sum::<f64>();
            add(
                i,
                j,
                shifted + frame.coupling.get(i + j * rank).unwrap_or(&0.0),
            );
        }
    }
    Ok(())
}

/// The diagonal entry of a border's unknown. A border that touches no slot in use says nothing.
pub(super) fn corner_of(border: Border, numbering: &Numbering) -> f64 {
    let is_void = numbering.along(border).all(|(_, entry)| entry == 0.0);
    if is_void { -1.0 } else { -border.compliance }
}
