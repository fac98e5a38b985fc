//! The limit on ready jobs.

use std::future::pending;
use std::pin::pin;
use std::time::Duration;

use futures::future::{join_all, try_join_all};
use futures::stream::FuturesUnordered;
use futures::{StreamExt, poll};
use timeshare::{Shutdown, SpawnError};

use crate::support::*;

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn ready_jobs_count_toward_the_limit_and_parked_ones_do_not() {
    run(async {
        let (scheduler, drops) =
            (with_policy("fcfs").max_ready(2).build().unwrap(), Counter::default());
        for _ in 0..5 {
            parked(&scheduler, pending::<()>()).await;
        }
        let held = hold(&scheduler).await;
        let admitted = scheduler.try_spawn(async {}).unwrap();
        let refused = scheduler.try_spawn(drops.on_drop(async {})).unwrap_err();
        assert!(matches!(refused, SpawnError::Full { limit: 2, .. }));
        assert_eq!((drops.get(), scheduler.snapshot().counts().rejected), (1, 1));
        let forced = scheduler.spawn(async {});
        drop(held);
        try_join_all([admitted, forced]).await.unwrap();
        assert!(scheduler.try_spawn(async {}).is_ok());
    });
}

#[test]
fn the_waiting_form_admits_every_job_in_the_end_and_never_passes_the_limit() {
    run(async {
        let scheduler = with_policy("ps").max_ready(3).build().unwrap();
        let waits = (0..500).map(async |_| {
            let inside = scheduler.clone();
            let job = scheduler
                .job()
                .spawn_when_admitted(async move { inside.snapshot().levels()[0].ready });
            job.await.unwrap().await.unwrap()
        });
        assert!(join_all(waits).await.into_iter().all(|ready| (1..=3).contains(&ready)));
        assert_eq!(scheduler.snapshot().counts().rejected, 0);
    });
}

#[test]
fn a_waiter_that_gives_up_passes_its_place_on_and_shutdown_releases_the_rest() {
    run(async {
        let (scheduler, drops) =
            (with_policy("fcfs").max_ready(1).build().unwrap(), Counter::default());
        let held = hold(&scheduler).await;
        let mut first = Box::pin(scheduler.job().spawn_when_admitted(drops.on_drop(async {})));
        let mut second = pin!(scheduler.job().spawn_when_admitted(forever()));
        let mut third = pin!(scheduler.job().spawn_when_admitted(async {}));
        assert!(poll!(&mut first).is_pending() && poll!(&mut second).is_pending());
        drop((held, first));
        assert!(second.await.is_ok());
        assert!(poll!(&mut third).is_pending());
        scheduler.shutdown(Shutdown::Cancel).await;
        assert_eq!(third.await.unwrap_err(), SpawnError::ShutDown);
        assert_eq!(drops.get(), 1);
    });
}

#[test]
fn a_job_may_wait_to_spawn_though_it_fills_the_limit_itself() {
    run(async {
        let scheduler = with_policy("default").max_ready(2).build().unwrap();
        let inside = scheduler.clone();
        let parent = scheduler.spawn(async move {
            for _ in 0..100 {
                inside.job().spawn_when_admitted(async {}).await.unwrap();
            }
        });
        assert!(parent.await.is_ok());

        let scheduler = with_policy("default").max_ready(1).build().unwrap();
        let inside = scheduler.clone();
        let parent =
            scheduler.spawn(async move { inside.job().spawn_when_admitted(async {}).await });
        assert!(parent.await.unwrap().unwrap().await.is_ok());
    });
}

#[test]
fn shedding_cancels_the_oldest_and_then_turns_jobs_away() {
    run(async {
        let scheduler = with_policy("fb").max_ready(4).shed_old_jobs(true).build().unwrap();
        let held = hold(&scheduler).await;
        let [old, oldest] = [1, 2].map(|hours| scheduler.job().age(hours * HOUR).spawn(async {}));
        let young = scheduler.spawn(async {});
        let newcomer = scheduler.try_spawn(async {}).unwrap();
        drop(held);
        assert!(oldest.await.is_err_and(|error| error.is_cancelled() && error.is_shed()));
        assert!(try_join_all([old, young, newcomer]).await.is_ok());

        let _held = hold(&scheduler).await;
        let admitted = (0..10).filter(|_| scheduler.try_spawn(async {}).is_ok());
        assert_eq!(admitted.count(), 3, "no job has run, so none is shed");
    });
}

#[test]
fn a_waiter_that_is_not_polled_holds_up_no_other() {
    run(async {
        let scheduler = with_policy("fcfs").max_ready(2).build().unwrap();
        let (held, _queued) = (hold(&scheduler).await, scheduler.spawn(async {}));
        let mut forgotten = pin!(scheduler.job().spawn_when_admitted(async {}));
        let mut second = pin!(scheduler.job().spawn_when_admitted(async {}));
        assert!(poll!(&mut forgotten).is_pending() && poll!(&mut second).is_pending());
        drop(held);
        assert!(second.await.unwrap().await.is_ok());
    });
}

