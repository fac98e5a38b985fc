//! When held jobs go on.

use super::Lines;
use super::lines::{ANY_BAND, Band, LineKey};
use crate::policy::{NEVER, Nanos};
use crate::schedule::run_queue::UNNAMED;
use crate::schedule::{JobState, Link, Role, Schedule, Started, TenantId, Ticket};

/// Beyond the slots, this many calls may compute before jobs of uncertain size are held. With more,
/// each would take so long that none finished in time, and each holds its memory meanwhile.
const UNFORESEEN_CALLS: usize = 16;
/// A tenant with no call under way may go this far beyond that, since the crowd is not its doing.
const FOR_QUIET_TENANTS: usize = 4;
/// Jobs of uncertain size are also held while this many more calls than slots may be warming up new
/// threads. The remaining spares are then kept for jobs that are known to be short.
const WARM_UPS: usize = 2;
/// A call gets a slot of its own if it is this many bands below all that are in slots.
const BANDS_APART: Band = 2;
/// A new line that has waited this long for its first turn gets that beyond the slots, in case its kind has turned short.
const PROBE_AFTER: Nanos = 500_000_000;
/// A whole line may become late at once. Its jobs are moved this many at a time, so that the lock
/// is not held for long.
const MOST_MADE_LATE: usize = 64;

impl<L: Link> Schedule<L> {
    /// Whether a thread should come and [start a call](Self::start_call).
    #[inline(always)]
    pub fn has_call_to_start(&self) -> bool {
        self.calls.due.is_some()
    }

    /// Starts a job that sleeps, or gives a slot to the foreseen job whose turn has come. The caller polls it beside the workers,
    /// and then calls [`end_overrun`](Self::end_overrun).
    pub fn start_call(&mut self, now: Nanos) -> Option<(Started<L>, L)> {
        self.run_timers(now);
        self.review_held(now);
        let (ticket, has_slot) = self.calls.due.take()?;
        self.take_call(ticket, has_slot);
        let link = L::default();
        // A job that was wrongly foreseen gives way here, and goes back to the workers.
        link.set_deadline(now + self.settings.grace);
        self.begin_beside_workers(now, ticket.id, link.clone(), has_slot);
        let started = self.take_job(now, ticket.id, JobState::Overrunning);
        self.review_held(now);
        Some((started, link))
    }

    pub(super) fn most_computing(&self) -> usize {
        self.calls.slots + UNFORESEEN_CALLS
    }

    /// Whether a further call that is not foreseen would do harm.
    #[inline]
    pub(super) fn is_crowded(&self) -> bool {
        self.is_crowded_beyond(0, self.on_new_threads())
    }

    /// The same, for a call of this tenant and kind. Calls of kinds that are new altogether keep back
    /// only their like, or the first request to each route would wait for them.
    #[inline]
    pub(super) fn is_crowded_for(&self, tenant: TenantId, kind: u32) -> bool {
        let running = &self.calls.running;
        self.is_crowded() && {
            let is_quiet = tenant != UNNAMED && !running.has_tenant(tenant);
            let has_like = running.has_on_new_thread(kind);
            let new = if has_like { self.on_new_threads() } else { self.warming_up() };
            self.is_crowded_beyond(if is_quiet { FOR_QUIET_TENANTS } else { 0 }, new)
        }
    }

    #[inline]
    fn is_crowded_beyond(&self, more: usize, on_new_threads: usize) -> bool {
        let most = self.overload.most_computing().unwrap_or(usize::MAX).min(self.most_computing());
        self.calls.running.computing() >= most + more
            || on_new_threads >= self.calls.slots + WARM_UPS + more
            || self.is_out_of_threads()
    }

    #[inline]
    pub(super) fn has_thread_for_call(&self) -> bool {
        self.overruns() < self.settings.max_handoffs && !self.calls.lacks_threads
    }

    /// Whether as many threads are held up as handoff and the workers allow. Any worker that is
    /// still free is then kept for short jobs.
    pub(super) fn is_out_of_threads(&self) -> bool {
        let Some(beyond) = self.overruns().checked_sub(self.settings.max_handoffs) else {
            return false;
        };
        let stuck = self.workers.iter().filter(|own| own.role != Role::Idle && own.is_refused);
        beyond > 0 && beyond + stuck.count() >= self.settings.workers
    }

    /// To be called after any change that could let a held job go on.
    #[inline]
    pub(in crate::schedule) fn review_held(&mut self, now: Nanos) {
        let was_due = self.calls.due.take();
        self.calls.next_review = NEVER;
        if self.held() > 0 {
            self.review_lines(now, was_due.is_some_and(|(_, has_slot)| has_slot));
            self.next_timer = self.next_timer.min(self.calls.next_review);
        }
    }

