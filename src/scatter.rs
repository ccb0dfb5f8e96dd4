//! Draws for probes and restarts. They have no state, so that a solve gives the same bits each time.

/// A fixed sequence that looks random, in (−1, 1).
pub(crate) fn scatter(index: u64) -> f64 {
    let mut bits = index.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ (bits >> 31)).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    bits ^= bits >> 29;
    (bits as i64 as f64 + 0.5) / -(i64::MIN as f64)
}
