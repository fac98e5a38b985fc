//! Jobs that are known to make long calls, and the threads that they run on.

use std::cell::Cell;
use std::collections::HashSet;
use std::hint::spin_loop;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use futures::future::try_join_all;
use timeshare::{JobBuilder, JoinHandle, Scheduler, Shutdown};

use crate::support::*;

/// Running and waiting.
fn long_calls(scheduler: &Scheduler) -> (usize, usize) {
    let snapshot = scheduler.snapshot();
    (snapshot.long_calls_running(), snapshot.long_calls_waiting())
}

/// A job that is said to take so long that it is never overdue.
fn announced(scheduler: &Scheduler) -> JobBuilder<'_> {
    scheduler.job().kind("long").estimate(PATIENCE)
}

/// Computes in the only slot until the counter is raised.
async fn occupy_slot(scheduler: &Scheduler) -> (Counter, JoinHandle<()>) {
    let steps = Counter::default();
    let own = steps.clone();
    let job = announced(scheduler).spawn(async move {
        own.add();
        while own.get() < 2 {
            spin_loop();
        }
    });
    until(|| steps.get() == 1).await;
    (steps, job)
}

#[test]
fn a_kind_is_learned_and_its_futures_and_closures_then_wait_unstarted() {
    for is_closure in [false, true] {
        run(async {
            let scheduler = with_handoff().build().unwrap();
            let (started, ended, most) =
                (Counter::default(), Counter::default(), Arc::new(Mutex::new(0)));
            let spawn = |_| {
                let (started, ended, most) = (started.clone(), ended.clone(), Arc::clone(&most));
                let call = move || {
                    let at_once = started.add().saturating_sub(ended.get());
                    most.lock().map(|mut most| *most = at_once.max(*most)).unwrap();
                    compute(10 * MS);
                    ended.add();
                    thread::current().id()
                };
                match is_closure {
                    true => scheduler.spawn_blocking(call),
                    false => scheduler.spawn(async move { call() }),
                }
            };
            for number in 0..3 {
                spawn(number).await.unwrap();
            }
            let threads: HashSet<_> =
                try_join_all((0..40).map(spawn)).await.unwrap().into_iter().collect();
            // A look may find a call asleep on a lock, and so let a second one start.
            let most = *most.lock().unwrap();
            assert!(most <= 3 && threads.len() <= 4, "{most} at once, on {}", threads.len());
        });
    }
}

#[test]
fn a_held_job_is_never_polled_if_it_is_aborted_out_of_time_or_shut_down() {
    run(async {
        let scheduler = with_handoff().build().unwrap();
        let (release, first) = occupy_slot(&scheduler).await;
        let polls = Log::default();
        let aborted = announced(&scheduler).spawn(polls.job("aborted"));
        let shut_down = announced(&scheduler).spawn(polls.job("shut down"));
        until(|| long_calls(&scheduler) == (1, 2)).await;
        scheduler.spawn(async {}).await.unwrap();
        let limited = announced(&scheduler).timeout(5 * MS).spawn(polls.job("limited"));
        assert!(limited.await.unwrap_err().is_timeout());
        aborted.abort();
        assert!(aborted.await.unwrap_err().is_cancelled());
        let stopping = scheduler.shutdown(Shutdown::Cancel);
        assert!(shut_down.await.unwrap_err().is_cancelled());
        release.add();
        stopping.await;
        assert!(first.is_finished() && polls.read().is_empty());
    });
}

#[test]
fn an_essential_job_is_not_held_and_a_drain_runs_those_that_are() {
    run(async {
        let scheduler = with_handoff().build().unwrap();
        let (release, _first) = occupy_slot(&scheduler).await;
        let held = announced(&scheduler).spawn(async { panic!("in a slot") });
        announced(&scheduler).kind("other").essential().spawn(async {}).await.unwrap();
        let stopping = scheduler.shutdown(Shutdown::Drain);
        release.add();
        stopping.await;
        assert!(held.await.unwrap_err().is_panic());
    });
}

#[test]
fn foreseen_calls_that_wait_for_each_other_all_end() {
    let pauses: [fn(); 2] = [spin_loop, || thread::sleep(MS)];
    for (pause, max_handoffs) in [(pauses[0], 256), (pauses[1], 256), (pauses[1], 3)] {
        run(async {
            let scheduler = with_handoff().max_handoffs(max_handoffs).build().unwrap();
            for _ in 0..2 {
                scheduler.job().kind("long").spawn(async { compute(5 * MS) }).await.unwrap();
            }
            let started = Counter::default();
            let spawn = |_| {
                let started = started.clone();
                scheduler.job().kind("long").spawn(async move {
                    started.add();
                    while started.get() < 4 {
                        pause();
                    }
                })
            };
            try_join_all((0..4).map(spawn)).await.unwrap();
        });
    }
}

#[test]
fn a_call_that_sleeps_is_no_load_and_an_essential_job_gets_past_the_bound() {
    run(async {
        let scheduler = with_handoff().max_handoffs(2).max_ready(2).build().unwrap();
        let _held = [hold(&scheduler).await, hold(&scheduler).await, hold(&scheduler).await];
        // Only the poll that still has the worker counts.
        until(|| scheduler.try_spawn(async {}).is_ok()).await;
        for _ in 0..3 {
            scheduler.job().essential().spawn(async {}).await.unwrap();
        }
        assert_eq!(long_calls(&scheduler), (3, 1));
    });
}

