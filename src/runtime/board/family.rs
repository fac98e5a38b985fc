//! A job and its sub-jobs, which have one age and one share between them.
//!
//! The founder's account stands for the family in the policy's queue, and the members take turns in
//! that seat. Further members run only as guests, on workers that would otherwise be idle.

use std::collections::VecDeque;
use std::mem;

use super::{Board, Job, Role};
use crate::policy::{Id, Nanos};

pub(super) struct Family {
    pub standing: Standing,
    pub waiting: VecDeque<Id>,
    members: usize,
    /// Guests' time that is not yet in the account.
    guest_time: Nanos,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    /// No member is waiting.
    Resting,
    /// At least one is.
    Queued,
    Seated {
        worker: usize,
    },
}

impl<J: Job> Board<J> {
    #[inline]
    pub(super) fn is_member(&self, id: Id) -> bool {
        self.jobs[id].head != id || self.jobs[id].family.is_some()
    }

    #[inline]
    pub(super) fn age_of(&self, id: Id) -> Nanos {
        let head = self.jobs[id].head;
        let guest_time = self.jobs[head].family.as_ref().map_or(0, |family| family.guest_time);
        self.jobs.age(head).saturating_add(guest_time)
    }

    pub(super) fn family_of(&mut self, member: Id) -> &mut Family {
        let head = self.jobs[member].head;
        self.jobs[head].family.as_mut().expect("a member's head has the family")
    }

    /// Adds a member to the family of the job on `worker`, and founds one if it has none.
    pub(super) fn adopt(&mut self, worker: usize) -> Option<Id> {
        let post = &self.posts[worker];
        let head =
            matches!(post.role, Role::Seated | Role::Guest).then(|| self.jobs[post.id].head)?;
        let family = self.jobs[head].family.get_or_insert_with(|| {
            let standing = Standing::Seated { worker };
            Box::new(Family { standing, waiting: VecDeque::new(), members: 1, guest_time: 0 })
        });
        family.members += 1;
        Some(head)
    }

    pub(super) fn queue_member(&mut self, now: Nanos, id: Id) {
        let head = self.jobs[id].head;
        self.members_waiting += 1;
        let family = self.family_of(id);
        family.waiting.push_back(id);
        match family.standing {
            Standing::Resting => {
                family.standing = Standing::Queued;
                let guest_time = mem::take(&mut family.guest_time);
                self.jobs.grow_outside(head, guest_time);
                self.submit(now, head);
            }
            Standing::Queued => {}
            Standing::Seated { worker } => {
                self.posts[worker].signal.limit(self.posts[worker].started + self.quantum);
            }
        }
    }

    /// The policy has chosen the family of `head`. Gives the member to run, and its deadline.
    pub(super) fn seat_member(
        &mut self,
        worker: usize,
        now: Nanos,
        head: Id,
        deadline: Nanos,
    ) -> (Id, Nanos) {
        let turn_ends = now + self.quantum;
        self.members_waiting -= 1;
        let family = self.family_of(head);
        family.standing = Standing::Seated { worker };
        let id = family.waiting.pop_front().expect("a queued family has a waiting member");
        (id, if family.waiting.is_empty() { deadline } else { deadline.min(turn_ends) })
    }

    /// Called only when the policy's queue is empty, so every family with a waiting member is seated.
    /// The youngest of them gets the worker.
    pub(super) fn choose_guest(&mut self) -> Option<Id> {
        if self.members_waiting == 0 {
            return None;
        }
        let is_crowded =
            |head: &Id| self.jobs[*head].family.as_ref().is_some_and(|f| !f.waiting.is_empty());
        let head = self.seated_heads().filter(is_crowded).min_by_key(|&head| self.age_of(head))?;
        self.members_waiting -= 1;
        self.guests += 1;
        self.family_of(head).waiting.pop_front()
    }

    pub(super) fn seated_heads(&self) -> impl Iterator<Item = Id> {
        let seated = self.posts.iter().filter(|post| post.role == Role::Seated);
        seated.map(|post| self.jobs[post.id].head)
    }

    pub(super) fn stop_member(
        &mut self,
        now: Nanos,
        id: Id,
        role: Role,
        ran: Nanos,
        is_ready: bool,
    ) {
        let head = self.jobs[id].head;
        if role == Role::Guest {
            self.guests -= 1;
            self.jobs.count_busy(self.age_of(id), ran);
            self.family_of(id).guest_time += ran;
        }
        if is_ready {
            self.queue_member(now, id);
        }
        if role == Role::Seated {
            let guest_time = mem::take(&mut self.family_of(id).guest_time);
            self.jobs.grow_stopped(head, guest_time);
            self.requeue_family(head);
        }
    }

    /// Queues a family that the dispatcher has stopped, or lets it rest if no member is waiting.
    pub(super) fn requeue_family(&mut self, head: Id) {
        let family = self.family_of(head);
        if family.waiting.is_empty() {
            family.standing = Standing::Resting;
            self.jobs.leave(head);
        } else {
            family.standing = Standing::Queued;
            self.jobs.requeue(head);
        }
    }

    pub(super) fn remove_member(&mut self, id: Id) {
        let head = self.jobs[id].head;
        let family = self.family_of(id);
        family.members -= 1;
        if family.members == 0 {
            self.jobs.close(head);
        } else if id == head {
            self.jobs[id].waker = None;
        }
        if id != head {
            self.jobs.close(id);
        }
    }
}
