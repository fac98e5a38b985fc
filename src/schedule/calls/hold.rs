//! Which jobs are held before they start, and what each job teaches its kind.

use super::kinds::{History, Keys, Lesson};
use super::lines::{LineKey, Terms};
use super::{Kind, Place};
use crate::policy::{Id, Nanos};
use crate::schedule::{End, JobState, Link, PollReport, Request, Role, Schedule, TenantId, Ticket};

/// A job that has run for this many graces in short polls is taken to have no long call in it.
const GRACES_TO_TRUST: Nanos = 64;
/// Only so many of a job's polls start beside the workers because its kind sleeps. Without a bound,
/// an endless job that does not sleep would start there for good.
const POLLS_AS_SLEEPER: u8 = 8;
/// A job that parks in its slot *lingers*: the slot is kept for it for its call's size over
/// [`LINGER_DIVISOR`], within these bounds. On a busy host the next piece of an upload is often a
/// kernel tick or two away.
const LINGERS: (Nanos, Nanos) = (2_000_000, 10_000_000);
const LINGER_DIVISOR: Nanos = 16;
/// A job stops lingering once its total time parked reaches its call's size divided by this.
const ALL_LINGERS_DIVISOR: Nanos = 4;

/// What a job has shown of itself. It teaches its kind once: as it leaves the first two stages.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::schedule) enum Stage {
    Unproven,
    /// It has been given a slot. If it parks before it makes its call, it comes back to the front.
    Returning,
    /// It gives way by itself, or its calls are behind it. It never waits for a slot.
    Cooperative,
    /// Its last poll was its first long call. What is left is likely to be short.
    Called,
    /// Its last two polls were long calls, so the next is foreseen.
    Repeats,
}

impl Stage {
    #[inline(always)]
    pub fn has_yet_to_teach(self) -> bool {
        matches!(self, Self::Unproven | Self::Returning)
    }

    #[inline(always)]
    pub fn forget_calls(&mut self) {
        if matches!(self, Self::Called | Self::Repeats) {
            *self = Self::Cooperative;
        }
    }
}

#[derive(PartialEq, Eq)]
enum Wait {
    Slot,
    FewerCalls,
    /// The job is likely to sleep, so it needs a thread of its own, and no slot.
    Thread,
}

impl<L: Link> Schedule<L> {
    /// The kind of a new job. By default that is the place of its spawn, within its parent's kind.
    #[inline]
    pub(in crate::schedule) fn kind_for(&mut self, request: &Request, class: u16) -> Kind {
        self.calls.is_alert |= request.estimate.is_some_and(|size| size > self.settings.grace);
        let details = (class, request.estimate.map(|size| size.max(1).ilog2() / 2));
        // By value, since the compiler may give one place several addresses.
        let site = request.site;
        match (request.kind, request.parent.filter(|_| !request.fresh)) {
            (Some(kind), _) => kind.within(details),
            // A job that spawns its own successor would otherwise make a new kind each time.
            (None, Some(parent)) if self.jobs[parent].site == site => self.jobs[parent].kind,
            (None, Some(parent)) => self.jobs[parent].kind.within((site, details)),
            (None, None) => Kind::of((site, details)),
        }
    }

    #[inline]
    fn keys(&self, id: Id) -> Keys {
        Keys::new(self.jobs[id].kind, self.queue.tenants.key_of(self.jobs.account_of(id).tenant))
    }

    #[inline]
    pub(in crate::schedule) fn history(&self, id: Id) -> History {
        self.calls.kinds.history(self.keys(id))
    }

    /// Whether a job must be looked at before each turn, and so has no place in a batch.
    #[inline(always)]
    pub(in crate::schedule) fn may_be_held(&self, id: Id) -> bool {
        self.calls.is_alert
            && (self.calls.released == Some(self.jobs.ticket(id)) || self.is_crowded() || {
                let history = self.history(id);
                self.is_expected_to_sleep(id, &history) || self.is_foreseen(id, &history, u8::MAX)
            })
    }

    fn is_expected_to_sleep(&self, id: Id, history: &History) -> bool {
        let job = &self.jobs[id];
        history.sleeps() && job.stage.has_yet_to_teach() && job.parks < POLLS_AS_SLEEPER
    }

    fn is_foreseen(&self, id: Id, history: &History, parks: u8) -> bool {
        let job = &self.jobs[id];
        match job.stage {
            Stage::Unproven | Stage::Returning if history.is_long() => {
                parks >= history.parks_before_call()
            }
            Stage::Unproven | Stage::Returning => {
                job.account.estimate > self.settings.grace && !history.has_short_jobs()
            }
            Stage::Repeats => true,
            Stage::Cooperative | Stage::Called => false,
        }
    }