#[test]
fn short_jobs_that_are_slow_on_a_new_thread_do_not_call_for_more_threads() {
    thread_local!(static IS_BUILT: Cell<bool> = const { Cell::new(false) });
    // A demoted call hardly advances on a busy host, so that one is short.
    for (jobs_before, demotes, call) in [(0, false, 50), (20, false, 50), (20, true, 3)] {
        run(async {
            let scheduler = with_handoff().demote_overruns(demotes).build().unwrap();
            let builds = Counter::default();
            let spawn = |_| {
                let builds = builds.clone();
                scheduler.spawn(async move {
                    if !IS_BUILT.replace(true) {
                        builds.add();
                        compute(20 * MS);
                    }
                })
            };
            for number in 0..jobs_before {
                spawn(number).await.unwrap();
            }
            for _ in 0..3 {
                let long = scheduler.spawn(async move { compute(call * MS) });
                try_join_all((0..300).map(spawn)).await.unwrap();
                long.await.unwrap();
            }
            assert!(builds.get() <= 16, "{}: {jobs_before}, {demotes}", builds.get());
        });
    }
}

#[test]
fn closures_wait_for_a_thread_by_class_weight() {
    run(async {
        let builder = with_policy("dps").class("heavy", 100.0).max_blocking_threads(1);
        let (scheduler, order, steps) =
            (builder.build().unwrap(), Log::default(), Counter::default());
        let own = steps.clone();
        scheduler.spawn_blocking(move || {
            own.add();
            while own.get() < 2 && timeshare::blocking_checkpoint().is_ok() {}
        });
        until(|| steps.get() == 1).await;
        let mut jobs = Vec::new();
        for class in ["default", "default", "heavy", "default", "heavy"] {
            let note = order.job(class);
            let (polled, is_polled) = tokio::sync::oneshot::channel();
            jobs.push(scheduler.job().class(class).spawn(async move {
                polled.send(()).unwrap();
                timeshare::blocking(|| futures::executor::block_on(note)).await;
            }));
            is_polled.await.unwrap();
        }
        scheduler.spawn(async move { steps.add() });
        try_join_all(jobs).await.unwrap();
        assert_eq!(order.read(), ["heavy", "heavy", "default", "default", "default"]);
    });
}

#[test]
fn calls_on_new_threads_leave_a_worker_for_other_kinds() {
    run(async {
        let (scheduler, stop) = (with_handoff().build().unwrap(), Counter::default());
        let spawn = |is_long: bool| {
            let stop = stop.clone();
            scheduler.job().kind("mixed").spawn(async move {
                while is_long && stop.get() == 0 {
                    spin_loop();
                }
            })
        };
        scheduler.job().kind("short").spawn(async {}).await.unwrap();
        for _ in 0..100 {
            spawn(false).await.unwrap();
        }
        let calls = [true; 30].map(spawn);
        until(|| long_calls(&scheduler).1 > 0).await;
        scheduler.job().kind("short").spawn(async move { stop.add() }).await.unwrap();
        try_join_all(calls).await.unwrap();
    });
}

#[test]
fn calls_that_follow_work_with_checkpoints_are_bounded_too() {
    run(async {
        let scheduler = with_handoff().build().unwrap();
        let (ready, stop) = (Counter::default(), Counter::default());
        let (go, told) = tokio::sync::watch::channel(false);
        let jobs = [(); 40].map(|()| {
            let (ready, stop, mut told) = (ready.clone(), stop.clone(), told.clone());
            scheduler.spawn(async move {
                work_until_age(3 * MS).await;
                ready.add();
                told.changed().await.unwrap();
                while stop.get() == 0 {
                    spin_loop();
                }
            })
        });
        until(|| ready.get() == jobs.len()).await;
        go.send(true).unwrap();
        until(|| long_calls(&scheduler).1 >= 10).await;
        stop.add();
        try_join_all(jobs).await.unwrap();
    });
}

#[test]
fn a_job_that_is_young_again_does_not_wait_for_a_slot() {
    run(async {
        let scheduler = with_handoff().build().unwrap();
        let (send, mut messages) = tokio::sync::mpsc::unbounded_channel();
        let handled = Counter::default();
        let own = handled.clone();
        scheduler.spawn(async move {
            while let Some(size) = messages.recv().await {
                compute(size);
                timeshare::reset_age();
                own.add();
            }
        });
        for count in 1..=3 {
            send.send(5 * MS).unwrap();
            until(|| handled.get() == count).await;
        }
        let (steps, call) = occupy_slot(&scheduler).await;
        send.send(Duration::ZERO).unwrap();
        until(|| {
            assert_eq!(long_calls(&scheduler).1, 0);
            handled.get() == 4
        })
        .await;
        steps.add();
        call.await.unwrap();
    });
}

#[test]
fn by_default_every_closure_that_has_a_thread_may_block_at_once() {
    run(async {
        let scheduler = Scheduler::builder().build().unwrap();
        let barrier = Arc::new(std::sync::Barrier::new(512));
        let closures = (0..512).map(|_| {
            let barrier = Arc::clone(&barrier);
            scheduler.spawn_blocking(move || barrier.wait().is_leader())
        });
        let leaders = try_join_all(closures).await.unwrap();
        assert_eq!(leaders.iter().filter(|&&is_leader| is_leader).count(), 1);
    });
}
