//! The polls that go on beside the workers.
//!
//! Somebody *looks* at each one's thread now and then: soon after it starts, and then less often. A
//! look tells a call that computes from one that sleeps, and teaches its kind before it has ended.

use std::collections::{BTreeMap, BTreeSet};

use super::Stage;
use super::kinds::{History, LONGEST_WARM_UP, Lesson};
use super::lines::{Band, band_of};
use crate::policy::{Id, NEVER, Nanos};
use crate::schedule::{Event, Link, PollReport, Schedule, TenantId, Ticket};

const LONGEST_BETWEEN_LOOKS: Nanos = 20_000_000;
/// Hundreds of calls may sleep for good, and each look costs tens of microseconds.
const LONGEST_BETWEEN_LOOKS_AT_SLEEPER: Nanos = 1_000_000_000;
/// A call that has computed for this long, and for this many times the usual, may be waiting for
/// one that is held. It is *overdue*, and no longer keeps others back.
const LEAST_OVERDUE: Nanos = 250_000_000;
const USUAL_SIZES_WHEN_OVERDUE: Nanos = 4;
/// Beside more calls than there are cores, one may wait this long for a lock, such as the
/// allocator's, whose holder waits for a core. Starting another in its place would make that worse.
const LONGEST_LOCK_WAIT: Nanos = 250_000_000;

/// What the system says of a call's thread.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Look {
    /// The CPU time that the call has used since the look before.
    pub cpu: Nanos,
    pub is_asleep: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Activity {
    Computing,
    /// It has computed, and is now asleep in a crowd. It still counts as computing.
    Blocked {
        since: Nanos,
    },
    Asleep,
    Overdue,
}

pub(super) struct Call<L> {
    pub link: L,
    pub started: Nanos,
    pub inspections: u8,
    /// The time for which it held a worker.
    billed: Nanos,
    activity: Activity,
    /// It was foreseen, or would have been if its kind had been known.
    has_slot: bool,
    kind: u32,
    tenant: TenantId,
    expected: Nanos,
    /// As far as looks have seen.
    cpu: Nanos,
    looked_at: Nanos,
    next_look: Nanos,
    has_taught: bool,
    is_on_new_thread: bool,
    is_warming_up: bool,
}

pub(super) struct Running<L> {
    pub calls: BTreeMap<Id, Call<L>>,
    looks: BTreeSet<(Nanos, Id)>,
    /// Those that compute in slots, by band and by kind.
    bands: BTreeSet<(Band, Id)>,
    kinds: BTreeSet<(u32, Id)>,
    /// All those that compute.
    computing: BTreeSet<(TenantId, Id)>,
    /// By kind.
    on_new_threads: BTreeSet<(u32, Id)>,
    blocked: usize,
    overdue: usize,
    warming_up: usize,
}

impl<L> Default for Running<L> {
    fn default() -> Self {
        let (calls, looks, bands, kinds, computing) = Default::default();
        let (blocked, overdue, on_new_threads, warming_up) = Default::default();
        Self { calls, looks, bands, kinds, computing, blocked, overdue, on_new_threads, warming_up }
    }
}

impl<L> Running<L> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.calls.len()
    }

    #[inline(always)]
    pub fn computing(&self) -> usize {
        self.computing.len()
    }

    pub fn has_tenant(&self, tenant: TenantId) -> bool {
        self.computing.range((tenant, 0)..=(tenant, Id::MAX)).next().is_some()
    }

    pub fn in_slots(&self) -> usize {
        self.bands.len()
    }

    pub fn least_band(&self) -> Option<Band> {
        self.bands.first().map(|&(band, _)| band)
    }

    pub fn has_kind(&self, kind: u32) -> bool {
        self.kinds.range((kind, 0)..=(kind, Id::MAX)).next().is_some()
    }

    pub fn has_on_new_thread(&self, kind: u32) -> bool {
        self.on_new_threads.range((kind, 0)..=(kind, Id::MAX)).next().is_some()
    }

    fn insert(&mut self, id: Id, call: Call<L>) {
        self.count(id, &call, true);
        self.calls.insert(id, call);
    }

    fn remove(&mut self, id: Id) -> Call<L> {
        let call = self.calls.remove(&id).expect("the poll is beside the workers");
        self.count(id, &call, false);
        call
    }

    fn count(&mut self, id: Id, call: &Call<L>, is_in: bool) {
        fn set<T: Ord>(set: &mut BTreeSet<T>, item: T, is_in: bool) {
            _ = if is_in { set.insert(item) } else { set.remove(&item) };
        }
        let add = |count: &mut usize, counts: bool| {
            *count =
                if is_in { *count + usize::from(counts) } else { *count - usize::from(counts) };
        };
        set(&mut self.looks, (call.next_look, id), is_in);
        let is_blocked = matches!(call.activity, Activity::Blocked { .. });
        let computes = is_blocked || call.activity == Activity::Computing;
        if call.has_slot && computes {
            set(&mut self.bands, (band_of(call.expected.max(call.cpu)), id), is_in);
            set(&mut self.kinds, (call.kind, id), is_in);
        }
        if computes {
            set(&mut self.computing, (call.tenant, id), is_in);
        }
        if call.is_on_new_thread {
            set(&mut self.on_new_threads, (call.kind, id), is_in);
        }
        add(&mut self.blocked, is_blocked);
        add(&mut self.overdue, call.activity == Activity::Overdue);
        add(&mut self.warming_up, call.is_warming_up);
    }
}