    #[inline]
    fn reason_to_wait(&self, id: Id) -> Option<Wait> {
        let job = &self.jobs[id];
        let is_plainly_free = job.stage == Stage::Cooperative && !self.is_crowded();
        if is_plainly_free
            || job.is_essential
            || self.jobs.account_of(id).exempt
            || self.queue.never_preempts()
        {
            return None;
        }
        let (history, is_unproven) = (self.history(id), job.stage.has_yet_to_teach());
        if self.is_foreseen(id, &history, job.parks) {
            return Some(Wait::Slot);
        }
        if self.is_expected_to_sleep(id, &history) && self.has_thread_for_call() {
            return Some(Wait::Thread);
        }
        let is_suspect = match is_unproven {
            true => !history.is_short() && !history.is_long(),
            // A call on a new thread teaches nothing yet.
            false => history.has_late_calls || self.calls.running.has_on_new_thread(history.key),
        };
        (is_suspect && self.is_crowded_for(self.jobs.account_of(id).tenant, history.key))
            .then_some(Wait::FewerCalls)
    }

    /// Holds a job that a worker has just taken in this `role`, if it must wait. Says whether it did.
    #[inline(never)]
    pub(in crate::schedule) fn hold(&mut self, now: Nanos, role: Role, id: Id) -> bool {
        let ticket = self.jobs.ticket(id);
        let was_released = self.calls.released.take_if(|released| *released == ticket).is_some();
        // Its kind may have become known while it waited for fewer calls.
        let needs_slot =
            || self.has_thread_for_call() && self.reason_to_wait(id) == Some(Wait::Slot);
        if was_released && !self.is_out_of_threads() && !needs_slot() {
            return false;
        }
        let job = &self.jobs[id];
        if job.stage == Stage::Returning {
            self.calls.lingering.set(id, None);
            if job.times.parked <= LINGERS.1 * Nanos::from(job.parks) {
                self.calls.vain_lingers = 0;
            }
        }
        let Some(wait) = self.reason_to_wait(id) else { return false };
        let (place, calls) = (self.place_of(id), &mut self.calls);
        let lines = match wait {
            Wait::Slot => &mut calls.foreseen,
            Wait::FewerCalls => &mut calls.unforeseen,
            Wait::Thread => &mut calls.sleepers,
        };
        lines.insert(now, ticket, place);
        self.jobs[id].state = JobState::Held;
        #[cfg(test)]
        crate::schedule::tests::count_moved_in_bulk();
        if role.has_account() {
            self.put_back(now, self.jobs[id].leader);
        }
        self.review_held(now);
        true
    }

    /// Where a job that has been taken for a turn would stand among those that wait to make a call.
    pub fn place_of(&self, id: Id) -> Place {
        let (account, history) = (self.jobs.account_of(id), self.history(id));
        let (tenant, class) = (account.tenant, account.class);
        Place {
            line: LineKey { tenant, is_late: false, class, kind: history.key },
            terms: Terms {
                size: self.expected_size(id, &history),
                tenant_weight: self.queue.tenants.weight(tenant),
                class_weight: *self.calls.class_weights.get(usize::from(class)).unwrap_or(&1.0),
            },
            rank: self.queue.rank(account).1,
            is_returning: self.jobs[id].stage == Stage::Returning,
        }
    }

    pub(super) fn expected_size(&self, id: Id, history: &History) -> Nanos {
        let estimate = self.jobs[id].account.estimate;
        let size = match history.is_measured {
            _ if history.is_mostly_short() && self.jobs[id].stage != Stage::Repeats => 0,
            true => history.size,
            false => history.size.max(estimate),
        };
        size.max(self.settings.quantum)
    }

    /// Takes a held job out of its line. The caller gives it its next state.
    pub(in crate::schedule) fn unhold(&mut self, ticket: Ticket) {
        let calls = &mut self.calls;
        [&mut calls.foreseen, &mut calls.unforeseen, &mut calls.sleepers]
            .into_iter()
            .find_map(|lines| lines.remove(ticket));
    }

    /// A held job has used nothing yet, so it is the cheapest to shed.
    pub(in crate::schedule) fn held_victim(
        &self,
        tenant: TenantId,
        is_over_share: impl Fn(TenantId) -> bool + Copy,
    ) -> Option<Ticket> {
        self.calls.foreseen.victim(tenant, is_over_share)
    }

    /// Moves a job to its next stage after a poll that lasted `ran`.
    #[inline(always)]
    pub(in crate::schedule) fn note_poll(
        &mut self,
        now: Nanos,
        id: Id,
        end: End,
        ran: Nanos,
        report: &PollReport<L>,
    ) {
        if let Some(cpu) = report.call {
            self.note_call(now, id, cpu, false);
            return;
        }
        if report.has_slept {
            self.note_sleep(now, id);
        }
        let (job, grace) = (&mut self.jobs[id], self.settings.grace);
        job.parks = job.parks.saturating_add(u8::from(end == End::Pending));
        let enough = if end == End::Preempted { grace } else { grace * GRACES_TO_TRUST };
        job.stage.forget_calls();
        if job.stage.has_yet_to_teach() && job.times.ran + ran >= enough && !end.is_final() {
            self.trust(now, id);
        }
    }