    /// A call that pacing `has_let_go` is not paused again while its thread is on the way, or a slow
    /// thread could miss every chance.
    #[inline(never)]
    fn review_lines(&mut self, now: Nanos, has_let_go: bool) {
        while let Some(ticket) = self.calls.to_requeue.pop_front() {
            if self.jobs.is_alive(ticket) && self.jobs[ticket.id].state == JobState::Held {
                self.make_ready(now, ticket.id);
            }
        }
        let (due, has_thread) = (self.due_call(now, has_let_go), self.has_thread_for_call());
        self.calls.due = due.filter(|_| has_thread);

        let is_on_its_way =
            |own: Ticket| self.jobs.is_alive(own) && self.jobs[own.id].state == JobState::Waiting;
        if self.calls.released.is_some_and(is_on_its_way) || self.is_out_of_threads() {
            return;
        }
        self.calls.released = match due.filter(|_| !has_thread) {
            Some((ticket, has_slot)) => Some(ticket).inspect(|_| self.take_call(ticket, has_slot)),
            None if self.is_crowded() => None,
            None => (self.first_in(now, |calls| &mut calls.unforeseen, ANY_BAND))
                .inspect(|&(ticket, _)| self.calls.unforeseen.take(ticket))
                .map(|(ticket, _)| ticket),
        };
        if let Some(ticket) = self.calls.released {
            self.make_ready(now, ticket.id);
        }
    }

    /// The held job that may start beside the workers now, and whether it takes a slot.
    fn due_call(&mut self, now: Nanos, has_let_go: bool) -> Option<(Ticket, bool)> {
        if let Some(ticket) = self.due_for_slot(now).filter(|_| has_let_go || !self.must_pause(now))
        {
            return Some((ticket, true));
        }
        // Each counts as computing until it is seen to sleep, which bounds a wrong guess.
        let (sleeper, _) = self.first_in(now, |calls| &mut calls.sleepers, ANY_BAND)?;
        (!self.is_crowded()).then_some((sleeper, false))
    }

    fn take_call(&mut self, ticket: Ticket, has_slot: bool) {
        if has_slot { self.calls.foreseen.take(ticket) } else { self.calls.sleepers.take(ticket) }
    }

    fn due_for_slot(&mut self, now: Nanos) -> Option<Ticket> {
        self.end_lingers(now);
        let (first, is_returning) = self.first_in(now, |calls| &mut calls.foreseen, ANY_BAND)?;
        let (used, slots) =
            (self.calls.running.in_slots() + self.calls.lingering.len(), self.calls.slots);
        // A job that has waited its turn does not wait for the call that took its slot.
        if used < slots + usize::from(is_returning && self.may_go_beyond_slots(first.id)) {
            return Some(first);
        }
        let far_shorter = self.calls.running.least_band()?.checked_sub(BANDS_APART);
        let own_slot =
            far_shorter.and_then(|most| self.first_in(now, |own| &mut own.foreseen, most));
        own_slot.map(|(ticket, _)| ticket).or_else(|| (used == slots).then(|| self.probe(now))?)
    }

    fn probe(&mut self, now: Nanos) -> Option<Ticket> {
        let calls = &mut self.calls;
        loop {
            let (formed_at, line) = calls.foreseen.untried.first()?;
            if now < formed_at + PROBE_AFTER {
                calls.next_review = calls.next_review.min(formed_at + PROBE_AFTER);
                return None;
            }
            if !calls.running.has_kind(line.kind) {
                return Some(calls.foreseen.first_of(line).0);
            }
            calls.foreseen.untried.set(line, None);
        }
    }

    /// The job whose turn it is, and whether it is returning. While clients are giving up, those
    /// that have waited for too long come after the rest, and the newest of them first.
    fn first_in(
        &mut self,
        now: Nanos,
        lines: fn(&mut super::Calls<L>) -> &mut Lines,
        most: Band,
    ) -> Option<(Ticket, bool)> {
        let mut moves = 0..MOST_MADE_LATE;
        let fresh = loop {
            let Some(line) = lines(&mut self.calls).first(false, most) else { break None };
            let first @ (ticket, is_returning) = lines(&mut self.calls).first_of(line);
            let stays = is_returning || lines(&mut self.calls).len() == 1;
            if stays || !self.is_late(now, ticket) || moves.next().is_none() {
                break Some(first);
            }
            let lines = lines(&mut self.calls);
            let mut place = lines.remove(ticket).expect("it has just been found");
            place.line = LineKey { is_late: true, ..line };
            lines.insert(now, ticket, place);
            #[cfg(test)]
            crate::schedule::tests::count_moved_in_bulk();
        };
        let lines = lines(&mut self.calls);
        match (lines.first(true, most), self.overload.is_in_a_hurry(now)) {
            (Some(late), true) => fresh.or_else(|| Some((lines.newest_of(late), false))),
            (Some(late), false) => Some(lines.first_of(late)),
            (None, _) => fresh,
        }
    }

    fn is_late(&mut self, now: Nanos, Ticket { id, .. }: Ticket) -> bool {
        let (job, size) = (&self.jobs[id], self.expected_size(id, &self.history(id)));
        self.overload.is_late(now, job.times.spawned_at, job.expires, size)
    }
}
