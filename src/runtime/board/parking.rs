//! Jobs that wait for something other than a worker.

use std::mem;
use std::task::Waker;

use slab::Slab;

use super::{Board, Job, Ready, Ticket};
use crate::policy::{Account, Nanos};

/// A job takes a slot when it first parks, and keeps it until it ends.
pub(super) struct Parking<J> {
    slots: Slab<Slot<J>>,
}

struct Slot<J> {
    /// Lets shutdown reach a job that nobody else would wake. `None` while the slot is only reserved.
    waker: Option<Waker>,
    state: State<J>,
}

enum State<J> {
    /// The job is queued or running.
    Away,
    /// The job was woken after its poll ended, but before its worker could park it.
    WokenEarly(J),
    /// Until the wake, `ticket.parked` has the moment of parking taken off it.
    Parked { ticket: Ticket, account: Option<Account> },
}

impl<J> Parking<J> {
    pub fn new() -> Self {
        Self { slots: Slab::new() }
    }

    pub fn reserve(&mut self) -> u32 {
        self.slots.insert(Slot { waker: None, state: State::Away }) as u32
    }

    pub fn occupy(&mut self, slot: u32, waker: Waker) {
        self.slots[slot as usize].waker = Some(waker);
    }

    /// The job has ended, so dropping its waker runs none of its code.
    pub fn vacate(&mut self, slot: u32) {
        self.slots.remove(slot as usize);
    }

    /// Parks the job, or gives it back if it has been woken already.
    #[inline]
    pub fn park(&mut self, now: Nanos, mut ticket: Ticket, account: Option<Account>) -> Option<J> {
        let state = &mut self.slots[ticket.slot as usize].state;
        if let State::WokenEarly(job) = mem::replace(state, State::Away) {
            return Some(job);
        }
        ticket.parked = ticket.parked.wrapping_sub(now);
        *state = State::Parked { ticket, account };
        None
    }

    pub fn waker(&self, slot: u32) -> Option<Waker> {
        self.slots[slot as usize].waker.clone()
    }

    pub fn wakers(&self) -> Vec<Waker> {
        self.slots.iter().filter_map(|(_, slot)| slot.waker.clone()).collect()
    }

    pub fn accounts(&mut self) -> impl Iterator<Item = &mut Account> {
        self.slots.iter_mut().filter_map(|(_, slot)| match &mut slot.state {
            State::Parked { account, .. } => account.as_mut(),
            State::Away | State::WokenEarly(_) => None,
        })
    }
}

impl<J: Job> Board<J> {
    /// Takes back a job whose last poll was pending and did not wake it.
    #[inline]
    pub fn wake(&mut self, now: Nanos, slot: u32, job: J) {
        let state = &mut self.parking.slots[slot as usize].state;
        let State::Parked { mut ticket, account } = mem::replace(state, State::Away) else {
            *state = State::WokenEarly(job);
            return;
        };
        // Negative if the waker's clock is behind the worker's.
        ticket.parked = ticket.parked.wrapping_add(now).cast_signed().max(0).cast_unsigned();
        self.make_ready(now, Ready { job, ticket }, account);
    }
}
