//! What the run queues know about one job.

use super::{Links, Nanos};

/// Names an account, from when it is opened until it is closed.
pub(crate) type Id = u32;

/// A job's standing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Account {
    /// Where the job stands in its queue; each queue gives it its own meaning.
    pub(super) key: Key,
    /// The order of first arrival, which breaks every tie.
    pub arrival: u64,
    pub age: Nanos,
    /// The expected size, or zero if none was given.
    pub estimate: Nanos,
    pub(super) links: Links,
    pub tenant: u32,
    pub class: u16,
    pub level: u16,
    /// How many steps the job's turn is short of a quantum, in a queue that shares by weight.
    pub(super) short_by: u8,
    /// An exempt job's age stands still. It still pays for its share.
    pub exempt: bool,
    /// Under PSBS: the job has finished in the emulated queue.
    pub(super) late: bool,
    pub(super) place: Place,
}

/// The part of its queue that a waiting job is in, so that it can be taken out with no search.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Place {
    /// Among equals that take turns.
    #[default]
    Round,
    /// Among those that came in the order in which they are to run.
    InOrder,
    Sorted,
}

impl Account {
    pub fn new(class: u16, estimate: Option<Nanos>) -> Self {
        // Zero means none, so an estimate of nothing becomes the least that is one.
        Self { class, estimate: estimate.map_or(0, |size| size.max(1)), ..Self::default() }
    }

    /// Adds to the age. The level is put right when the job is next submitted.
    #[inline]
    pub fn grow(&mut self, time: Nanos) {
        if !self.exempt {
            self.age = self.age.saturating_add(time);
        }
    }

    /// Forgets where it stood in a queue, and any debt with that.
    pub fn forget_place(&mut self) {
        (self.key, self.level, self.late) = (Key(0), 0, false);
    }

    pub(super) fn key(&self) -> u128 {
        self.key.0
    }

    pub fn set_key(&mut self, key: u128) {
        self.key = Key(key);
    }

    /// The smallest runs first.
    pub fn order(&self) -> (u128, u64) {
        (self.key(), self.arrival)
    }
}

/// 128 bits hold centuries of virtual time at the lightest weight. Packing saves padding.
#[derive(Debug, Clone, Copy, Default)]
#[repr(Rust, packed(8))]
pub(super) struct Key(u128);
