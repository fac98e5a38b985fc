//! Synchronous closures.

use std::collections::HashSet;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::thread;

use futures::future::try_join_all;
use timeshare::{
    Cancelled, CheckpointedIo, JoinHandle, Scheduler, Shutdown, age, blocking_checkpoint,
};
use tokio::sync::oneshot;

use crate::support::*;

/// Spawns a closure, and waits until it has started.
async fn started(scheduler: &Scheduler, closure: impl FnOnce() + Send + 'static) -> JoinHandle<()> {
    let (started, has_started) = oneshot::channel();
    let job = scheduler.spawn_blocking(move || {
        started.send(()).unwrap();
        closure();
    });
    has_started.await.unwrap();
    job
}

#[test]
fn a_closure_gives_way_and_is_dropped_before_its_abort_resolves() {
    run(async {
        let (scheduler, drops) = (one_worker("default"), Counter::default());
        let token = drops.token();
        let endless = started(&scheduler, move || {
            let _token = token;
            while blocking_checkpoint().is_ok() {}
        })
        .await;
        assert!(scheduler.spawn(async {}).await.is_ok());
        assert!(scheduler.spawn_blocking(|| ()).await.is_ok());
        endless.abort();
        assert!(endless.await.unwrap_err().is_cancelled());
        assert_eq!(drops.get(), 1);
    });
}

#[test]
fn no_more_closures_run_at_once_than_there_are_workers() {
    run(async {
        let (scheduler, busy) = (one_worker("ps"), Arc::new(AtomicBool::new(false)));
        let jobs = (0..4).map(|_| {
            let busy = Arc::clone(&busy);
            scheduler.spawn_blocking(move || {
                while age().unwrap() < 10 * MS {
                    assert!(!busy.swap(true, SeqCst));
                    thread::yield_now();
                    busy.store(false, SeqCst);
                    blocking_checkpoint().unwrap();
                }
            })
        });
        assert!(try_join_all(jobs).await.is_ok());
    });
}

#[test]
fn threads_are_pooled_and_bounded() {
    run(async {
        let scheduler = with_policy("ps").workers(2).max_blocking_threads(3).build().unwrap();
        let jobs = (0..200).map(|_| scheduler.spawn_blocking(|| thread::current().id()));
        let threads: HashSet<_> = try_join_all(jobs).await.unwrap().into_iter().collect();
        assert!(threads.len() <= 3, "{threads:?}");
    });
}

#[test]
fn a_closure_that_ignores_its_cancellation_is_still_time_sliced_and_is_drained() {
    run(async {
        let (scheduler, drops) = (one_worker("default"), Counter::default());
        let (token, (stop, stopped)) = (drops.token(), mpsc::channel::<()>());
        let stubborn = started(&scheduler, move || {
            let _token = token;
            while stopped.try_recv().is_err() {
                let _ = blocking_checkpoint();
                assert!(age().is_some(), "it runs only in a worker's turn");
            }
        })
        .await;
        stubborn.abort();
        assert!(stubborn.await.unwrap_err().is_cancelled());
        assert!(scheduler.spawn(work_until_age(2 * MS)).await.is_ok());
        assert_eq!(drops.get(), 0);
        stop.send(()).unwrap();
        scheduler.shutdown(Shutdown::Drain).await;
        assert_eq!(drops.get(), 1);
    });
}

#[test]
fn shutdown_ends_closures_that_are_running_waiting_and_without_a_thread() {
    run(async {
        let scheduler = with_policy("ps").max_blocking_threads(3).build().unwrap();
        let (begun, drops) = (Counter::default(), Counter::default());
        for _ in 0..5 {
            let (begun, token) = (begun.clone(), drops.token());
            scheduler.spawn_blocking(move || {
                let _token = (token, begun.add());
                while blocking_checkpoint().is_ok() {}
            });
        }
        until(|| begun.get() == 3).await;
        scheduler.shutdown(Shutdown::Cancel).await;
        assert_eq!((drops.get(), fates(&scheduler)), (5, [5, 0, 5, 0, 0]));
    });
}

