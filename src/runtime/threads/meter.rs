//! What a turn has really used, by its thread's CPU clock.
//!
//! Turns are timed by the wall clock, since the CPU clock is too slow to read for each. That one is
//! read now and then, and the thread is taken to have run from then until the turn began. It is read
//! again only for a turn that seems long.

use std::cell::Cell;

use super::os::sleeps;
use super::shared::Shared;
use crate::policy::{NEVER, Nanos};
use crate::runtime::clock::cpu_time;
use crate::runtime::quota::{Rests, forbid_rest, permit_rest};
use crate::schedule::{PACED_FROM_AGE, Turn};

/// How long a reading is used for. Time that is stolen meanwhile is taken for the next long turn's.
const READ_EVERY: Nanos = 250_000;
/// The same for a thread that goes from turn to turn, and that lost no time before the reading.
const READ_UNDISTURBED_EVERY: Nanos = 2_000_000;
/// A shorter turn cannot alone take a job out of the default policy's first level.
const SEEMS_LONG: Nanos = 250_000;
/// Less than this is the turn's own overhead, or the error of a reading.
const LEAST_STOLEN: Nanos = 50_000;

#[derive(Clone, Copy)]
struct Reading {
    at: Nanos,
    cpu: Nanos,
    sleeps: Option<u64>,
    rested: Nanos,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Used {
    pub cpu: Nanos,
    /// The job has put its thread to sleep, or the system does not tell.
    has_blocked: bool,
}

thread_local! {
    static READING: Cell<Reading> = const { Cell::new(Reading { at: 0, cpu: 0, sleeps: None, rested: 0 }) };
    /// Until when the reading may be used, and when the latest turn ended.
    static TRUSTED_UNTIL: Cell<Nanos> = const { Cell::new(0) };
    static LAST_ENDED: Cell<Nanos> = const { Cell::new(0) };
    /// The start of a turn, and what other threads have used in it.
    static ELSEWHERE: Cell<(Nanos, Used)> = const { Cell::new((0, Used { cpu: 0, has_blocked: false })) };
    /// The start of a turn, and how much of it its job has been told that it has had.
    static TOLD: Cell<(Nanos, Nanos)> = const { Cell::new((0, 0)) };
}

fn read(at: Nanos) -> Reading {
    Reading { at, cpu: cpu_time(), sleeps: sleeps(), rested: Rests::total_of_this_thread() }
}

impl Reading {
    /// What the thread's CPU clock read when a turn began.
    #[inline]
    fn cpu_at(self, started: Nanos) -> Nanos {
        self.cpu + started.saturating_sub(self.at)
    }
}

/// A turn starts on this thread.
#[inline]
pub(super) fn start(shared: &Shared, turn: &Turn) {
    let was_away = turn.started.saturating_sub(LAST_ENDED.get()) >= LEAST_STOLEN;
    let is_recent = turn.started.wrapping_sub(READING.get().at) <= READ_EVERY;
    if !is_recent && (was_away || turn.started > TRUSTED_UNTIL.get()) {
        renew(turn.started);
    } else if was_away {
        TRUSTED_UNTIL.set(0);
    }
    permit_rest_when_old(shared, turn, 0);
}

#[cold]
fn renew(now: Nanos) {
    let reading = read(now);
    let before = READING.replace(reading);
    let is_undisturbed =
        reading.sleeps == before.sleeps && before.cpu_at(now) < reading.cpu + LEAST_STOLEN;
    TRUSTED_UNTIL.set(if is_undisturbed { now + READ_UNDISTURBED_EVERY } else { 0 });
}

/// A turn has ended on this thread.
#[inline]
pub(super) fn end(started: Nanos, now: Nanos, grace: Nanos) -> Measured {
    stop();
    LAST_ENDED.set(now);
    let measured = measure(started, now, grace);
    if measured.cpu + LEAST_STOLEN <= now.saturating_sub(started) {
        TRUSTED_UNTIL.set(0);
    }
    measured
}

/// A turn goes on from now on this thread, after another has `used` so much in it.
pub(super) fn resume(shared: &Shared, turn: &Turn, used: Used) {
    READING.set(read(turn.started));
    TRUSTED_UNTIL.set(0);
    ELSEWHERE.set((turn.started, used));
    permit_rest_when_old(shared, turn, used.cpu);
}

/// The turn is about to end, or leaves this thread.
#[inline(always)]
pub(super) fn stop() {
    forbid_rest();
}

/// Only a long call rests. A shorter poll will soon be back in the queue, where it holds no lock.
#[inline]
fn permit_rest_when_old(shared: &Shared, turn: &Turn, used: Nanos) {
    if let Some(pacer) = shared.quota.pacer.as_ref().filter(|_| turn.may_be_paced) {
        let left = PACED_FROM_AGE.saturating_sub(turn.age).max(shared.grace).saturating_sub(used);
        permit_rest(pacer, READING.get().cpu_at(turn.started).saturating_add(left));
    }
}

/// What the turn on this thread has used so far.
pub(super) fn used(started: Nanos) -> Used {
    let (before, now, (turn, elsewhere)) = (READING.get(), read(0), ELSEWHERE.get());
    let elsewhere = if turn == started { elsewhere } else { Used::default() };
    // A rest is a sleep too, but not the job's own. A job that rests is old in any case.
    let has_slept = now.sleeps.is_none() || now.sleeps != before.sleeps;
    Used {
        cpu: now.cpu.saturating_sub(before.cpu_at(started)) + elsewhere.cpu,
        has_blocked: has_slept && now.rested == before.rested || elsewhere.has_blocked,
    }
}

/// The part of the turn so far that the system took away: by throttling, by giving the core to
/// another thread, or as a rest. A job that blocks its worker is let off none of it.
#[inline]
pub(super) fn stolen(started: Nanos, now: Nanos) -> Nanos {
    measure(started, now, NEVER).stolen
}

/// How a turn's time so far has gone.
pub(super) struct Measured {
    pub cpu: Nanos,
    pub stolen: Nanos,
    /// The job has slept for most of it.
    pub has_slept: bool,
}

/// A turn that is too short to seem long, or to be a long call, is taken to have computed throughout.
#[inline]
fn measure(started: Nanos, now: Nanos, grace: Nanos) -> Measured {
    #[cold]
    fn check(started: Nanos, length: Nanos) -> Measured {
        let Used { cpu, has_blocked } = used(started);
        let told = Some(TOLD.get()).filter(|told| told.0 == started).map_or(0, |told| told.1);
        let missing = length.saturating_sub(cpu.max(told));
        let stolen = if has_blocked || missing < LEAST_STOLEN { 0 } else { missing };
        Measured { cpu, stolen, has_slept: has_blocked && 2 * cpu < length }
    }
    let length = now.saturating_sub(started);
    match length < SEEMS_LONG.min(grace) {
        true => Measured { cpu: length, stolen: 0, has_slept: false },
        false => check(started, length),
    }
}

/// The turn so far, less what was stolen, for the job to be told. No later reading makes it less,
/// so a job never sees its age fall.
#[inline]
pub(super) fn tell(started: Nanos, now: Nanos) -> Nanos {
    let had = now.saturating_sub(started + stolen(started, now));
    TOLD.set((started, had));
    had
}
