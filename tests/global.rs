//! Setting the global scheduler. That can be done once in a process, so this file has one test.

use std::sync::mpsc;
use std::time::Duration;

use timeshare::{Scheduler, Shutdown};

#[test]
fn the_global_scheduler_is_built_once_and_outlives_its_runtime_and_its_handle() {
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime().block_on(async {
        assert!(Scheduler::builder().workers(0).build_global().is_err());
        drop(Scheduler::builder().name("mine").workers(1).build_global().unwrap());
        let error = Scheduler::builder().build_global().unwrap_err().to_string();
        assert!(error.starts_with("build_global: there is a global scheduler already"), "{error}");
    });
    runtime().block_on(async {
        // Handoff is on, though `workers` is set.
        let (send, receive) = mpsc::channel();
        let waits =
            timeshare::spawn_blocking(move || receive.recv_timeout(Duration::from_secs(60)));
        let sends = timeshare::spawn(async move {
            tokio::time::sleep(Duration::from_millis(1)).await;
            send.send(42).unwrap();
            Scheduler::current().unwrap()
        });
        assert_eq!(waits.await.unwrap(), Ok(42));
        let scheduler = sends.await.unwrap();
        assert_eq!(scheduler.snapshot().name(), "mine");
        assert_eq!(scheduler.snapshot().counts().finished, 2);

        scheduler.shutdown(Shutdown::Drain).await;
        assert!(timeshare::spawn_blocking(|| {}).await.unwrap_err().is_cancelled());
    });
}
