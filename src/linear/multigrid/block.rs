//! The small dense matrices that couple two nodes.

/// What all parts of multigrid call their memory.
pub(super) const WHAT: &str = "the multigrid hierarchy";

/// Row after row.
pub(super) type Block<const R: usize, const C: usize> = [[f64; C]; R];

/// A pivot that elimination has cut to this share of its diagonal entry is rounding.
const VOID: f64 = 1e-13;

/// out += a b.
#[inline(always)]
pub(super) fn add_product<const R: usize, const K: usize, const C: usize>(
    out: &mut Block<R, C>,
    a: &Block<R, K>,
    b: &Block<K, C>,
) {
    // With one store at the end, `b` need not be read again for each row.
    let mut sums = *out;
    for (sums, a) in sums.iter_mut().zip(a) {
        for (factor, b) in a.iter().zip(b) {
            (0..C).for_each(|j| sums[j] += factor * b[j]);
        }
    }
    *out = sums;
}

#[inline(always)]
pub(super) fn product<const R: usize, const K: usize, const C: usize>(
    a: &Block<R, K>,
    b: &Block<K, C>,
) -> Block<R, C> {
    // Adding to −0 changes nothing, so the compiler leaves it out.
    let mut out = [[-0.0; C]; R];
    add_product(&mut out, a, b);
    out
}

#[inline(always)]
pub(super) fn apply<const R: usize, const C: usize>(a: &Block<R, C>, v: &[f64; C]) -> [f64; R] {
    std::array::from_fn(|i| (0..C).fold(-0.0, |sum, j| sum + a[i][j] * v[j]))
}

#[inline(always)]
pub(super) fn transposed<const R: usize, const C: usize>(a: &Block<R, C>) -> Block<C, R> {
    std::array::from_fn(|j| std::array::from_fn(|i| a[i][j]))
}

/// `None` unless the pivots are positive. Where one vanishes, as for a component that is held, its
/// row and column are zero.
#[inline]
pub(super) fn inverse<const D: usize>(block: &Block<D, D>) -> Option<Block<D, D>> {
    let mut a = *block;
    for k in 0..D {
        let pivot = std::mem::replace(&mut a[k][k], 1.0);
        let is_void = pivot.abs() <= VOID * block[k][k];
        let scale = if is_void { 0.0 } else { pivot.recip() };
        if !(scale >= 0.0 && scale.is_finite()) {
            return None;
        }
        let row = a[k].map(|entry| scale * entry);
        for other in &mut a {
            let factor = std::mem::take(&mut other[k]);
            (0..D).for_each(|j| other[j] -= factor * row[j]);
        }
        a[k] = row;
    }
    Some(a)
}