#[test]
fn closures_that_wait_for_a_thread_count_toward_the_limit() {
    run(async {
        let scheduler = with_policy("ps").max_ready(3).max_blocking_threads(1).build().unwrap();
        let closure = || timeshare::blocking(|| while timeshare::blocking_checkpoint().is_ok() {});
        let mut jobs = Vec::new();
        for _ in 0..3 {
            jobs.push(parked(&scheduler, closure()).await);
        }
        until(|| scheduler.snapshot().levels()[0].ready == 1).await;
        assert!(matches!(scheduler.try_spawn(async {}), Err(SpawnError::Full { .. })));
        jobs[2].abort();
        assert!(scheduler.job().spawn_when_admitted(async {}).await.is_ok());
    });
}

#[test]
fn a_job_of_the_usual_size_is_not_shed() {
    run(async {
        let scheduler = with_policy("fb").max_ready(2).shed_old_jobs(true).build().unwrap();
        scheduler.spawn(async { std::thread::sleep(200 * MS) }).await.unwrap();
        let (usual, _held) = (old_job(&scheduler, MS).await, hold(&scheduler).await);
        assert!(matches!(scheduler.try_spawn(async {}), Err(SpawnError::Full { .. })));
        assert!(!usual.is_finished());
    });
}

#[test]
fn an_exempt_job_is_not_shed() {
    run(async {
        let scheduler = with_policy("ps").max_ready(2).shed_old_jobs(true).build().unwrap();
        let (aged, is_aged) = tokio::sync::oneshot::channel();
        scheduler.job().exempt().spawn(async move {
            work_until_age(5 * MS).await;
            aged.send(()).unwrap();
            forever().await;
        });
        is_aged.await.unwrap();
        let _held = hold(&scheduler).await;
        assert!(matches!(scheduler.try_spawn(async {}), Err(SpawnError::Full { .. })));
    });
}

#[test]
fn a_producer_that_gave_up_one_wait_is_woken_from_the_next() {
    run(async {
        let scheduler = with_policy("ps").max_ready(1).build().unwrap();
        let (inside, other) = (scheduler.clone(), scheduler.spawn(forever()));
        let producer = scheduler.spawn(async move {
            let wait = || inside.job().spawn_when_admitted(async {});
            // It gives its future a waker that is not the job's.
            let mut abandoned = FuturesUnordered::from_iter([wait()]);
            assert!(poll!(abandoned.next()).is_pending());
            drop(abandoned);
            let mut waits = FuturesUnordered::from_iter([wait()]);
            assert!(poll!(waits.next()).is_pending());
            other.abort();
            waits.next().await.unwrap().is_ok()
        });
        assert!(producer.await.unwrap());
    });
}

#[test]
fn waiting_for_admission_after_shutdown_ends_at_once_whatever_the_limit() {
    run(async {
        let scheduler = with_policy("ps").max_ready(usize::MAX).build().unwrap();
        let held = hold(&scheduler).await;
        let stopping = scheduler.shutdown(Shutdown::Drain);
        let refused = scheduler.job().spawn_when_admitted(async {}).await;
        assert_eq!(refused.unwrap_err(), SpawnError::ShutDown);
        drop(held);
        stopping.await;
    });
}

#[test]
fn a_queue_that_stands_and_grows_is_refused_as_overload() {
    run(async {
        let scheduler = with_policy("ps").admit_by_delay(true).build().unwrap();
        let refusal = loop {
            match (0..20).try_for_each(|_| scheduler.try_spawn(forever()).map(drop)) {
                Ok(()) => scheduler.spawn(async {}).await.unwrap(),
                Err(refusal) => break refusal,
            }
        };
        assert!(matches!(refusal, SpawnError::Overloaded), "{refusal}");
    });
}

#[test]
fn a_waiter_that_is_not_polled_loses_the_only_place_to_the_next() {
    run(async {
        let scheduler = with_policy("fcfs").max_ready(1).build().unwrap();
        let held = hold(&scheduler).await;
        let mut forgotten = pin!(scheduler.job().spawn_when_admitted(async {}));
        let mut second = pin!(scheduler.job().spawn_when_admitted(async {}));
        assert!(poll!(&mut forgotten).is_pending() && poll!(&mut second).is_pending());
        drop(held);
        assert!(second.await.unwrap().await.is_ok());
        assert!(forgotten.await.unwrap().await.is_ok());
    });
}

#[test]
fn one_tenants_producer_goes_on_while_another_tenant_fills_the_limit() {
    run(async {
        let scheduler = with_policy("default").max_ready(4).build().unwrap();
        while scheduler.job().tenant("a").try_spawn(forever()).is_ok() {}
        for _ in 0..200 {
            scheduler.job().tenant("b").spawn_when_admitted(async {}).await.unwrap();
        }
    });
}

#[test]
fn thousands_of_jobs_each_wait_for_room_for_a_sub_job() {
    run(async {
        let scheduler = with_policy("default").max_ready(8).shed_old_jobs(true).build().unwrap();
        let parents = (0..6000).map(|_| {
            let inside = scheduler.clone();
            scheduler.spawn(async move {
                inside.job().spawn_when_admitted(async {}).await.unwrap().await
            })
        });
        assert!(try_join_all(parents).await.unwrap().iter().all(Result::is_ok));
        assert_eq!(fates(&scheduler), [12_000, 12_000, 0, 0, 0]);
    });
}