#[test]
fn a_writer_is_time_sliced_and_fails_once_its_job_is_cancelled() {
    run(async {
        let (scheduler, (report, reported)) = (one_worker("default"), oneshot::channel());
        let copy = started(&scheduler, || {
            report
                .send(io::copy(&mut io::repeat(0), &mut CheckpointedIo::new(io::sink())))
                .unwrap();
        })
        .await;
        assert!(scheduler.spawn(async {}).await.is_ok());
        copy.abort();
        assert!(reported.await.unwrap().unwrap_err().downcast::<Cancelled>().is_ok());
    });
}

#[test]
fn bytes_pass_through_the_adapter_unchanged() {
    let bytes: Vec<u8> = (0..10_000_u32).map(|n| (n % 251) as u8).collect();
    let mut writer = CheckpointedIo::new(Vec::new());
    io::copy(&mut CheckpointedIo::new(&bytes[..]), &mut writer).unwrap();
    writer.flush().unwrap();
    assert_eq!(writer.into_inner(), bytes);
    let lines = io::BufRead::split(CheckpointedIo::new(&bytes[..]), 250).map(Result::unwrap);
    assert_eq!(lines.collect::<Vec<_>>().join(&250), bytes);
}

#[test]
fn a_panic_in_a_closure_is_its_jobs_and_the_thread_serves_on() {
    run(async {
        let scheduler = with_policy("default").max_blocking_threads(1).build().unwrap();
        let failed = scheduler.spawn_blocking(|| std::panic::resume_unwind(Box::new("no luck")));
        assert_eq!(failed.await.err().unwrap().to_string(), "the job panicked: no luck");
        assert_eq!(scheduler.spawn_blocking(|| 7).await.unwrap(), 7);
    });
}

#[test]
fn a_closure_can_spawn_a_sub_job() {
    run(async {
        let scheduler = one_worker("default");
        let spawn = || Scheduler::current().unwrap().spawn(async { age() });
        let sub_job = scheduler.job().age(PATIENCE).spawn_blocking(spawn).await.unwrap();
        assert!(sub_job.await.unwrap() >= Some(PATIENCE));
    });
}

#[test]
fn a_closure_that_ignores_its_cancellation_keeps_its_age_and_waits_for_no_stall_watch() {
    run(async {
        let scheduler = with_policy("fb").stall_after(10 * PATIENCE).build().unwrap();
        let (stop, stopped) = mpsc::channel::<()>();
        let (tell, last_age) = oneshot::channel();
        let job = scheduler.job().age(PATIENCE).spawn_blocking(move || {
            while stopped.try_recv() == Err(mpsc::TryRecvError::Empty) {
                _ = blocking_checkpoint();
            }
            tell.send(timeshare::age()).unwrap();
        });
        until(|| scheduler.snapshot().levels()[0].busy > MS).await;
        job.abort();
        assert!(job.await.unwrap_err().is_cancelled());
        drop(stop);
        assert!(last_age.await.unwrap() > Some(PATIENCE));
    });
}

#[test]
fn a_closure_that_waited_for_a_thread_can_be_awaited_outside_its_job() {
    run(async {
        let scheduler = with_handoff().max_blocking_threads(1).build().unwrap();
        let ((release, released), (tell, has_started)) =
            (mpsc::channel::<()>(), oneshot::channel());
        scheduler.spawn_blocking(move || (tell.send(()), released.recv()));
        has_started.await.unwrap();
        let job = scheduler.spawn(async {
            let mut waiting = Box::pin(timeshare::blocking(|| 42));
            futures::poll!(&mut waiting).is_pending().then_some(waiting)
        });
        let waiting = job.await.unwrap().expect("the only thread is taken");
        drop(release);
        assert_eq!(waiting.await, 42);
    });
}
