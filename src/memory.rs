//! Allocation that fails with an error. A plain `vec!` aborts, which would take the host down.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};

use crate::error::{Error, Result};
use crate::machine;

/// Asking the system takes a ten-thousandth as long as filling this many bytes.
const LARGE: usize = 1 << 28;

/// Refuses a large amount that the machine does not have. Linux grants more than that, and kills
/// the process once it is used.
#[cold]
pub(crate) fn check_available(bytes: f64, what: &str) -> Result<()> {
    let is_short = bytes >= LARGE as f64 && machine::free_bytes().is_some_and(|free| bytes > free);
    if is_short {
        Err(too_large(bytes, what))
    } else {
        Ok(())
    }
}

/// Makes room for `len` items in all. `what` names the array in the error.
#[inline]
pub(crate) fn reserve<T>(items: &mut Vec<T>, len: usize, what: &str) -> Result<()> {
    if len > items.capacity() && len.saturating_mul(size_of::<T>()) >= LARGE {
        check_available((len - items.len()) as f64 * size_of::<T>() as f64, what)?;
    }
    items
        .try_reserve(len.saturating_sub(items.len()))
        .map_err(|_| too_large(len as f64 * size_of::<T>() as f64, what))
}

/// Makes `items` hold `len` copies of `value`, in its old allocation where that is large enough.
#[inline]
pub(crate) fn refill<T: Clone>(items: &mut Vec<T>, len: usize, value: T, what: &str) -> Result<()> {
    items.clear();
    reserve(items, len, what)?;
    items.resize(len, value);
    Ok(())
}

#[inline]
pub(crate) fn push<T>(items: &mut Vec<T>, item: T, what: &str) -> Result<()> {
    reserve(items, items.len() + 1, what)?;
    items.push(item);
    Ok(())
}

pub(crate) fn filled<T: Clone>(len: usize, value: T, what: &str) -> Result<Vec<T>> {
    let mut items = Vec::new();
    refill(&mut items, len, value, what)?;
    Ok(items)
}

pub(crate) fn zeros(len: usize, what: &str) -> Result<Vec<f64>> {
    filled(len, 0.0, what)
}

pub(crate) fn copied<T: Clone>(source: &[T], what: &str) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve(&mut items, source.len(), what)?;
    items.extend_from_slice(source);
    Ok(items)
}

/// Working memory for one of faer's routines, in `buffer` if that is large enough.
pub(crate) fn stack(buffer: &mut Option<MemBuffer>, need: StackReq) -> Result<&mut MemStack> {
    buffer.take_if(|old| !MemStack::new(old).can_hold(need));
    let enough = buffer.take().map_or_else(|| MemBuffer::try_new(need), Ok);
    let failed = |_| too_large(need.size_bytes() as f64, "a factorization's workspace");
    Ok(MemStack::new(buffer.insert(enough.map_err(failed)?)))
}

/// The number of entries of a `rows` × `columns` array of doubles.
pub(crate) fn area(rows: usize, columns: usize, what: &str) -> Result<usize> {
    rows.checked_mul(columns)
        .ok_or_else(|| too_large(rows as f64 * columns as f64 * 8.0, what))
}

#[cold]
pub(crate) fn too_large(bytes: f64, what: &str) -> Error {
    let mebibytes = bytes / f64::from(1 << 20);
    Error::Memory(format!("not enough memory for {what} ({mebibytes:.1} MiB)"))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn more_than_is_free_is_refused_without_asking_the_allocator() {
        let free = machine::free_bytes().unwrap();
        assert_eq!(check_available(free / 2.0, "the factors"), Ok(()));
        let refusal = check_available(2.0 * free + LARGE as f64, "the factors").unwrap_err();
        assert!(refusal.to_string().contains("memory for the factors"));
    }
}
