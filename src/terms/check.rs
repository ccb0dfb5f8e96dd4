//! The checks on a term's data. Every error names the argument and the entry.

use crate::error::{Error, Result, bad_argument};
use crate::memory;

/// An array of a term's data, by its name. One that is absent reads as its default.
#[derive(Clone, Copy)]
pub(super) struct Data<'s> {
    name: &'static str,
    values: Option<&'s [f64]>,
}

impl<'s> Data<'s> {
    pub(super) fn new(
        name: &'static str,
        values: impl Into<Option<&'s [f64]>>,
        len: usize,
    ) -> Result<Self> {
        match values.into() {
            Some(values) if values.len() != len => Err(bad_argument!(
                "{name} has {} entries, but the term needs {len}",
                values.len()
            )),
            values => Ok(Self { name, values }),
        }
    }

    #[inline(always)]
    fn entry(&self, i: usize, default: f64, valid: fn(f64) -> bool, rule: &str) -> Result<f64> {
        let value = self.values.map_or(default, |values| values[i]);
        if valid(value) {
            Ok(value)
        } else {
            Err(self.refusal(i, value, rule))
        }
    }

    #[cold]
    fn refusal(&self, i: usize, value: f64, rule: &str) -> Error {
        bad_argument!("{}[{i}] is {value:?}, but must be {rule}", self.name)
    }

    /// A finite entry, by default zero.
    pub(super) fn finite(&self, i: usize) -> Result<f64> {
        self.entry(i, 0.0, f64::is_finite, "finite")
    }

    /// A copy of the finite entries of one block. It is empty where the array is absent.
    pub(super) fn finite_block(&self, block: usize, size: usize) -> Result<Vec<f64>> {
        let Some(values) = self.values else {
            return Ok(Vec::new());
        };
        let range = block * size..(block + 1) * size;
        range.clone().try_for_each(|i| self.finite(i).map(drop))?;
        memory::copied(&values[range], self.name)
    }

    /// A finite entry that is not negative, by default zero.
    pub(super) fn nonnegative(&self, i: usize) -> Result<f64> {
        let valid = |value| (0.0..f64::INFINITY).contains(&value);
        self.entry(i, 0.0, valid, "finite and not negative")
    }
}

/// The ends of an interval that is not empty, by default infinite.
#[inline]
pub(super) fn interval(lower: Data, upper: Data, i: usize) -> Result<(f64, f64)> {
    const INF: f64 = f64::INFINITY;
    let low = lower.entry(i, -INF, |value| value < INF, "a number or -inf")?;
    let high = upper.entry(i, INF, |value| value > -INF, "a number or inf")?;
    if low > high {
        let (lower, upper) = (lower.name, upper.name);
        return Err(bad_argument!(
            "{lower}[{i}] is {low:?}, which is above {upper}[{i}] = {high:?}"
        ));
    }
    Ok((low, high))
}

/// The number of unknowns in `blocks` blocks of `size`, which is at least `least`.
pub(super) fn unknowns(blocks: usize, size: usize, least: usize) -> Result<usize> {
    if size < least {
        return Err(bad_argument!(
            "size is {size}, but must be at least {least}"
        ));
    }
    blocks
        .checked_mul(size)
        .ok_or_else(|| bad_argument!("blocks times size overflows: {blocks} times {size}"))
}
