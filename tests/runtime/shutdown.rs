//! However a scheduler stops, every future is dropped once and every handle resolves.

use std::future::{pending, poll_fn};
use std::task::Poll;
use std::thread;
use std::time::Duration;

use futures::executor::block_on;
use futures::future::join_all;
use timeshare::{JoinHandle, Scheduler, Shutdown, SpawnError};
use tokio::sync::oneshot;

use crate::support::*;

/// One job parked, one running and one queued, on an FCFS worker.
async fn jobs_in_every_state(scheduler: &Scheduler, drops: &Counter) -> [JoinHandle<()>; 3] {
    let parked = parked(scheduler, drops.on_drop(pending())).await;
    let (started, has_started) = oneshot::channel();
    let running = scheduler.spawn(drops.on_drop(async {
        started.send(()).unwrap();
        forever().await;
    }));
    has_started.await.unwrap();
    [parked, running, scheduler.spawn(drops.on_drop(async {}))]
}

async fn all_cancelled(jobs: impl IntoIterator<Item = JoinHandle<()>>) -> bool {
    join_all(jobs).await.into_iter().all(|result| result.is_err_and(|error| error.is_cancelled()))
}

#[test]
fn cancelling_drops_jobs_that_are_queued_parked_and_running() {
    run(async {
        let (scheduler, drops) = (one_worker("fcfs"), Counter::default());
        let jobs = jobs_in_every_state(&scheduler, &drops).await;
        scheduler.shutdown(Shutdown::Cancel).await;
        assert_eq!(drops.get(), 3);
        assert_eq!(fates(&scheduler), [3, 0, 3, 0, 0]);
        assert!(all_cancelled(jobs).await);
    });
}

#[test]
fn dropping_the_last_handle_cancels() {
    run(async {
        let (scheduler, drops) = (one_worker("fcfs"), Counter::default());
        let jobs = jobs_in_every_state(&scheduler, &drops).await;
        drop(scheduler);
        assert!(all_cancelled(jobs).await);
        assert_eq!(drops.get(), 3);
    });
}

#[test]
fn draining_finishes_jobs_and_those_that_they_spawn_but_takes_no_others() {
    run(async {
        let scheduler = one_worker("default");
        let (go, gone) = oneshot::channel();
        let job = parked(&scheduler, async {
            gone.await.unwrap();
            Scheduler::current().unwrap().job().fresh().spawn(async { 7 }).await
        })
        .await;
        let stopping = scheduler.shutdown(Shutdown::Drain);
        assert_eq!(scheduler.try_spawn(async {}).unwrap_err(), SpawnError::ShutDown);
        go.send(()).unwrap();
        stopping.await;
        assert_eq!(fates(&scheduler), [2, 2, 0, 0, 0]);
        assert_eq!(job.await.unwrap().unwrap(), 7);
    });
}

#[test]
fn a_drain_outlives_the_last_handle_and_can_be_turned_into_a_cancel() {
    run(async {
        let (go, gone) = oneshot::channel();
        let scheduler = one_worker("default");
        let job = parked(&scheduler, gone).await;
        drop((scheduler.shutdown(Shutdown::Drain), scheduler));
        go.send(()).unwrap();
        assert!(job.await.is_ok());

        let scheduler = one_worker("default");
        let job = scheduler.spawn(pending());
        let draining = scheduler.shutdown(Shutdown::DrainFor(Duration::MAX));
        drop(scheduler.shutdown(Shutdown::Cancel));
        draining.await;
        assert!(all_cancelled([job]).await);
    });
}

#[test]
fn a_deadline_holds_while_a_job_never_gives_way() {
    run(async {
        let (scheduler, drops) = (one_worker("fcfs"), Counter::default());
        let parked = parked(&scheduler, drops.on_drop(pending())).await;
        let held = hold(&scheduler).await;
        let queued = scheduler.spawn(drops.on_drop(async {}));
        scheduler.shutdown(Shutdown::DrainFor(MS)).await;
        assert!(all_cancelled([parked, queued]).await);
        assert_eq!((drops.get(), fates(&scheduler)), (2, [3, 0, 2, 0, 1]));
        drop(held);
        until(|| fates(&scheduler) == [3, 1, 2, 0, 0]).await;
    });
}

#[test]
fn a_job_may_drop_the_last_handle_or_wait_for_its_own_shutdown() {
    for way in 0..3 {
        run(async {
            let (scheduler, drops) = (one_worker("default"), Counter::default());
            let other = parked(&scheduler, drops.on_drop(pending())).await;
            let (give, given) = oneshot::channel::<Scheduler>();
            let job = scheduler.spawn(async move {
                let scheduler = given.await.unwrap();
                match way {
                    0 => drop(scheduler),
                    1 => scheduler.shutdown(Shutdown::Cancel).wait(),
                    _ => scheduler.shutdown(Shutdown::Cancel).await,
                }
            });
            give.send(scheduler).unwrap();
            assert!(job.await.is_ok());
            assert!(all_cancelled([other]).await);
            assert_eq!(drops.get(), 1);
        });
    }
}

#[test]
fn a_job_spawned_afterwards_is_dropped_and_its_handle_says_why() {
    run(async {
        let (scheduler, drops) = (one_worker("default"), Counter::default());
        scheduler.shutdown(Shutdown::Drain).await;
        let error = scheduler.spawn(drops.on_drop(async {})).await.unwrap_err();
        assert!(error.is_cancelled());
        assert_eq!(error.rejection(), Some(&SpawnError::ShutDown));
        assert_eq!((drops.get(), scheduler.snapshot().counts().rejected), (1, 1));
        scheduler.shutdown(Shutdown::Cancel).await;
    });
}

