//! A job and its sub-jobs, which have one age and one share between them.
//!
//! The family holds one claim in the policy's queue, and its members take turns in that seat.
//! Further members run only as guests, on workers that would otherwise be idle.

use std::collections::VecDeque;
use std::mem;

use super::{Assignment, Board, Claim, Job, NONE, Ready, Role};
use crate::policy::{Account, Nanos};

pub(super) struct Family<J> {
    /// The account, while the family is neither queued nor seated. Then no member is waiting.
    pub resting: Option<Account>,
    /// Not empty while the family is queued.
    pub waiting: VecDeque<Ready<J>>,
    members: usize,
    seat: Option<usize>,
    /// The family's age when it was last seen, with `guest_time` added.
    age: Nanos,
    /// Guests' time that is not yet in the account.
    guest_time: Nanos,
}

impl<J: Job> Board<J> {
    /// Adds a member to the family of the job on `worker`, and founds one if it has none.
    pub(super) fn adopt(&mut self, worker: usize) -> Option<u32> {
        let turn = self.posts[worker].turn.as_mut().filter(|turn| turn.role != Role::Doomed)?;
        if turn.ticket.family == NONE {
            turn.ticket.family = self.families.insert(Family {
                resting: None,
                waiting: VecDeque::new(),
                members: 1,
                seat: Some(worker),
                age: self.dispatcher.age_on(worker),
                guest_time: 0,
            }) as u32;
        }
        self.families[turn.ticket.family as usize].members += 1;
        Some(turn.ticket.family)
    }

    pub(super) fn queue_member(&mut self, now: Nanos, ready: Ready<J>) {
        let id = ready.ticket.family;
        let family = &mut self.families[id as usize];
        family.waiting.push_back(ready);
        self.members_waiting += 1;
        if let Some(mut account) = family.resting.take() {
            account.grow(mem::take(&mut family.guest_time));
            return self.submit(now, account, Claim::Family(id));
        }
        if let Some(post) = family.seat.map(|worker| &self.posts[worker])
            && let Some(turn) = &post.turn
        {
            post.signal.limit(turn.started + self.quantum);
        }
    }

    pub(super) fn start_member(
        &mut self,
        worker: usize,
        now: Nanos,
        id: u32,
        age: Nanos,
        mut deadline: Nanos,
    ) -> Assignment<J> {
        let family = &mut self.families[id as usize];
        let ready = family.waiting.pop_front().expect("a queued family has a waiting member");
        self.members_waiting -= 1;
        family.seat = Some(worker);
        family.age = age.saturating_add(family.guest_time);
        let age = family.age;
        if !family.waiting.is_empty() {
            deadline = deadline.min(now + self.quantum);
        }
        self.begin(worker, now, Role::Seated, ready, age, deadline)
    }

    /// Called only when the policy's queue is empty, so every family with a waiting member is seated.
    /// The youngest of them gets the worker.
    pub(super) fn start_guest(&mut self, worker: usize, now: Nanos) -> Option<Assignment<J>> {
        if self.members_waiting == 0 {
            return None;
        }
        let seated = self.posts.iter().filter_map(|post| post.turn.as_ref());
        let crowded = seated
            .filter_map(|turn| {
                Some((turn.ticket.family, self.families.get(turn.ticket.family as usize)?))
            })
            .filter(|(_, family)| !family.waiting.is_empty());
        let (id, _) = crowded.min_by_key(|(_, family)| family.age)?;
        let family = &mut self.families[id as usize];
        let (ready, age) = (family.waiting.pop_front()?, family.age);
        self.members_waiting -= 1;
        self.guests += 1;
        Some(self.begin(worker, now, Role::Guest, ready, age, now + self.quantum))
    }

    pub(super) fn dismiss_guest(&mut self, id: u32, ran: Nanos) {
        let family = &mut self.families[id as usize];
        family.guest_time += ran;
        family.age = family.age.saturating_add(ran);
        self.dispatcher.count_busy(family.age, ran);
        self.guests -= 1;
    }

    /// `account` is given if the member had the family's seat.
    pub(super) fn stop_member(
        &mut self,
        now: Nanos,
        id: u32,
        account: Option<Account>,
        again: Option<Ready<J>>,
        ended: bool,
    ) {
        if let Some(ready) = again {
            self.queue_member(now, ready);
        }
        let family = &mut self.families[id as usize];
        family.members -= usize::from(ended);
        if let Some(mut account) = account {
            family.seat = None;
            self.dispatcher.grow(&mut account, mem::take(&mut family.guest_time));
            if family.waiting.is_empty() {
                self.dispatcher.leave(&account);
                family.resting = Some(account);
            } else {
                self.dispatcher.requeue(account, Claim::Family(id));
            }
        }
        if family.members == 0 {
            self.families.remove(id as usize);
        }
    }
}
