//! A fast hash of arrays. Two that differ share it by a chance of about 2⁻⁶⁴.

/// Four independent lanes hide the latency of the multiplication.
#[inline]
pub(crate) fn absorb<T: Copy>(hash: u64, items: &[T], bits: impl Fn(T) -> u64) -> u64 {
    let (chunks, rest) = items.as_chunks::<4>();
    let mut lanes = [items.len() as u64; 4];
    for chunk in chunks {
        for (lane, &item) in lanes.iter_mut().zip(chunk) {
            *lane = mix(*lane, bits(item));
        }
    }
    lanes
        .into_iter()
        .chain(rest.iter().map(|&item| bits(item)))
        .fold(hash, mix)
}

/// Folding the full product lets a change in any bit, the sign included, reach all others.
#[inline]
pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let product = u128::from(hash.wrapping_add(ODD) ^ word) * u128::from(ODD);
    product as u64 ^ (product >> 64) as u64
}
