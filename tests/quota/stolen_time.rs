//! Time for which the system keeps a job's thread off its core is not the job's.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use timeshare::{Builder, Scheduler, age, yield_now};

use crate::support::*;

const STALL: Duration = Duration::from_millis(60);

/// Runs the test with all its threads on one core, which another thread keeps busy.
fn on_a_crowded_core(test: impl FnOnce(&Container)) {
    static IS_OVER: AtomicBool = AtomicBool::new(false);
    under_quota(None, |container| {
        assert!(core_affinity::set_for_current(core_affinity::get_core_ids().unwrap()[0]));
        thread::spawn(|| {
            while !IS_OVER.load(Relaxed) {
                std::hint::spin_loop()
            }
        });
        test(container);
        IS_OVER.store(true, Relaxed);
    });
}

/// Stays ready to run, and lets the other thread have the core. Gives the CPU time that it used.
fn be_stalled() -> Duration {
    let (started, before) = (Instant::now(), cpu_time());
    while started.elapsed() < STALL {
        thread::yield_now();
    }
    cpu_time() - before
}

/// Whether a stalled job's ages, in its turn and after it, and its size leave the stall out. Other
/// jobs arrive meanwhile, so the schedule bills it before it knows better.
fn is_let_off(builder: Builder, is_closure: bool) -> bool {
    let scheduler = builder.class("stalled", 1.0).build().unwrap();
    let stall = || (be_stalled(), age().unwrap());
    let job = scheduler.job().class("stalled").spawn(async move {
        yield_now().await;
        let (cpu, during) = if is_closure { timeshare::blocking(stall).await } else { stall() };
        yield_now().await;
        (cpu, during, age().unwrap())
    });
    while !job.is_finished() {
        thread::sleep(10 * MS);
        scheduler.spawn(async {});
    }
    let (cpu, during, after) = block_on(job).unwrap();
    let size = scheduler.snapshot().class("stalled").unwrap().timings().running().mean();
    [during, after, size].iter().all(|&time| time < cpu + STALL / 10)
}

#[test]
fn a_stalled_job_stays_young_and_small() {
    on_a_crowded_core(|container| {
        for (handoffs, is_closure) in [(0, false), (8, false), (0, true), (8, true)] {
            let builder = || container.builder().workers(1).max_handoffs(handoffs);
            // A turn in which its thread happens to wait for a lock counts in full.
            let is_ever = (0..10).any(|_| is_let_off(builder(), is_closure));
            assert!(is_ever, "{handoffs} handoffs, closure: {is_closure}");
        }
    });
}

#[test]
fn stalled_jobs_do_not_teach_that_their_kind_is_long() {
    on_a_crowded_core(|container| {
        let scheduler = container.builder().workers(1).max_handoffs(8).build().unwrap();
        let stall_briefly = || {
            let started = Instant::now();
            while started.elapsed() < 3 * MS {
                thread::yield_now();
            }
        };
        for _ in 0..30 {
            block_on(scheduler.spawn(async move { stall_briefly() })).unwrap();
            // A poll that had yet to return would be handed off when the next job arrived.
            while scheduler.snapshot().levels().iter().any(|level| level.ready > 0) {
                thread::sleep(MS);
            }
        }
        // Each that was foreseen would count.
        assert_eq!(scheduler.snapshot().counts().handoffs, 0);
    });
}

#[test]
fn a_job_that_blocks_its_worker_ages() {
    let scheduler = Scheduler::builder().workers(1).build().unwrap();
    let job = scheduler.spawn(async {
        thread::sleep(20 * MS);
        yield_now().await;
        timeshare::blocking(|| thread::sleep(20 * MS)).await;
        yield_now().await;
        age().unwrap()
    });
    assert!(block_on(job).unwrap() > 39 * MS);
    assert!(scheduler.snapshot().timings().running().mean() > 39 * MS);
}