impl<L: Link> Schedule<L> {
    /// The overruns that compute on threads which are new to their kinds, and that have not yet
    /// taken longer than a library may to set a thread up.
    pub fn on_new_threads(&self) -> usize {
        self.calls.running.on_new_threads.len()
    }

    /// Whether a call may still be setting its thread up, by computing or by waiting.
    pub fn may_be_setting_up(&self, now: Nanos, job: Ticket) -> bool {
        let call = self.calls.running.calls.get(&job.id);
        call.is_some_and(|call| call.is_on_new_thread || now < call.started + LONGEST_WARM_UP)
    }

    /// Those of them whose kinds have short jobs, and so are likely to be slow for that reason
    /// alone. More new threads would only make more of them.
    pub fn warming_up(&self) -> usize {
        self.calls.running.warming_up
    }

    fn new_call(&self, now: Nanos, id: Id, link: L, started: Nanos) -> Call<L> {
        let (history, is_on_new_thread) = (self.history(id), link.is_on_new_thread());
        Call {
            is_on_new_thread,
            is_warming_up: is_on_new_thread && history.has_short_jobs() && !history.is_long(),
            link,
            started,
            inspections: 0,
            billed: 0,
            activity: Activity::Computing,
            has_slot: history.is_long(),
            kind: history.key,
            tenant: self.jobs.account_of(id).tenant,
            expected: self.expected_size(id, &history),
            cpu: 0,
            looked_at: now,
            next_look: now + self.settings.grace.min(LONGEST_BETWEEN_LOOKS),
            has_taught: false,
        }
    }

    pub(super) fn begin_beside_workers(&mut self, now: Nanos, id: Id, link: L, has_slot: bool) {
        let call = Call { has_slot, ..self.new_call(now, id, link, now) };
        self.calls.running.insert(id, call);
        let job = &mut self.jobs[id];
        let is_new_turn = job.stage != Stage::Returning;
        self.counts[usize::from(job.account.class)].handoffs += u64::from(is_new_turn);
        if job.stage == Stage::Unproven && has_slot {
            job.stage = Stage::Returning;
        }
        job.was_handed_off = true;
    }

    /// The turn on a worker goes on without it, after `billed` there.
    pub(super) fn begin_overrun(&mut self, now: Nanos, worker: usize, link: L, billed: Nanos) {
        let own = &self.workers[worker];
        let (id, call) = (own.id, self.new_call(now, own.id, link, own.started));
        let is_warming_up = call.is_warming_up;
        self.calls.running.insert(id, Call { billed, inspections: own.inspections, ..call });
        if is_warming_up {
            self.calls.is_alert = true;
            self.teach(now, id, Lesson::SlowStart);
        }
        let most = self.most_computing().min(self.settings.max_handoffs);
        self.calls.is_alert |= self.overruns() + self.settings.workers > most || self.is_crowded();
    }

    /// Ends a poll that went on beside the workers, and that used `cpu` from its start. Says whether
    /// it was a very long call, of a kind that is now foreseen.
    pub fn end_overrun(
        &mut self,
        now: Nanos,
        id: Id,
        cpu: Nanos,
        report: &mut PollReport<L>,
    ) -> bool {
        let (call, leader) = (self.calls.running.remove(id), self.jobs[id].leader);
        self.set_counted(now, id, true);
        self.bill_outside(now, leader, cpu.saturating_sub(call.billed));
        if report.stolen > 0 {
            self.refund(now, leader, call.billed.saturating_sub(cpu).min(report.stolen));
        }
        report.call.take_if(|cpu| call.is_warming_up && *cpu < LONGEST_WARM_UP);
        let mut is_foreseen = false;
        if call.has_taught {
            self.note_call(now, id, cpu, true);
            is_foreseen = self.history(id).is_long();
            self.move_on(now, id, cpu, report);
        } else {
            self.end_poll(now, id, cpu, report);
        }
        if call.has_slot {
            self.linger(now, id);
        }
        self.settle(now, leader);
        self.retry_handoffs();
        self.review_held(now);
        is_foreseen && cpu >= LONGEST_WARM_UP
    }

    /// When a call must next be [looked at](Self::calls_to_look_at).
    pub(in crate::schedule) fn next_look(&self) -> Nanos {
        self.calls.running.looks.first().map_or(NEVER, |&(at, _)| at)
    }

