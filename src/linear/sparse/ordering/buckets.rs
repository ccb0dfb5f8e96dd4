//! The unknowns that are still to be eliminated, in lists by a key.

use crate::error::Result;
use crate::linear::indices::NONE;
use crate::memory;

pub(super) const WHAT: &str = "the ordering of a sparse matrix";

#[derive(Clone, Copy)]
struct Link {
    previous: u32,
    next: u32,
}

/// Within a list, the last to come is the first.
pub(super) struct Buckets {
    heads: Vec<u32>,
    links: Vec<Link>,
    /// No list with a smaller key has a member.
    least: usize,
}

impl Buckets {
    /// For `n` unknowns, with keys below `keys`.
    pub(super) fn new(n: usize, keys: usize) -> Result<Self> {
        Ok(Self {
            heads: memory::filled(keys, NONE, WHAT)?,
            links: memory::filled(
                n,
                Link {
                    previous: NONE,
                    next: NONE,
                },
                WHAT,
            )?,
            least: 0,
        })
    }

    #[inline]
    pub(super) fn insert(&mut self, unknown: u32, key: u32) {
        let next = std::mem::replace(&mut self.heads[key as usize], unknown);
        self.links[unknown as usize] = Link {
            previous: NONE,
            next,
        };
        if let Some(link) = self.links.get_mut(next as usize) {
            link.previous = unknown;
        }
        self.least = self.least.min(key as usize);
    }

    #[inline]
    pub(super) fn remove(&mut self, unknown: u32, key: u32) {
        let Link { previous, next } = self.links[unknown as usize];
        if let Some(link) = self.links.get_mut(next as usize) {
            link.previous = previous;
        }
        match self.links.get_mut(previous as usize) {
            Some(link) => link.next = next,
            None => self.heads[key as usize] = next,
        }
    }

    pub(super) fn pop_least(&mut self) -> Option<u32> {
        self.least += self.heads[self.least..]
            .iter()
            .position(|&head| head != NONE)?;
        let unknown = self.heads[self.least];
        self.remove(unknown, self.least as u32);
        Some(unknown)
    }
}
