//! Ending a batch, and telling the schedule what became of its jobs.

use super::{CALM_ROUNDS, Entry};
use crate::policy::{Id, NEVER, Nanos};
use crate::schedule::{End, Event, JobState, Link, Role, Schedule, Turn};

/// Nobody else needs to hear from a lone worker, so its batch may last this many quanta.
const QUANTA_WHEN_ALONE: Nanos = 4;

/// Which batches are to be recalled.
#[derive(Clone, Copy)]
pub(in crate::schedule) enum Recall {
    Worker(usize),
    /// The one that this job is in.
    Job(Id),
    /// One batch: the first that is found, going round the workers from this one.
    OneAfter(usize),
    /// A lone worker's, which must keep the exact order.
    ForArrival,
    /// Those that a long poll holds up.
    Stale,
    All,
}

impl<L: Link> Schedule<L> {
    /// Ends the batches that are asked for, so that the schedule's records of their jobs are right
    /// again. It must come before any use of those records. Says whether there was such a batch.
    #[inline(always)]
    pub(in crate::schedule) fn recall(&mut self, now: Nanos, which: Recall) -> bool {
        let is_recalled = self.batches.under_way > 0 && self.find_and_recall(now, which);
        if matches!(which, Recall::ForArrival) {
            self.batches.last_disturbed = self.workers.turns;
        }
        is_recalled
    }

    fn find_and_recall(&mut self, now: Nanos, which: Recall) -> bool {
        let count = self.settings.workers;
        let candidates = match which {
            Recall::Worker(worker) if worker < count => worker..worker + 1,
            Recall::Job(id) => match self.jobs[id].state {
                JobState::Batched { worker } => worker.into()..usize::from(worker) + 1,
                _ => return false,
            },
            Recall::OneAfter(worker) => worker..worker + count,
            Recall::ForArrival if self.has_one_worker() => 0..1,
            Recall::Stale | Recall::All => 0..count,
            Recall::Worker(_) | Recall::ForArrival => return false,
        };
        let mut is_found = false;
        for worker in candidates.map(|worker| if worker < count { worker } else { worker - count })
        {
            let is_passed_over = match which {
                Recall::OneAfter(_) => is_found,
                Recall::Stale => self.stale_at(worker) > now,
                _ => false,
            };
            if self.workers[worker].role == Role::Batch && !is_passed_over {
                self.recall_batch(worker, now);
                is_found = true;
            }
        }
        is_found
    }

    fn recall_batch(&mut self, index: usize, now: Nanos) {
        let (worker, habits) = (&mut self.workers[index], &mut self.batches.habits[index]);
        let mut batch = worker.link.with_batch(std::mem::take);
        let Turn { id: running, started, .. } = batch.entries[batch.running].turn;
        if batch.turns > 1 {
            habits.usual_turn = started.saturating_sub(worker.started) / (batch.turns - 1);
        }
        habits.has_repeats = batch.turns >= CALM_ROUNDS * batch.entries.len() as u64;
        (worker.id, worker.leader, worker.due) = (running, running, batch.deadline);
        (worker.started, worker.billed_until) = (started, started);
        self.workers.set_role(index, Role::InOrder);
        self.workers.turns += batch.turns - 1;
        if !habits.has_repeats {
            self.batches.last_disturbed = self.workers.turns;
        }
        self.batches.under_way -= 1;
        self.jobs[running].state = JobState::Running { worker: index as u16 };

        for Entry { turn, runnable, waker, ran, .. } in &mut batch.entries {
            let job = &mut self.jobs[turn.id];
            (job.times, job.runnable) = (turn.times, runnable.take());
            if waker.is_some() {
                job.waker = waker.take();
            }
            if *ran > 0 {
                self.bill(now, turn.id, *ran);
                self.overload.hear(now, Event::Worked(*ran));
            }
        }
        for id in batch.waiting.drain(..).map(|index| batch.entries[index].turn.id) {
            self.enqueue(id);
            self.put_back(now, id);
        }
        for Entry { turn, is_finished, is_parked, .. } in batch.entries.drain(..) {
            match (is_finished, is_parked) {
                (true, _) => self.retire(now, turn.id, End::Finished),
                (_, true) => self.park(now, turn.id),
                _ => continue,
            }
            self.put_back(now, turn.id);
        }
        if self.backlog() > self.workers.idle {
            self.give_deadlines(now);
        }
        // Its memory is used again.
        batch.ids.clear();
        batch.ends = 0;
        self.workers[index].link.with_batch(|own| *own = batch);
    }

    /// When a batch could next be held up by a long poll.
    pub(in crate::schedule) fn next_stale(&self) -> Nanos {
        let workers = 0..if self.batches.are_under_way() { self.settings.workers } else { 0 };
        let batches = workers.filter(|&worker| self.workers[worker].role == Role::Batch);
        batches.map(|worker| self.stale_at(worker)).min().unwrap_or(NEVER)
    }

    /// A batch's last turn may start just before its time is over, and is usually short.
    pub(super) fn stale_at(&self, worker: usize) -> Nanos {
        self.workers[worker].started + self.batch_length() + self.settings.quantum / 2
    }

    pub(super) fn batch_length(&self) -> Nanos {
        self.settings.quantum * if self.has_one_worker() { QUANTA_WHEN_ALONE } else { 1 }
    }
}
