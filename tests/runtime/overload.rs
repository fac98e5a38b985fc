//! Time limits, attached and essential jobs, tenants and old jobs, on real threads.

use std::future::{pending, poll_fn};
use std::time::Duration;

use futures::future::{join_all, try_join_all};
use timeshare::{Scheduler, SpawnError, age, blocking, blocking_checkpoint, reset_age, yield_now};
use tokio::sync::oneshot;

use crate::support::*;

#[test]
fn a_time_limit_ends_a_job_that_is_queued_running_or_parked() {
    run(async {
        let scheduler = one_worker("fcfs");
        let limited = |limit| scheduler.job().timeout(limit);
        let parked = limited(20 * MS).spawn(pending::<()>());
        assert!(parked.await.unwrap_err().is_timeout(), "with every thread asleep");
        let running = limited(200 * MS).spawn(forever());
        let queued = limited(MS).spawn(forever());
        for job in [queued, running] {
            let error = job.await.unwrap_err();
            assert!(error.is_timeout() && error.is_cancelled());
        }
        assert_eq!(limited(Duration::MAX).spawn(async { 7 }).await.unwrap(), 7);
        let counts = scheduler.snapshot().counts();
        assert_eq!((counts.timed_out, counts.cancelled, counts.finished), (3, 3, 1));
    });
}

#[test]
fn attached_sub_jobs_end_with_their_parent_and_others_do_not() {
    for times_out in [false, true] {
        run(async {
            let (scheduler, (tell, told)) = (one_worker("default"), oneshot::channel());
            let parent = scheduler.job().timeout(if times_out { 300 * MS } else { PATIENCE });
            let parent = parent.spawn(async {
                let scheduler = Scheduler::current().unwrap();
                let attached = [(); 32].map(|()| scheduler.job().attached().spawn(forever()));
                _ = tell.send((attached, scheduler.spawn(forever())));
                pending::<()>().await;
            });
            let (attached, loose) = told.await.unwrap();
            if !times_out {
                parent.abort();
            }
            assert!(join_all(attached).await.iter().all(Result::is_err));
            assert!(!loose.is_finished());
        });
    }
}

#[test]
fn one_requests_sub_jobs_count_once_and_an_essential_job_always_fits() {
    run(async {
        let scheduler = with_policy("default").max_ready(2).build().unwrap();
        let inside = scheduler.clone();
        let fan_out = async move { (0..100).for_each(|_| drop(inside.spawn(forever()))) };
        scheduler.spawn(fan_out).await.unwrap();
        assert!(scheduler.try_spawn(forever()).is_ok());
        assert!(matches!(scheduler.try_spawn(async {}), Err(SpawnError::Full { .. })));
        assert!(scheduler.job().essential().try_spawn(async {}).unwrap().await.is_ok());
    });
}

#[test]
fn the_sub_jobs_of_an_essential_job_or_a_quiet_tenant_fit_beside_a_flood() {
    run(async {
        let scheduler = with_policy("default").max_ready(16).build().unwrap();
        while scheduler.job().tenant("noisy").try_spawn(forever()).is_ok() {}
        let fan_out = || async {
            let scheduler = Scheduler::current().unwrap();
            (0..100).filter(|_| scheduler.try_spawn(async {}).is_ok()).count()
        };
        let quiet = scheduler.job().tenant("quiet").try_spawn(fan_out());
        assert_eq!(quiet.unwrap().await.unwrap(), 7, "with their parent, half of the limit");
        let essential = scheduler.job().tenant("noisy").essential().try_spawn(fan_out());
        assert_eq!(essential.unwrap().await.unwrap(), 100);
    });
}

#[test]
fn a_quiet_tenants_producer_sleeps_once_it_has_its_share() {
    run(async {
        let scheduler = with_policy("default").max_ready(16).build().unwrap();
        while scheduler.job().tenant("noisy").try_spawn(forever()).is_ok() {}
        let (inside, spawned, polls) = (scheduler.clone(), Counter::default(), Counter::default());
        let (own_spawned, own_polls) = (spawned.clone(), polls.clone());
        let mut producer = Box::pin(async move {
            while inside.job().spawn_when_admitted(forever()).await.is_ok() {
                own_spawned.add();
            }
        });
        scheduler.job().tenant("quiet").spawn(poll_fn(move |cx| {
            own_polls.add();
            producer.as_mut().poll(cx)
        }));
        until(|| spawned.get() == 8).await;
        scheduler.spawn(work_until_age(20 * MS)).await.unwrap();
        assert_eq!((spawned.get(), polls.get()), (8, 1));
    });
}

#[test]
fn closures_that_wait_for_a_thread_count_against_their_own_tenant() {
    run(async {
        let builder = with_policy("ps").max_ready(16).max_blocking_threads(1);
        let (scheduler, started) = (builder.build().unwrap(), Counter::default());
        scheduler.job().tenant("steady").spawn(forever());
        let flood = || {
            let started = started.clone();
            scheduler.job().tenant("noisy").try_spawn(async move {
                started.add();
                blocking(|| while blocking_checkpoint().is_ok() {}).await;
            })
        };
        let mut admitted = 0;
        while flood().is_ok() {
            admitted += 1;
            assert!(admitted < 16);
            until(|| started.get() == admitted).await;
        }
        assert!(scheduler.job().tenant("quiet").try_spawn(async {}).is_ok());
    });
}

