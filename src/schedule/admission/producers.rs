//! Jobs that wait for room for a sub-job.

use super::Request;
use crate::schedule::{Link, Phase, Schedule, Ticket};

impl<L: Link> Schedule<L> {
    /// After a refusal: if the job was to be a sub-job, has `waker` woken when it would fit, and
    /// gives a number for [`end_wait`](Self::end_wait). For any other job the caller must watch
    /// [`room`](Self::room).
    pub fn hold_back(&mut self, request: &Request, waker: &L::Waker) -> Option<u64> {
        let id = self.resolve(request).relative?;
        let ticket = Ticket { arrival: self.jobs.account(id).arrival, id };
        self.admission.waits += 1;
        self.admission.producers.insert(self.admission.waits, (ticket, waker.clone()));
        // Room may have come, or shutdown, since the refusal.
        match self.phase {
            Phase::Cancelling => self.release_producers(),
            _ => self.release_a_producer(),
        }
        Some(self.admission.waits)
    }

    /// A producer no longer waits, and any room that it was woken for goes to the next. The waker is
    /// for the caller to drop, once it holds no lock.
    pub fn end_wait(&mut self, number: u64) -> Option<L::Waker> {
        let unwoken = self.admission.producers.remove(&number);
        self.release_a_producer();
        unwoken.map(|(_, waker)| waker)
    }

    pub(in crate::schedule) fn release_producers(&mut self) {
        let producers = std::mem::take(&mut self.admission.producers);
        self.wakes.extend(producers.into_values().map(|(_, waker)| waker));
    }

    /// Wakes the first producer that has room, or whose job has ended and left it to another.
    #[cold]
    pub(super) fn release_a_producer(&mut self) {
        let limit = self.limit_in_force(true).unwrap_or(usize::MAX);
        let has_room = |id| {
            self.ready_before(Some(id), Some(id)) < limit
                || self.is_owed_room(self.tenant_key(id), Some(id), Some(id), limit)
        };
        let mut producers = self.admission.producers.iter();
        let first =
            producers.find(|&(_, &(ticket, _))| !self.is_alive(ticket) || has_room(ticket.id));
        if let Some((&number, _)) = first {
            self.wakes.extend(self.admission.producers.remove(&number).map(|(_, waker)| waker));
        }
    }
}
