//! Work that can wait in the queue does so.

use std::time::Instant;

use timeshare::{Scheduler, Shutdown, blocking_checkpoint, checkpoint};

use crate::support::*;

/// How long 100 ms of work with checkpoints takes, in a future and in a closure.
pub fn times_with_checkpoints(scheduler: &Scheduler) -> [std::time::Duration; 2] {
    let future = || {
        scheduler.spawn(async {
            for _ in 0..2000 {
                compute(MS / 20);
                checkpoint().await;
            }
        })
    };
    let closure = || {
        scheduler.spawn_blocking(|| {
            for _ in 0..2000 {
                compute(MS / 20);
                blocking_checkpoint().unwrap();
            }
        })
    };
    [&future as &dyn Fn() -> _, &closure].map(|spawn| {
        let started = Instant::now();
        block_on(spawn()).unwrap();
        started.elapsed()
    })
}

#[test]
fn jobs_with_checkpoints_keep_to_the_quota_under_any_policy() {
    under_quota(Some(0.25), |container| {
        for policy in ["default", "ps", "fcfs"] {
            let builder = container.builder().policy(policy.parse().unwrap()).pace_to_quota(true);
            let times = times_with_checkpoints(&builder.build().unwrap());
            assert!(times.iter().all(|&time| time > 4 * 80 * MS), "{policy}: {times:?}");
        }
    });
}

#[test]
fn jobs_that_are_held_back_can_be_aborted_timed_out_and_shut_down() {
    under_quota(Some(0.001), |container| {
        let scheduler = container.paced();
        let forever = async || loop {
            checkpoint().await;
        };
        let [aborted, left]: [timeshare::JoinHandle<()>; 2] =
            [(); 2].map(|()| scheduler.spawn(forever()));
        let limited = scheduler.job().timeout(200 * MS).spawn(forever());
        with_short_jobs_until(&scheduler, || !paced(&scheduler).is_zero());
        aborted.abort();
        assert!(block_on(aborted).unwrap_err().is_cancelled());
        assert!(block_on(limited).is_err() && scheduler.snapshot().counts().timed_out == 1);
        block_on(scheduler.shutdown(Shutdown::DrainFor(MS)).into_future());
        assert!(block_on(left).unwrap_err().is_cancelled());
    });
}

#[test]
fn a_job_that_is_held_back_goes_on_when_the_quota_is_lifted() {
    under_quota(Some(0.001), |container| {
        let scheduler = container.paced();
        // At that quota it would outlast the test's patience.
        let job = scheduler.spawn(async {
            while timeshare::age().unwrap() < 300 * MS {
                checkpoint().await;
            }
        });
        with_short_jobs_until(&scheduler, || !paced(&scheduler).is_zero());
        container.set_quota(None);
        block_on(job).unwrap();
    });
}

#[test]
fn a_paced_scheduler_has_a_worker_for_a_fraction_of_a_core() {
    let cores = std::thread::available_parallelism().unwrap().get();
    under_quota(Some(cores as f64 + 0.5), |container| {
        assert_eq!(container.paced().snapshot().workers(), cores + 1);
        assert_eq!(container.builder().build().unwrap().snapshot().workers(), cores);
    });
}
