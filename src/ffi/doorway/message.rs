//! Text for the host, at an address that stays valid as long as its owner does.

use libc::c_char;
use std::cell::Cell;

use std::io::Write;

pub(super) struct Message<const CAPACITY: usize = 1024>(Cell<[u8; CAPACITY]>);

impl<const CAPACITY: usize> Message<CAPACITY> {
    pub(super) const fn new() -> Self {
        Self(Cell::new([0; CAPACITY]))
    }

    pub(super) fn as_ptr(&self) -> *const c_char {
        self.0.as_ptr().cast()
    }

    /// Adds `base` to every number in square brackets. What does not fit is cut off.
    pub(super) fn set(&self, text: &str, base: usize) {
        if text.is_empty() {
            return Cell::<[u8]>::as_slice_of_cells(&self.0)[0].set(0);
        }
        let mut bytes = [0; CAPACITY];
        let mut room = &mut bytes[..CAPACITY - 1];
        for piece in text.split_inclusive('[') {
            let numbered = (piece.split_once(']'))
                .and_then(|(number, rest)| Some((number.parse::<usize>().ok()?, rest)));
            // The only failure is a full buffer.
            let _ = match numbered {
                Some((number, rest)) => write!(room, "{}]{rest}", number.saturating_add(base)),
                None => room.write_all(piece.as_bytes()),
            };
        }
        if let Err(cut) = str::from_utf8(&bytes) {
            bytes[cut.valid_up_to()] = 0;
        }
        self.0.set(bytes);
    }
}
