//! Who runs when.

use std::sync::{Arc, Barrier};
use std::time::Duration;

use futures::future::{join_all, try_join_all};
use timeshare::{Policy, Scheduler, age, checkpoint, yield_now};

use crate::support::*;

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn a_short_job_passes_an_endless_one_under_every_policy_but_fcfs() {
    for policy in
        ["ps", "fb", "tlps:1ms", "mlps:fb,1ms,fcfs", "dps", "default", "srpt", "psbs", "gittins"]
    {
        run(async {
            let scheduler = one_worker(policy);
            let endless = old_job(&scheduler, 2 * MS).await;
            assert_eq!(scheduler.spawn(async { 42 }).await.unwrap(), 42, "{policy}");
            assert!(!endless.is_finished());
            assert!(scheduler.snapshot().preemptions() > 0);
        });
    }
}

#[test]
fn an_arrival_that_outranks_the_running_job_does_not_wait_for_the_quantum() {
    for policy in ["tlps:1ms", "fb", "mldps:9,1ms,1"] {
        run(async {
            let scheduler = with_policy(policy).quantum(HOUR).build().unwrap();
            let _endless = old_job(&scheduler, 2 * MS).await;
            assert!(scheduler.spawn(async {}).await.is_ok());
        });
    }
}

#[test]
fn fcfs_keeps_the_order_of_arrival_across_yields() {
    run(async {
        let (scheduler, log) = (one_worker("fcfs"), Log::default());
        let held = hold(&scheduler).await;
        let jobs = ["a", "b", "c"].map(|name| {
            let (before, after) = (log.job(name), log.job(name));
            scheduler.spawn(async move {
                before.await;
                yield_now().await;
                after.await;
            })
        });
        drop(held);
        join_all(jobs).await;
        assert_eq!(log.read(), ["a", "a", "b", "b", "c", "c"]);
    });
}

#[test]
fn estimates_order_jobs_under_srpt_and_psbs() {
    for policy in ["srpt", "psbs"] {
        run(async {
            let (scheduler, log) = (one_worker(policy), Log::default());
            let held = hold(&scheduler).await;
            let jobs = [("long", 9), ("short", 1), ("middle", 5)]
                .map(|(name, hours)| scheduler.job().estimate(hours * HOUR).spawn(log.job(name)));
            drop(held);
            join_all(jobs).await;
            assert_eq!(log.read(), ["short", "middle", "long"], "{policy}");
        });
    }
}

#[test]
fn a_job_that_starts_old_goes_after_young_ones_and_an_exempt_one_does_not() {
    run(async {
        let (scheduler, log) = (one_worker("mlps:fcfs,1s,fcfs"), Log::default());
        let held = hold(&scheduler).await;
        let jobs = [
            scheduler.job().age(HOUR).spawn(log.job("old")),
            scheduler.job().age(HOUR).exempt().spawn(log.job("exempt")),
            scheduler.spawn(log.job("young")),
        ];
        drop(held);
        join_all(jobs).await;
        assert_eq!(log.read(), ["exempt", "young", "old"]);
        assert!(scheduler.job().age(HOUR).spawn(async { age() }).await.unwrap() >= Some(HOUR));
    });
}

#[test]
fn ages_carry_over_a_change_of_policy() {
    run(async {
        let (scheduler, log) = (one_worker("fcfs"), Log::default());
        let held = hold(&scheduler).await;
        let jobs =
            [scheduler.job().age(HOUR).spawn(log.job("old")), scheduler.spawn(log.job("young"))];
        scheduler.set_policy(Policy::fb());
        drop(held);
        join_all(jobs).await;
        assert_eq!(log.read(), ["young", "old"]);
    });
}

#[test]
fn a_change_of_weight_reaches_queued_jobs() {
    run(async {
        let scheduler = with_policy("dps").class("a", 100.0).class("b", 1.0).build().unwrap();
        let (log, held) = (Log::default(), hold(&scheduler).await);
        let jobs = ["a", "b"].map(|class| scheduler.job().class(class).spawn(log.job(class)));
        scheduler.set_class_weight("b", 10_000.0).unwrap();
        drop(held);
        join_all(jobs).await;
        assert_eq!(log.read(), ["b", "a"]);
    });
}