#[test]
fn an_attached_job_outlives_a_parent_that_finishes_but_not_one_that_panics() {
    for panics in [false, true] {
        run(async {
            let (scheduler, (tell, told)) = (one_worker("fcfs"), oneshot::channel());
            scheduler.spawn(async move {
                _ = tell.send(Scheduler::current().unwrap().job().attached().spawn(async {}));
                assert!(!panics);
            });
            assert_eq!(told.await.unwrap().await.is_err(), panics);
        });
    }
}

#[test]
fn a_producer_of_sub_jobs_is_held_back() {
    run(async {
        let scheduler = with_policy("default").max_ready(8).build().unwrap();
        let (inside, ended) = (scheduler.clone(), Counter::default());
        let producer = scheduler.spawn(async move {
            for spawned in 1..=500 {
                let work = ended.on_drop(async { yield_now().await });
                inside.job().spawn_when_admitted(work).await.unwrap();
                assert!(spawned - ended.get() <= 9);
            }
        });
        producer.await.unwrap();
    });
}

/// Four jobs that stay young and busy, and the count of their turns of 100 µs.
fn busy_young_jobs(scheduler: &Scheduler) -> Counter {
    let turns = Counter::default();
    for _ in 0..4 {
        let turns = turns.clone();
        scheduler.job().exempt().spawn(async move {
            loop {
                let start = std::time::Instant::now();
                while start.elapsed() < MS / 10 {}
                turns.add();
                yield_now().await;
            }
        });
    }
    turns
}

#[test]
fn an_old_job_keeps_getting_turns_beside_busy_young_ones() {
    run(async {
        let scheduler = one_worker("default");
        let turns = busy_young_jobs(&scheduler);
        let old = scheduler.job().age(PATIENCE).spawn(async move {
            let mut gaps = Vec::new();
            for _ in 0..5 {
                let before = turns.get();
                work_until_age(age().unwrap() + MS / 10).await;
                yield_now().await;
                gaps.push(turns.get() - before);
            }
            gaps
        });
        let gaps = old.await.unwrap();
        assert!(gaps.iter().all(|&turns| turns < 500), "{gaps:?}");
    });
}

#[test]
fn a_timeout_inside_an_old_job_fires_beside_busy_young_ones() {
    run(async {
        let scheduler = one_worker("default");
        let turns = busy_young_jobs(&scheduler);
        let old = scheduler.job().age(PATIENCE).spawn(async move {
            let before = turns.get();
            tokio::time::timeout(100 * MS, forever()).await.unwrap_err();
            turns.get() - before
        });
        // By its weight alone it would wait for 16,000 of their turns.
        let waited = old.await.unwrap();
        assert!(waited < 1500, "{waited}");
    });
}

#[test]
fn an_old_job_that_resets_its_age_beside_busy_young_ones_is_at_once_their_equal() {
    for is_handed_off in [false, true] {
        run(async {
            let scheduler =
                with_policy("default").max_handoffs(is_handed_off.into()).build().unwrap();
            let turns = busy_young_jobs(&scheduler);
            let old = scheduler.job().age(PATIENCE).spawn(async move {
                // Its weight has now earned it no further turn for seconds.
                work_until_age(PATIENCE + MS).await;
                reset_age();
                let before = turns.get();
                while is_handed_off && turns.get() == before {}
                let before = turns.get();
                for _ in 0..10 {
                    reset_age();
                    yield_now().await;
                }
                turns.get() - before
            });
            let waited = old.await.unwrap();
            assert!(waited < 500, "{waited}: an old job waits for 100 each time");
        });
    }
}

#[test]
fn a_job_that_resets_its_age_goes_before_old_ones() {
    run(async {
        let (scheduler, log) = (one_worker("tlps:1s"), Log::default());
        let (wake, woken) = oneshot::channel();
        let (first, then) = (log.job("old"), log.job("young again"));
        let (polled, is_polled) = oneshot::channel();
        let consumer = scheduler.job().age(PATIENCE).spawn(async move {
            reset_age();
            polled.send(()).unwrap();
            woken.await.unwrap();
            then.await;
        });
        is_polled.await.unwrap();
        let held = hold(&scheduler).await;
        let old = scheduler.job().age(PATIENCE).spawn(first);
        wake.send(()).unwrap();
        drop(held);
        try_join_all([consumer, old]).await.unwrap();
        assert_eq!(log.read(), ["young again", "old"]);
    });
}

#[test]
fn a_tenant_does_not_wait_behind_anothers_backlog_or_its_sub_jobs() {
    run(async {
        let (scheduler, done) = (one_worker("fcfs"), Counter::default());
        let (inside, counted) = (scheduler.clone(), done.clone());
        let held = hold(&scheduler).await;
        let flood = scheduler.job().tenant("noisy").spawn(async move {
            for _ in 0..2000 {
                inside.job().age(Duration::ZERO).spawn(counted.on_drop(work_until_age(MS)));
            }
            let quiet = inside.job().tenant("quiet").spawn(async move { done.get() });
            (quiet,)
        });
        drop(held);
        let done_before = flood.await.unwrap().0.await.unwrap();
        assert!(done_before < 5, "{done_before}");
    });
}