    /// The caller looks at each, holding no lock, and [says what it saw](Self::note_look).
    pub fn calls_to_look_at(&self, now: Nanos) -> Vec<(Ticket, L)> {
        let due = self.calls.running.looks.range(..=(now, Id::MAX));
        due.map(|&(_, id)| (self.jobs.ticket(id), self.calls.running.calls[&id].link.clone()))
            .collect()
    }

    /// Where the system tells nothing, a foreseen call is taken to compute, and any other keeps
    /// nobody back.
    pub fn note_look(
        &mut self,
        now: Nanos,
        ticket @ Ticket { id, .. }: Ticket,
        look: Option<Look>,
    ) {
        // The poll may have ended since, and the job begun another.
        let is_due = self.calls.running.calls.get(&id).is_some_and(|call| call.next_look <= now);
        if !is_due || self.jobs.ticket(id) != ticket {
            return;
        }
        let (mut call, grace) = (self.calls.running.remove(id), self.settings.grace);
        let (is_guess, interval) = (look.is_none(), now.saturating_sub(call.looked_at));
        let look = look.unwrap_or(Look { cpu: interval, is_asleep: false });
        // A thread that computes may still be found waiting for a lock or a page.
        let is_asleep = look.is_asleep && 2 * look.cpu <= interval;
        (call.cpu, call.looked_at) = (call.cpu + look.cpu, now);
        call.is_on_new_thread &= !is_asleep && call.cpu < LONGEST_WARM_UP;
        call.is_warming_up &= call.is_on_new_thread;

        if is_asleep && call.cpu < grace {
            self.note_sleep(now, id);
        } else if call.cpu >= grace && !is_asleep && !call.is_warming_up && !is_guess {
            self.calls.is_alert = true;
            if !std::mem::replace(&mut call.has_taught, true) {
                self.teach_call(now, id);
            }
            self.teach(now, id, Lesson::Size { cpu: call.cpu, has_ended: false });
        }
        let history = self.history(id);
        call.has_slot |= history.is_long();
        (call.kind, call.expected) = (history.key, self.expected_size(id, &history));
        call.activity = match call.activity {
            _ if is_asleep => self.activity_in_sleep(now, &call),
            Activity::Overdue => Activity::Overdue,
            _ if is_guess && !call.has_slot => Activity::Overdue,
            _ if call.cpu >= self.overdue_at(id, &call, &history) => Activity::Overdue,
            _ => Activity::Computing,
        };
        let is_load = call.activity != Activity::Asleep;
        let longest =
            if is_load { LONGEST_BETWEEN_LOOKS } else { LONGEST_BETWEEN_LOOKS_AT_SLEEPER };
        call.next_look = now + (now.saturating_sub(call.started) / 2).max(grace).clamp(1, longest);
        self.calls.running.insert(id, call);
        self.set_counted(now, id, is_load);
        self.review_held(now);
    }

    fn activity_in_sleep(&self, now: Nanos, call: &Call<L>) -> Activity {
        let since = match call.activity {
            Activity::Computing => now,
            Activity::Blocked { since } => since,
            Activity::Asleep | Activity::Overdue => return Activity::Asleep,
        };
        let is_in_crowd =
            self.calls.running.computing() - self.calls.running.blocked > self.calls.slots;
        let is_blocked =
            is_in_crowd && call.cpu >= self.settings.grace && now < since + LONGEST_LOCK_WAIT;
        if is_blocked { Activity::Blocked { since } } else { Activity::Asleep }
    }

    /// The CPU time at which a call is overdue. Overdue calls may be merely large, so it grows each
    /// time that as many more are overdue as may compute at once.
    fn overdue_at(&self, id: Id, call: &Call<L>, history: &History) -> Nanos {
        let usual = if history.is_measured { history.size } else { self.jobs[id].account.estimate };
        let first = LEAST_OVERDUE.max(usual.saturating_mul(USUAL_SIZES_WHEN_OVERDUE));
        let at_once = if call.has_slot { self.calls.slots } else { self.most_computing() };
        first.saturating_mul(1 + (self.calls.running.overdue / at_once) as Nanos)
    }

    /// Nobody waits any more for a job that is held, or that is in a call.
    pub(in crate::schedule) fn note_lost_call(&mut self, now: Nanos, id: Id, patience: Nanos) {
        let (running, slots) = (&self.calls.running, self.calls.slots);
        // Only a crowd can be the reason that a call was too slow.
        let crowd = (running.calls.contains_key(&id) && running.computing() > 2 * slots)
            .then_some(running.computing());
        if crowd.is_some() || self.held() > slots {
            self.overload.hear(now, Event::CallLost { patience, crowd });
            self.next_timer = self.next_timer.min(now + LONGEST_BETWEEN_LOOKS);
        }
    }
}