#[test]
fn spawns_that_race_with_shutdown_all_resolve() {
    for how in [Shutdown::Drain, Shutdown::Cancel].repeat(20) {
        let (scheduler, drops) =
            (Scheduler::builder().workers(2).build().unwrap(), Counter::default());
        let jobs: Vec<_> = thread::scope(|scope| {
            scope.spawn(|| scheduler.shutdown(how).wait());
            (0..500).map(|_| scheduler.spawn(drops.on_drop(timeshare::yield_now()))).collect()
        });
        let results = run(join_all(jobs));
        let rejected =
            results.iter().filter(|r| r.as_ref().is_err_and(|e| e.rejection().is_some()));
        let counts = scheduler.snapshot().counts();
        assert_eq!(counts.rejected, rejected.count() as u64);
        assert_eq!((drops.get(), counts.spawned + counts.rejected, counts.alive), (500, 500, 0));
    }
}

#[test]
fn a_waker_may_be_used_after_shutdown() {
    let (scheduler, polls) = (one_worker("default"), Counter::default());
    let ((send, wakers), counted) = (std::sync::mpsc::channel(), polls.clone());
    let job = scheduler.spawn(poll_fn(move |cx| {
        counted.add();
        send.send(cx.waker().clone()).unwrap();
        Poll::Pending
    }));
    let waker = wakers.recv().unwrap();
    scheduler.shutdown(Shutdown::Cancel).wait();
    drop(scheduler);
    waker.wake_by_ref();
    job.abort();
    assert!(block_on(all_cancelled([job])));
    waker.wake();
    assert_eq!(polls.get(), 1);
}

#[test]
fn a_scheduler_that_has_stopped_lets_go_of_everything() {
    let drops = Counter::default();
    let (for_workers, for_monitor) = (drops.token(), drops.token());
    let scheduler = with_policy("default")
        .on_worker_start(move |_| _ = &for_workers)
        .on_stall(move |_| _ = &for_monitor)
        .build()
        .unwrap();
    block_on(scheduler.spawn_blocking(|| ())).unwrap();
    drop(scheduler);
    run(until(|| drops.get() == 2));
}

#[test]
fn a_job_that_keeps_spawning_is_cancelled_though_every_spawn_is_rejected() {
    run(async {
        for waits_for_room in [false, true] {
            let (scheduler, rejections) = (one_worker("default"), Counter::default());
            let (own, counted) = (scheduler.clone(), rejections.clone());
            let job = scheduler.spawn(async move {
                loop {
                    let job = own.job().class("undeclared");
                    match waits_for_room {
                        true => drop(job.spawn_when_admitted(async {}).await),
                        false => drop(job.spawn(async {}).await),
                    }
                    counted.add();
                }
            });
            until(|| rejections.get() > 0).await;
            scheduler.shutdown(Shutdown::Cancel).await;
            assert!(all_cancelled([job]).await);
        }
    });
}

#[test]
fn a_deadline_holds_while_a_destructor_blocks() {
    struct Blocks(std::sync::mpsc::Receiver<()>);
    impl Drop for Blocks {
        fn drop(&mut self) {
            self.0.recv().unwrap_err();
        }
    }
    run(async {
        let (scheduler, (release, released)) = (one_worker("default"), std::sync::mpsc::channel());
        let job = parked(&scheduler, async move {
            let _guard = Blocks(released);
            pending::<()>().await;
        });
        let (job, _held) = (job.await, hold(&scheduler).await);
        scheduler.shutdown(Shutdown::DrainFor(MS)).await;
        assert!(!job.is_finished());
        drop(release);
        assert!(all_cancelled([job]).await);
    });
}

#[test]
fn a_worker_takes_jobs_and_stops_however_long_it_may_spin() {
    run(async {
        for spin in [Duration::ZERO, 10 * PATIENCE] {
            let scheduler = with_policy("default").workers(2).spin_for(spin).build().unwrap();
            for _ in 0..20 {
                scheduler.spawn(tokio::task::yield_now()).await.unwrap();
            }
            let (alive, ended) = oneshot::channel::<()>();
            thread_local!(static ON_WORKER: std::cell::Cell<Option<oneshot::Sender<()>>> = None.into());
            scheduler.spawn(async { ON_WORKER.set(Some(alive)) }).await.unwrap();
            scheduler.shutdown(Shutdown::Drain).await;
            assert!(ended.await.is_err());
        }
    });
}

#[test]
fn a_deadline_leaves_no_future_undropped_and_no_hook_behind_however_slow_they_are() {
    struct Slow(#[expect(dead_code, reason = "it counts the drop")] Token);
    impl Drop for Slow {
        fn drop(&mut self) {
            thread::sleep(MS / 5);
        }
    }
    for drops_the_handle in [false, true] {
        run(async {
            let (drops, heard) = (Counter::default(), Counter::default());
            let own = heard.clone();
            let scheduler =
                with_policy("default").on_job_end(move |_| _ = own.add()).build().unwrap();
            for _ in 0..5000 {
                let slow = Slow(drops.token());
                scheduler.spawn(async move { (pending::<()>().await, slow).0 });
            }
            let _stuck = hold(&scheduler).await;
            match drops_the_handle {
                true => drop(scheduler),
                false => scheduler.shutdown(Shutdown::DrainFor(50 * MS)).await,
            }
            assert_eq!((drops.get(), heard.get()), (5000, 5000));
        });
    }
}
