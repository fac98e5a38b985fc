//! The real schedule in virtual time, behind a lock with the costs that were timed.

use std::panic::Location;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{JOBS_PER_WORKER, LOAD};
use crate::policy::{DEFAULT_QUANTUM, NEVER, Nanos, Policy};
use crate::schedule::replay::{Lock, Replay, Work};
use crate::schedule::tests::ReplayJob;
use crate::schedule::{Request, Settings};

const JOBS: u64 = 200_000;
/// For latency, this part of the jobs is long.
const LONG_PART: f64 = 0.001;
const LONG_SIZE: Nanos = 10_000_000;

fn replay(workers: usize, lock: Lock) -> Replay {
    let mut replay =
        Replay::new(&Policy::default(), &[1.0], Settings::new(workers, DEFAULT_QUANTUM));
    replay.lock = lock;
    replay
}

/// Jobs a second when each is replaced as it ends, and how often the lock is taken for each.
pub fn throughput(workers: usize, size: Nanos, lock: Lock) -> (f64, f64) {
    let (mut replay, request) = (replay(workers, lock), Request::new(Location::caller()));
    let spawn = |replay: &mut Replay| replay.spawn(Work { size, ..Work::default() }, &request);
    (0..workers * JOBS_PER_WORKER).for_each(|_| _ = spawn(&mut replay));
    let mut finish = |count| {
        for _ in 0..count {
            replay.run(NEVER).expect("jobs are left");
            spawn(&mut replay).expect("there is no limit");
        }
        (replay.now, replay.lock.visits)
    };
    let ((warm, visits_before), (end, visits)) = (finish(JOBS / 4), finish(JOBS));
    (JOBS as f64 * 1e9 / (end - warm) as f64, 1.0 + (visits - visits_before) as f64 / JOBS as f64)
}

/// Of the short jobs among a few long ones, with Poisson arrivals.
pub fn short_p99(workers: usize, short: Nanos, lock: Lock) -> Nanos {
    let mean_size = short as f64 + LONG_PART * (LONG_SIZE - short) as f64;
    let (mut replay, mut random) = (replay(workers, lock), StdRng::seed_from_u64(1));
    let (mut time, mut sojourns) = (0.0, Vec::new());
    // A short job's id is its arrival.
    let mut finished = |id, at| sojourns.extend((id != NEVER).then(|| at - id));
    for _ in 0..JOBS {
        time -= (1.0 - random.random::<f64>()).ln() * mean_size / LOAD / workers as f64;
        let arrival = time as Nanos;
        let (id, size) =
            if random.random_bool(LONG_PART) { (NEVER, LONG_SIZE) } else { (arrival, short) };
        replay.arrive(ReplayJob { id, arrival, size, class: 0, estimate: None }, &mut finished);
    }
    replay.drain(&mut finished);
    let index = sojourns.len() * 99 / 100;
    *sojourns.select_nth_unstable(index).1
}
