//! The self-tuning thread on a real scheduler. Its decisions are tested in virtual time, beside them.

use std::thread;
use std::time::{Duration, Instant};

use futures::executor::block_on;
use timeshare::harness::{Tuner, burn};
use timeshare::{Policy, Scheduler, Shutdown};

const PERIOD: Duration = Duration::from_millis(5);

fn scheduler() -> Scheduler {
    Scheduler::builder().policy(Policy::fcfs()).workers(1).build().unwrap()
}

/// Enough jobs for one look, of sizes that FCFS serves badly.
fn run_jobs(scheduler: &Scheduler) {
    let size = |index| if index % 100 == 0 { 0.002 } else { 0.000_01 };
    let jobs: Vec<_> = (0..1000).map(|index| scheduler.spawn(burn(size(index)))).collect();
    for job in jobs {
        block_on(job).unwrap();
    }
}

/// The deadline only turns a hang into a failure.
#[track_caller]
fn repeat_until(done: impl Fn() -> bool, step: impl Fn()) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !done() {
        assert!(Instant::now() < deadline, "it never happened");
        step();
    }
}

#[test]
fn it_replaces_a_bad_policy_unless_its_guard_is_dropped() {
    let (tuned, left_alone) = (scheduler(), scheduler());
    drop(Tuner::new().self_tune(&left_alone, PERIOD).unwrap());
    let tuning = Tuner::new().self_tune(&tuned, PERIOD).unwrap();
    repeat_until(|| tuning.changes() > 0, || [&left_alone, &tuned].into_iter().for_each(run_jobs));
    assert_ne!(tuned.policy(), Policy::fcfs());
    assert_eq!(left_alone.policy(), Policy::fcfs());
}

#[test]
fn it_ends_with_the_scheduler_however_long_its_period() {
    let (shut_down, dropped) = (scheduler(), scheduler());
    let tunings = [&shut_down, &dropped].map(|s| Tuner::new().self_tune(s, Duration::MAX).unwrap());
    assert!(!tunings.iter().any(|tuning| tuning.is_finished()));
    shut_down.shutdown(Shutdown::Drain).wait();
    drop(dropped);
    repeat_until(|| tunings.iter().all(|tuning| tuning.is_finished()), || thread::sleep(PERIOD));
}
