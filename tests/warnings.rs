//! What the scheduler says in the log. A subscriber for all threads can be set once in a process.

use std::sync::{Mutex, mpsc};
use std::time::Duration;

use futures::executor::block_on;
use timeshare::{Builder, Scheduler};

/// Runs two jobs in turn, each until it has been reported as a stall.
fn stall_twice(builder: Builder) {
    let (tell, stalls) = mpsc::channel();
    let builder = builder.stall_after(Duration::from_millis(1));
    let scheduler = builder.on_stall(move |_| _ = tell.send(())).build().unwrap();
    for _ in 0..2 {
        let (release, held) = mpsc::channel();
        let job = scheduler.spawn(async move { held.recv() });
        stalls.recv_timeout(Duration::from_secs(60)).unwrap();
        release.send(()).unwrap();
        block_on(job).unwrap().unwrap();
    }
}

#[test]
fn a_setting_that_turned_handoff_off_is_named_once_at_the_first_stall() {
    let log = tempfile::NamedTempFile::new().unwrap();
    tracing_subscriber::fmt().with_writer(Mutex::new(log.reopen().unwrap())).init();
    let named_so_far = || -> Vec<String> {
        let text = std::fs::read_to_string(log.path()).unwrap();
        let lines = text.lines().filter(|line| line.contains("has turned handoff off"));
        lines.map(|line| line.split('`').nth(1).unwrap().to_owned()).collect()
    };
    let one_worker = || Scheduler::builder().workers(1);

    drop(one_worker().build().unwrap());
    stall_twice(Scheduler::builder());
    stall_twice(one_worker().max_handoffs(0));
    stall_twice(one_worker().max_handoffs(8));
    stall_twice(one_worker().policy("fcfs".parse().unwrap()));
    assert_eq!(named_so_far(), [""; 0]);

    stall_twice(one_worker());
    stall_twice(Scheduler::builder().on_worker_start(|_| {}));
    assert_eq!(named_so_far(), ["Builder::workers", "Builder::on_worker_start"]);
}