#[test]
fn a_minimum_share_lets_an_old_job_past_an_endless_young_one() {
    run(async {
        let scheduler = one_worker("tlps:1ms,min-share=10%");
        let _young = scheduler.job().exempt().spawn(forever());
        assert!(scheduler.job().age(2 * MS).spawn(work_until_age(3 * MS)).await.is_ok());
    });
}

#[test]
fn an_old_job_that_holds_a_lock_moves_on_by_default() {
    run(async {
        let scheduler = one_worker("default");
        let lock = Arc::new(tokio::sync::Mutex::new(()));
        let guard = Arc::clone(&lock).lock_owned().await;
        let _always_young = scheduler.job().exempt().spawn(forever());
        scheduler.job().age(HOUR).spawn(async move {
            checkpoint().await;
            drop(guard);
        });
        assert!(scheduler.spawn(async move { drop(lock.lock().await) }).await.is_ok());
    });
}

#[test]
fn a_lone_light_class_uses_every_worker() {
    run(async {
        let builder = Scheduler::builder().workers(4).class("light", 1e-6).class("heavy", 1e6);
        let (scheduler, all_running) = (builder.build().unwrap(), Arc::new(Barrier::new(4)));
        let jobs = (0..4).map(|_| {
            let all_running = Arc::clone(&all_running);
            scheduler.job().class("light").spawn(async move { all_running.wait().is_leader() })
        });
        assert!(try_join_all(jobs).await.unwrap().contains(&true));
    });
}

#[test]
fn a_job_woken_by_one_that_runs_on_is_not_stranded_while_a_worker_is_idle() {
    run(async {
        let scheduler = Scheduler::builder().workers(2).build().unwrap();
        for _ in 0..200 {
            let (wake, woken) = tokio::sync::oneshot::channel();
            let (reply, replied) = std::sync::mpsc::channel();
            parked(&scheduler, async move { reply.send(woken.await) }).await;
            let waker = scheduler.spawn(async move {
                wake.send(7).unwrap();
                replied.recv_timeout(PATIENCE)
            });
            assert_eq!(waker.await.unwrap(), Ok(Ok(7)));
        }
    });
}

#[test]
fn a_young_job_woken_by_an_old_one_runs_at_its_next_checkpoint() {
    run(async {
        let (scheduler, log) =
            (with_policy("tlps:1s").quantum(HOUR).build().unwrap(), Log::default());
        let (wake, woken) = tokio::sync::oneshot::channel();
        let (young, old) = (log.job("young"), log.job("old"));
        parked(&scheduler, async move { woken.await.map(|()| young).unwrap().await }).await;
        let waker = scheduler.job().age(HOUR).spawn(async move {
            wake.send(()).unwrap();
            checkpoint().await;
            old.await;
        });
        waker.await.unwrap();
        assert_eq!(log.read(), ["young", "old"]);
    });
}

#[test]
fn gittins_learns_ranks_from_the_sizes_that_it_sees() {
    // Sizes are all tiny, so every old age ranks last, and ties go by arrival. Before it has
    // learned, the younger of two jobs goes first.
    run(async {
        let scheduler = with_policy("gittins").stall_after(MS).on_stall(|_| {}).build().unwrap();
        let order = async || {
            let (log, held) = (Log::default(), hold(&scheduler).await);
            let jobs = [("older", 2), ("younger", 1)]
                .map(|(name, hours)| scheduler.job().age(hours * HOUR).spawn(log.job(name)));
            drop(held);
            join_all(jobs).await;
            log.read()[0]
        };
        assert_eq!(order().await, "younger");
        while order().await == "younger" {}
        assert!(scheduler.snapshot().counts().finished >= 200);
        assert_eq!(scheduler.policy(), Policy::gittins());
    });
}
