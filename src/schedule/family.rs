//! A job and its sub-jobs, which have one age and one share between them.
//!
//! The members take turns in their head's place in the queue. Further members run only as guests,
//! on workers that would otherwise be idle.

use std::collections::BTreeSet;

use super::{Link, Role, Schedule, State};
use crate::policy::{Id, Nanos};

#[derive(Default)]
pub(super) struct Family {
    /// By when each began to wait.
    pub waiting: BTreeSet<(Nanos, Id)>,
    /// The sub-jobs that have not ended.
    pub members: usize,
    /// The members that count toward the limit on ready jobs, the head among them.
    pub ready: usize,
}

impl<L: Link> Schedule<L> {
    /// The job that would run if this account had a turn.
    #[inline(always)]
    pub(super) fn first_waiting(&self, head: Id) -> Option<Id> {
        let record = &self.jobs[head];
        match &record.family {
            None => (record.state == State::Waiting).then_some(head),
            Some(family) => family.waiting.first().map(|&(_, id)| id),
        }
    }

    /// The opposite of [`enqueue`](Self::enqueue). The caller gives the job its next state.
    #[inline(always)]
    pub(super) fn dequeue(&mut self, id: Id) {
        self.waiting -= 1;
        let (head, queued_at) = (self.jobs[id].head, self.jobs[id].queued_at);
        if let Some(family) = &mut self.jobs[head].family {
            family.waiting.remove(&(queued_at, id));
        }
    }

    /// Adds a member to the family of a running job, and founds one if it has none. Gives the head.
    pub(super) fn adopt(&mut self, parent: Id) -> Id {
        let head = self.jobs[parent].head;
        let record = &mut self.jobs[head];
        let ready = usize::from(record.is_counted);
        record
            .family
            .get_or_insert_with(|| Box::new(Family { ready, ..Family::default() }))
            .members += 1;
        head
    }

    /// Called only when the queue is empty, so every family with a waiting member is running. The
    /// youngest of them gets the worker.
    pub(super) fn choose_guest(&self) -> Option<Id> {
        if self.waiting == 0 {
            return None;
        }
        let chosen = self.workers.iter().filter(|worker| worker.role == Role::Chosen);
        let guests = chosen.filter_map(|worker| self.first_waiting(self.jobs[worker.id].head));
        guests.min_by_key(|&id| self.age_of(id))
    }

    /// Frees the record of a sub-job that has ended.
    pub(super) fn remove_member(&mut self, id: Id, head: Id) {
        self.jobs.close(id);
        self.jobs[head].family.as_mut().expect("a sub-job's head has the family").members -= 1;
    }
}
