//! Lowering the priority of overrunning polls. CI runs these without privileges too.

use futures::future::try_join_all;
use timeshare::{Scheduler, blocking, yield_now};

use crate::support::*;

/// Whether this thread has the idle policy, or the lowest nice value.
fn is_demoted() -> bool {
    let stat = std::fs::read_to_string("/proc/thread-self/stat").unwrap();
    let after_name: Vec<&str> = stat.rsplit_once(") ").unwrap().1.split(' ').collect();
    after_name[38] == "5" || after_name[16] == "19"
}

fn demoting() -> Scheduler {
    // A long grace, so that a busy host does not make overruns of the young jobs.
    with_policy("default").demote_overruns(true).handoff_after(100 * MS).build().unwrap()
}

#[test]
fn an_overrunning_poll_is_demoted_and_the_next_poll_is_not() {
    run(async {
        let scheduler = demoting();
        let (held, job) = hold_and_then(&scheduler, async {
            while !is_demoted() {}
            yield_now().await;
            is_demoted()
        })
        .await;
        assert!(!scheduler.spawn(async { is_demoted() }).await.unwrap());
        drop(held);
        assert!(!job.await.unwrap());
    });
}

#[test]
fn no_young_job_runs_on_a_demoted_thread_or_on_one_that_it_started() {
    run(async {
        let scheduler = demoting();
        for _ in 0..4 {
            // The closure's thread is started from a demoted one.
            let (held, future) = hold_and_then(&scheduler, async {
                while !is_demoted() {}
                blocking(|| {}).await;
            })
            .await;
            let closure = scheduler.spawn_blocking(|| while !is_demoted() {});
            while !closure.is_finished() {
                scheduler.spawn(async {}).await.unwrap();
            }
            drop(held);
            future.await.unwrap();
            let young = (0..20).flat_map(|_| {
                [scheduler.spawn(async { is_demoted() }), scheduler.spawn_blocking(is_demoted)]
            });
            assert_eq!(try_join_all(young).await.unwrap(), [false; 40]);
        }
    });
}

#[test]
fn handoff_alone_demotes_nothing() {
    run(async {
        let scheduler = with_handoff().build().unwrap();
        let (held, job) = hold_and_then(&scheduler, async { is_demoted() }).await;
        scheduler.spawn(async {}).await.unwrap();
        drop(held);
        assert!(!job.await.unwrap());
    });
}

#[test]
fn foreseen_calls_start_demoted_and_use_their_threads_again() {
    run(async {
        let (scheduler, mut threads) = (demoting(), std::collections::HashSet::new());
        // It stays a long kind for as long as no job of it has ended.
        let (release, released) = tokio::sync::watch::channel(());
        let mut jobs = Vec::new();
        for _ in 0..20 {
            let ((tell, told), mut released) = (tokio::sync::oneshot::channel(), released.clone());
            jobs.push(scheduler.job().estimate(PATIENCE).spawn(async move {
                _ = tell.send((is_demoted(), std::thread::current().id()));
                _ = released.changed().await;
            }));
            let (was_demoted, thread) = told.await.unwrap();
            assert!(was_demoted);
            threads.insert(thread);
            until(|| scheduler.snapshot().long_calls_running() == 0).await;
        }
        assert_eq!(threads.len(), 1);
        assert!(!scheduler.spawn(async { is_demoted() }).await.unwrap());
        drop(release);
        try_join_all(jobs).await.unwrap();
    });
}
