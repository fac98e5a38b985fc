//! A job and its sub-jobs, which have one age and one share between them.
//!
//! The members take turns in their leader's place in the queue. Further members only *backfill*: they
//! run on workers that would otherwise be idle.

use super::job::Group;
use super::{JobState, Link, Role, Schedule};
use crate::policy::Id;

impl<L: Link> Schedule<L> {
    /// The job that would run if this account had a turn.
    #[inline(always)]
    pub(super) fn first_waiting(&self, leader: Id) -> Option<Id> {
        let job = &self.jobs[leader];
        match &job.group {
            None => (job.state == JobState::Waiting).then_some(leader),
            Some(group) => group.waiting.first().map(|&(_, id)| id),
        }
    }

    /// The opposite of [`enqueue`](Self::enqueue). The caller gives the job its next state.
    #[inline(always)]
    pub(super) fn dequeue(&mut self, id: Id) {
        self.waiting -= 1;
        let (leader, queued_at) = (self.jobs[id].leader, self.jobs[id].queued_at);
        if let Some(group) = &mut self.jobs[leader].group {
            group.waiting.remove(&(queued_at, id));
        }
    }

    /// Adds a member to the group of a running job, and founds one if it has none. Gives the leader.
    pub(super) fn adopt(&mut self, parent: Id) -> Id {
        let leader = self.jobs[parent].leader;
        let job = &mut self.jobs[leader];
        let ready = usize::from(job.is_counted);
        job.group.get_or_insert_with(|| Box::new(Group { ready, ..Group::default() })).members += 1;
        leader
    }

    /// Called only when the queue is empty, so every group with a waiting member is running. The
    /// youngest of them gets the worker.
    pub(super) fn choose_backfill(&self) -> Option<Id> {
        if self.waiting == 0 {
            return None;
        }
        let in_order = self.workers.iter().filter(|worker| worker.role == Role::InOrder);
        let members = in_order.filter_map(|worker| self.first_waiting(self.jobs[worker.id].leader));
        members.min_by_key(|&id| self.age_of(id))
    }

    /// Forgets a sub-job that has ended.
    pub(super) fn remove_member(&mut self, id: Id, leader: Id) {
        self.jobs.close(id);
        self.jobs[leader].group.as_mut().expect("a sub-job's leader has the group").members -= 1;
    }
}
