//! Aborting a job, wherever it is, and wakes that race with its end.

use std::future::{pending, poll_fn};
use std::sync::mpsc;
use std::task::{Poll, Waker};
use std::thread;

use futures::future::join_all;
use timeshare::{Scheduler, Shutdown, yield_now};

use crate::support::*;

#[test]
fn a_running_job_ends_at_its_next_checkpoint_though_nobody_waits() {
    run(async {
        let scheduler = one_worker("fcfs");
        let job = old_job(&scheduler, MS).await;
        job.abort();
        assert!(job.await.unwrap_err().is_cancelled());
        assert_eq!(fates(&scheduler), [1, 0, 1, 0, 0]);
    });
}

#[test]
fn a_parked_job_is_dropped_before_its_handle_resolves() {
    run(async {
        let (scheduler, drops) = (one_worker("default"), Counter::default());
        let job = parked(&scheduler, drops.on_drop(pending::<()>())).await;
        job.abort();
        job.abort();
        assert!(job.await.unwrap_err().is_cancelled());
        assert_eq!(drops.get(), 1);
    });
}

#[test]
fn a_queued_job_ends_unpolled_though_the_policy_would_never_reach_it() {
    for queue_length in [1, 20_000] {
        run(async {
            let (scheduler, log) = (one_worker("fcfs"), Log::default());
            let _endless = old_job(&scheduler, MS).await;
            let mut jobs: Vec<_> =
                (0..queue_length).map(|_| scheduler.spawn(log.job("ran"))).collect();
            let last = jobs.pop().unwrap();
            last.abort();
            assert!(last.await.unwrap_err().is_cancelled());
            assert!(log.read().is_empty());
        });
    }
}

#[test]
fn a_finished_job_keeps_its_result() {
    run(async {
        let scheduler = one_worker("default");
        let job = scheduler.spawn(async { 7 });
        until(|| job.is_finished()).await;
        job.abort();
        assert_eq!(job.await.unwrap(), 7);
    });
}

#[test]
fn dropping_the_handle_detaches_the_job() {
    run(async {
        let (scheduler, log) = (one_worker("default"), Log::default());
        let held = hold(&scheduler).await;
        drop(scheduler.spawn(log.job("ran")));
        drop(held);
        scheduler.shutdown(Shutdown::Drain).await;
        assert_eq!(log.read(), ["ran"]);
    });
}

#[test]
fn a_job_that_only_yields_shares_its_worker_and_can_be_aborted() {
    run(async {
        let scheduler = one_worker("default");
        let ours = scheduler.spawn(async {
            loop {
                yield_now().await
            }
        });
        let tokios = scheduler.spawn(async {
            loop {
                tokio::task::yield_now().await
            }
        });
        assert!(scheduler.spawn(work_until_age(MS)).await.is_ok());
        for job in [ours, tokios] {
            job.abort();
            assert!(job.await.is_err_and(|error| error.is_cancelled()));
        }
    });
}

#[test]
fn wakes_during_a_poll_give_exactly_one_more() {
    run(async {
        let (scheduler, polls) = (one_worker("default"), Counter::default());
        let counted = polls.clone();
        scheduler.spawn(poll_fn(move |cx| {
            if counted.add() == 1 {
                let waker = cx.waker();
                waker.wake_by_ref();
                thread::scope(|scope| _ = scope.spawn(|| waker.wake_by_ref()));
            }
            Poll::<()>::Pending
        }));
        until(|| polls.get() >= 2).await;
        scheduler.spawn(work_until_age(MS)).await.unwrap();
        assert_eq!(polls.get(), 2);
    });
}

#[test]
fn wakes_that_race_with_abort_detach_and_finish_end_each_job_once() {
    const JOBS: usize = 6000;
    run(async {
        let (scheduler, drops) =
            (Scheduler::builder().workers(2).build().unwrap(), Counter::default());
        let (wakers, to_wake) = mpsc::channel::<Waker>();
        let waking = thread::spawn(move || {
            for waker in to_wake {
                waker.wake_by_ref();
                waker.wake();
            }
        });
        let mut handles = Vec::new();
        for index in 0..JOBS {
            let (wakers, mut polls_left) = (wakers.clone(), 1 + index % 5);
            let job = scheduler.spawn(drops.on_drop(poll_fn(move |cx| {
                wakers.send(cx.waker().clone()).unwrap();
                polls_left -= 1;
                if polls_left == 0 { Poll::Ready(()) } else { Poll::Pending }
            })));
            match index % 3 {
                0 => continue,
                1 => job.abort(),
                _ => {}
            }
            handles.push(job);
        }
        let cancelled =
            join_all(handles).await.iter().filter(|result| result.is_err()).count() as u64;
        scheduler.shutdown(Shutdown::Drain).await;
        assert_eq!(drops.get(), JOBS);
        assert_eq!(fates(&scheduler), [JOBS as u64, JOBS as u64 - cancelled, cancelled, 0, 0]);
        drop(wakers);
        waking.join().unwrap();
    });
}

#[test]
fn an_abort_handle_reaches_its_own_job_and_no_later_one() {
    run(async {
        let scheduler = one_worker("default");
        let first = scheduler.spawn(forever());
        let stale = first.abort_handle();
        stale.abort();
        assert!(first.await.unwrap_err().is_cancelled());
        until(|| stale.is_finished()).await;
        let (held, later) = hold_and_then(&scheduler, timeshare::yield_now()).await;
        stale.abort();
        drop(held);
        assert!(later.await.is_ok());
    });
}
