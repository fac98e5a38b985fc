//! The process's CPU time, and the warning when little of it is in jobs.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use futures::executor::block_on;
use timeshare::Scheduler;
use timeshare::prometheus::render;

use crate::support::*;

const SERIES: &str = "timeshare_process_cpu_seconds";

fn compute(time: Duration) {
    let started = Instant::now();
    while started.elapsed() < time {}
}

#[test]
fn it_is_on_a_page_once_and_counts_work_outside_jobs() {
    let schedulers = ["a", "b"].map(|name| Scheduler::builder().name(name).build().unwrap());
    let [before] = values(&render(&schedulers), SERIES)[..] else { panic!("not once") };
    until(|| {
        compute(Duration::from_millis(10));
        total(&render(&schedulers), SERIES) > before + 0.05
    });
    assert_eq!(total(&render(&schedulers), "timeshare_busy_seconds"), 0.0);
}

#[test]
fn work_outside_jobs_draws_a_warning_with_the_remedy() {
    in_own_process("process::work_outside_jobs_draws_a_warning_with_the_remedy", || {
        let log = tempfile::NamedTempFile::new().unwrap();
        tracing_subscriber::fmt().with_writer(Mutex::new(log.reopen().unwrap())).init();
        let scheduler = Scheduler::builder().build().unwrap();
        until(|| {
            block_on(scheduler.spawn(async {})).unwrap();
            // Several threads, so that the process is busy even beside other tests.
            std::thread::scope(|pool| {
                (0..4).for_each(|_| drop(pool.spawn(|| compute(Duration::from_millis(60)))));
            });
            std::fs::read_to_string(log.path()).unwrap().contains("`timeshare::spawn_blocking`")
        });
    });
}
