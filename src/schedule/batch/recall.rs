//! Ending a batch, and telling the schedule what became of its jobs.

use super::{CALM_ROUNDS, Entry};
use crate::policy::{Id, NEVER, Nanos};
use crate::schedule::{AccountState, End, JobState, Link, Role, Schedule, Turn};

/// Nobody else needs to hear from a lone worker, so its batch may last this many quanta.
const QUANTA_WHEN_ALONE: Nanos = 4;

impl<L: Link> Schedule<L> {
    /// Ends a worker's batch, if it has one.
    #[inline(always)]
    pub(in crate::schedule) fn recall(&mut self, worker: usize, now: Nanos) {
        if self.workers[worker].role == Role::Batch {
            self.recall_batch(worker, now);
        }
    }

    /// Ends the batch that a job is in, if it is in one.
    #[inline(always)]
    pub(in crate::schedule) fn recall_batch_of(&mut self, now: Nanos, id: Id) {
        if let JobState::Batched { worker } = self.jobs[id].state {
            self.recall_batch(usize::from(worker), now);
        }
    }

    fn recall_batch(&mut self, index: usize, now: Nanos) {
        let worker = &mut self.workers[index];
        let mut batch = worker.link.with_batch(std::mem::take);
        let Turn { id: running, started, .. } = batch.entries[batch.running].turn;
        if batch.turns > 1 {
            worker.usual_turn = started.saturating_sub(worker.started) / (batch.turns - 1);
        }
        (worker.role, worker.id) = (Role::InOrder, running);
        (worker.started, worker.due) = (started, batch.deadline);
        self.batches -= 1;
        self.turns += batch.turns - 1;
        worker.has_repeats = batch.turns >= CALM_ROUNDS * batch.entries.len() as u64;
        if !worker.has_repeats {
            self.calm_since = self.turns;
        }
        let job = &mut self.jobs[running];
        job.state = JobState::Running { worker: index as u16 };
        job.account_state = AccountState::Running { worker: index as u16 };
        self.jobs.take_back(index, running, started, batch.deadline);

        for Entry { turn, runnable, waker, ran, .. } in &mut batch.entries {
            let job = &mut self.jobs[turn.id];
            (job.times, job.runnable) = (turn.times, runnable.take());
            if waker.is_some() {
                job.waker = waker.take();
            }
            if *ran > 0 {
                self.jobs.bill(now, turn.id, *ran);
                self.floor.advance(*ran);
                self.admission.work += *ran;
            }
        }
        for id in batch.waiting.drain(..).map(|index| batch.entries[index].turn.id) {
            self.enqueue(id);
            self.put_back(now, id);
        }
        for Entry { turn, is_finished, is_parked, .. } in batch.entries.drain(..) {
            match (is_finished, is_parked) {
                (true, _) => self.retire(now, turn.id, End::Finished),
                (_, true) => self.park(turn.id),
                _ => continue,
            }
            self.leave(now, turn.id);
        }
        if self.backlog() > self.idle {
            self.give_deadlines(now);
        }
        // Its memory is used again.
        batch.ends = 0;
        self.workers[index].link.with_batch(|own| *own = batch);
    }

    pub(in crate::schedule) fn recall_all(&mut self, now: Nanos) {
        while self.recall_any(0, now) {}
    }

    /// Recalls the first batch after a worker's own. Says whether there was one.
    #[inline]
    pub(in crate::schedule) fn recall_any(&mut self, after: usize, now: Nanos) -> bool {
        if self.batches == 0 {
            return false;
        }
        let mut others = (after..self.settings.workers).chain(0..after);
        let found = others.find(|&worker| self.workers[worker].role == Role::Batch);
        self.recall_batch(found.expect("a batch is under way"), now);
        true
    }

    /// Recalls the batches that a long poll holds up, and says when another could be one.
    pub(in crate::schedule) fn recall_stale(&mut self, now: Nanos) -> Nanos {
        let mut next = NEVER;
        for worker in 0..if self.batches > 0 { self.settings.workers } else { 0 } {
            match self.stale_at(worker) {
                _ if self.workers[worker].role != Role::Batch => {}
                stale_at if stale_at <= now => self.recall_batch(worker, now),
                stale_at => next = next.min(stale_at),
            }
        }
        next
    }

    /// A batch's last turn may start just before its time is over, and is usually short.
    pub(super) fn stale_at(&self, worker: usize) -> Nanos {
        self.workers[worker].started + self.batch_length() + self.settings.quantum / 2
    }

    pub(super) fn batch_length(&self) -> Nanos {
        self.settings.quantum * if self.is_alone() { QUANTA_WHEN_ALONE } else { 1 }
    }
}
