//! Tokio's sockets, timers and channels inside jobs.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;

use futures::FutureExt;
use futures::executor::block_on;
use futures::future::try_join_all;
use timeshare::Scheduler;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Mutex, mpsc};

use crate::support::*;

async fn talk_over_loopback() -> std::io::Result<u32> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let mut client = TcpStream::connect(listener.local_addr()?).await?;
    let (mut server, _) = listener.accept().await?;
    tokio::time::sleep(MS).await;
    client.write_u32(42).await?;
    server.read_u32().await
}

#[test]
fn sockets_and_timers_work_with_the_hosts_runtime() {
    assert_eq!(
        run(async { one_worker("default").spawn(talk_over_loopback()).await }).unwrap().unwrap(),
        42
    );
}

#[test]
fn sockets_and_timers_work_with_no_runtime_at_all() {
    let scheduler = one_worker("default");
    assert_eq!(block_on(scheduler.spawn(talk_over_loopback())).unwrap().unwrap(), 42);
}

async fn gives_way_on_an_always_ready_channel(scheduler: &Scheduler) {
    let rounds = Counter::default();
    let counted = rounds.clone();
    let endless = scheduler.spawn(async move {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        while sender.send(counted.add()).is_ok() && receiver.recv().await.is_some() {}
    });
    until(|| rounds.get() > 1000).await;
    assert!(scheduler.spawn(async {}).await.is_ok());
    endless.abort();
    assert!(endless.await.unwrap_err().is_cancelled());
}

#[test]
fn a_loop_on_an_always_ready_channel_shares_its_worker_and_can_be_aborted() {
    run(gives_way_on_an_always_ready_channel(&one_worker("default")));
}

#[test]
fn every_poll_starts_with_a_whole_budget() {
    run(async {
        let (scheduler, lock) = (one_worker("default"), Arc::new(Mutex::new(())));
        // Held, so that the jobs run one after another with no pause.
        let held = hold(&scheduler).await;
        let lockers = (0..200).map(|_| {
            let lock = Arc::clone(&lock);
            scheduler.spawn(async move { (0..3).for_each(|_| drop(block_on(lock.lock()))) })
        });
        let lockers: Vec<_> = lockers.collect();
        let drain = async || {
            let (sender, mut receiver) = mpsc::unbounded_channel();
            (0..10).for_each(|item| sender.send(item).unwrap());
            std::iter::from_fn(|| receiver.recv().now_or_never()).count()
        };
        let drainers: Vec<_> = (0..1000).map(|_| scheduler.spawn(drain())).collect();
        drop(held);
        try_join_all(lockers).await.unwrap();
        assert_eq!(try_join_all(drainers).await.unwrap(), [10; 1000]);
    });
}

#[test]
fn block_in_place_takes_no_later_jobs_budget_away() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let scheduler = with_policy("default").tokio_handle(runtime.handle().clone()).build().unwrap();
    run(async {
        scheduler.spawn(async { tokio::task::block_in_place(|| {}) }).await.unwrap();
        gives_way_on_an_always_ready_channel(&scheduler).await;
    });
}

#[test]
fn thousands_of_jobs_on_one_mutex_are_polled_a_few_times_each() {
    const JOBS: usize = 5000;
    run(async {
        let scheduler = with_policy("default").workers(2).build().unwrap();
        let (lock, polls) = (Arc::new(Mutex::new(0)), Counter::default());
        let guard = lock.lock().await;
        let spawn = |_| {
            let (lock, polls) = (Arc::clone(&lock), polls.clone());
            scheduler.spawn(async move {
                let mut locking = pin!(lock.lock());
                *poll_fn(|cx| (polls.add(), locking.as_mut().poll(cx)).1).await += 1;
            })
        };
        let jobs: Vec<_> = (0..JOBS).map(spawn).collect();
        until(|| polls.get() >= JOBS).await;
        drop(guard);
        try_join_all(jobs).await.unwrap();
        assert_eq!(*lock.lock().await, JOBS);
        assert!(polls.get() <= 3 * JOBS, "{}", polls.get());
    });
}

#[test]
fn the_scheduler_outlives_its_tokio_runtime() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let scheduler = with_policy("default").tokio_handle(runtime.handle().clone()).build().unwrap();
    let sleeper =
        runtime.block_on(parked(&scheduler, async { tokio::time::sleep(10 * PATIENCE).await }));
    drop(runtime);
    run(async {
        assert!(sleeper.await.unwrap_err().is_panic(), "tokio's timers panic once it has stopped");
        assert!(scheduler.spawn(work_until_age(MS)).await.is_ok());
    });
}