    #[cold]
    fn trust(&mut self, now: Nanos, id: Id) {
        self.jobs[id].stage = Stage::Cooperative;
        self.teach(now, id, Lesson::Short { has_slept: self.jobs[id].has_slept });
    }

    #[cold]
    pub(super) fn note_sleep(&mut self, now: Nanos, id: Id) {
        if !std::mem::replace(&mut self.jobs[id].has_slept, true) {
            self.calls.is_alert = true;
            self.teach(now, id, Lesson::Slept);
        }
    }

    /// A job has been found to be in a long call.
    pub(super) fn teach_call(&mut self, now: Nanos, id: Id) {
        let job = &self.jobs[id];
        let is_first = job.stage.has_yet_to_teach();
        self.teach(
            now,
            id,
            if is_first { Lesson::Long { parks: job.parks } } else { Lesson::LateCall },
        );
    }

    /// A long call has ended. It `has_taught` its kind if a look has found it computing.
    #[cold]
    pub(super) fn note_call(&mut self, now: Nanos, id: Id, cpu: Nanos, has_taught: bool) {
        self.calls.is_alert = true;
        if !has_taught {
            self.teach_call(now, id);
        }
        self.jobs[id].stage = match self.jobs[id].stage {
            Stage::Unproven | Stage::Returning => Stage::Called,
            Stage::Called | Stage::Repeats => Stage::Repeats,
            Stage::Cooperative => return,
        };
        self.teach(now, id, Lesson::Size { cpu, has_ended: true });
    }

    /// A job has parked in a slot, as for the next piece of an upload. If it is back at once, the
    /// slot is still its own.
    pub(super) fn linger(&mut self, now: Nanos, id: Id) {
        let (job, size) = (&self.jobs[id], self.history(id).size);
        let is_parked = job.state == JobState::Parked;
        let parked = job.times.parked.wrapping_add(if is_parked { now } else { 0 });
        if job.stage == Stage::Returning
            && (is_parked || job.state == JobState::Waiting)
            && parked < size / ALL_LINGERS_DIVISOR
        {
            let whole = (size / LINGER_DIVISOR).clamp(LINGERS.0, LINGERS.1);
            self.calls.lingering.set(id, Some(now + whole.unbounded_shr(self.calls.vain_lingers)));
        }
    }

    /// Frees the slots that have been kept for too long.
    pub(super) fn end_lingers(&mut self, now: Nanos) {
        while let Some((until, id)) = self.calls.lingering.first() {
            if until > now {
                self.calls.next_review = self.calls.next_review.min(until);
                break;
            }
            self.calls.lingering.set(id, None);
            self.calls.vain_lingers = self.calls.vain_lingers.saturating_add(1);
        }
    }

    /// Whether a job that has had its turn may start beside the call that took its slot. Under a
    /// quota a further call has the process throttled. There it is allowed only for a job that parks
    /// for long, which would otherwise wait for a whole call after each of its awaits.
    pub(super) fn may_go_beyond_slots(&self, id: Id) -> bool {
        !self.calls.has_quota
            || self.jobs[id].times.parked >= self.history(id).size / ALL_LINGERS_DIVISOR
    }

    #[inline(never)]
    pub(in crate::schedule) fn note_finish(&mut self, now: Nanos, id: Id) {
        if self.jobs[id].stage.has_yet_to_teach() {
            self.teach(now, id, Lesson::Short { has_slept: self.jobs[id].has_slept });
        }
    }

    #[inline]
    pub(super) fn teach(&mut self, now: Nanos, id: Id, lesson: Lesson) {
        let keys = self.keys(id);
        self.calls.kinds.learn(now, keys, lesson);
        if self.calls.foreseen.len() > 0 {
            self.tell_lines(id, keys, lesson);
        }
    }

    /// The held jobs of the same kind have a new size, or need no longer wait.
    #[cold]
    fn tell_lines(&mut self, id: Id, keys: Keys, lesson: Lesson) {
        let account = self.jobs.account_of(id);
        let (tenant, class) = (account.tenant, account.class);
        let lines = |kind| [false, true].map(|is_late| LineKey { tenant, is_late, class, kind });
        for line in keys.all().flat_map(lines) {
            while matches!(lesson, Lesson::Short { .. }) && self.calls.foreseen.has(line) {
                let ticket = self.calls.foreseen.first_of(line).0;
                self.calls.foreseen.remove(ticket);
                self.calls.to_requeue.push_back(ticket);
            }
            if self.calls.foreseen.has(line)
                && let Some(history) = self.calls.kinds.entry(line.kind)
            {
                self.calls.foreseen.resize(line, self.expected_size(id, history));
            }
        }
    }
}
