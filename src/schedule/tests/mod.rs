//! The schedule, in virtual time.

mod calls;
mod clients;
mod definitions;
mod driving;
mod fairness;
mod invariants;
mod overload;
mod quota;
mod random;
mod scale;
mod tenants;
mod waiting;

use std::cell::Cell;
use std::panic::Location;

use super::replay::{Replay, Work};
use super::{Request, Settings};
use crate::policy::{DEFAULT_QUANTUM, Nanos, Policy};
pub(crate) use driving::ReplayJob;

const US: Nanos = 1_000;
const MS: Nanos = 1000 * US;
const SECOND: Nanos = 1000 * MS;
const YEAR: Nanos = 365 * 24 * 3600 * SECOND;

thread_local! {
    /// How often this thread has looked up the record of a job or a tenant.
    static LOOK_UPS: Cell<u64> = const { Cell::new(0) };
    /// How many jobs it has held, found late or put in a batch. One call may do that to many.
    static MOVED_IN_BULK: Cell<u64> = const { Cell::new(0) };
}

#[inline]
pub(super) fn count_look_up() {
    LOOK_UPS.set(LOOK_UPS.get() + 1);
}

pub(super) fn count_moved_in_bulk() {
    MOVED_IN_BULK.set(MOVED_IN_BULK.get() + 1);
}

fn work(name: u64, size: Nanos) -> Work {
    Work { name, size, ..Work::default() }
}

fn workers(count: usize) -> Settings {
    Settings::new(count, DEFAULT_QUANTUM)
}

fn request() -> Request {
    Request::new(Location::caller())
}

fn job(arrival_ms: Nanos, size_ms: Nanos) -> ReplayJob {
    ReplayJob { id: 0, arrival: arrival_ms * MS, size: size_ms * MS, class: 0, estimate: None }
}

/// When each job finishes, in whole milliseconds, with a quantum of 10 µs. Class 1 has weight 3.
fn replay_on(
    workers: usize,
    policy: &str,
    jobs: impl IntoIterator<Item = ReplayJob>,
) -> Vec<Nanos> {
    let mut replay =
        Replay::new(&policy.parse().unwrap(), &[1.0, 3.0], Settings::new(workers, 10_000));
    let mut finishes = Vec::new();
    let mut finished = |id, at: Nanos| finishes.push((id, (at + MS / 2) / MS));
    for (id, job) in (0..).zip(jobs) {
        replay.arrive(ReplayJob { id, ..job }, &mut finished);
    }
    replay.drain(&mut finished);
    finishes.sort_unstable();
    finishes.into_iter().map(|(_, at)| at).collect()
}

fn replay(policy: &str, jobs: impl IntoIterator<Item = ReplayJob>) -> Vec<Nanos> {
    replay_on(1, policy, jobs)
}

thread_local! {
    /// Whether each poll in virtual time is the first of its kind on its thread.
    pub(super) static ARE_THREADS_NEW: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}
