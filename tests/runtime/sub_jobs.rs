//! Jobs spawned by jobs.

use std::sync::mpsc;
use std::time::Duration;

use futures::future::{join_all, try_join_all};
use timeshare::{Scheduler, age};

use crate::support::*;

const HOUR: Duration = Duration::from_secs(3600);

fn current() -> Scheduler {
    Scheduler::current().unwrap()
}

#[test]
fn a_sub_job_has_its_parents_age_and_class_and_a_fresh_one_has_neither() {
    run(async {
        let scheduler = with_policy("default").class("api", 2.0).build().unwrap();
        let parent = scheduler.job().class("api").age(HOUR).spawn(async {
            let sub_job = current().spawn(async { age().unwrap() });
            let fresh = current().job().fresh().spawn(async { age().unwrap() });
            (sub_job.await.unwrap(), fresh.await.unwrap())
        });
        let (sub_job, fresh) = parent.await.unwrap();
        assert!(sub_job >= HOUR && fresh < HOUR, "{sub_job:?}, {fresh:?}");
        let snapshot = scheduler.snapshot();
        let finished =
            ["api", "default"].map(|class| snapshot.class(class).unwrap().counts().finished);
        assert_eq!(finished, [2, 1]);
    });
}

#[test]
fn a_sub_jobs_work_ages_its_parent_on_any_number_of_workers() {
    for workers in [1, 2] {
        run(async {
            let scheduler = with_policy("default").workers(workers).build().unwrap();
            let parent = scheduler.spawn(async {
                let sleep = || current().spawn(async { std::thread::sleep(5 * MS) });
                join_all([sleep(), sleep(), sleep()]).await;
                // The last of them may have woken this job before its own turn was billed.
                age().unwrap()
            });
            assert!(parent.await.unwrap() >= 9 * MS);
        });
    }
}

#[test]
fn fanning_out_buys_no_share() {
    run(async {
        let scheduler = one_worker("ps");
        let held = hold(&scheduler).await;
        let family = scheduler.spawn(async {
            let members: Vec<_> =
                (0..20).map(|_| current().spawn(work_until_age(400 * MS))).collect();
            join_all(members).await;
        });
        // With one share against twenty, this job would have had 20 ms when the family was done.
        let single = scheduler.spawn(async move {
            work_until_age(100 * MS).await;
            family.is_finished()
        });
        drop(held);
        assert!(!single.await.unwrap());
    });
}

#[test]
fn members_take_turns_in_their_one_share() {
    run(async {
        let scheduler = one_worker("fcfs");
        let parent = scheduler.spawn(async {
            let endless = current().spawn(forever());
            let short = current().spawn(async { 7 }).await.unwrap();
            endless.abort();
            (short, endless.await.unwrap_err().is_cancelled())
        });
        assert_eq!(parent.await.unwrap(), (7, true));
    });
}

#[test]
fn a_job_that_spawns_and_runs_on_does_not_strand_the_new_one_while_a_worker_is_idle() {
    run(async {
        let scheduler = Scheduler::builder().workers(2).build().unwrap();
        for fresh in [false, true].repeat(100) {
            let parent = scheduler.spawn(async move {
                let (scheduler, (done, is_done)) = (current(), mpsc::channel());
                let job = if fresh { scheduler.job().fresh() } else { scheduler.job() };
                job.spawn(async move { done.send(()) });
                is_done.recv_timeout(PATIENCE)
            });
            assert_eq!(parent.await.unwrap(), Ok(()));
        }
    });
}

#[test]
fn members_on_spare_workers_give_way_to_any_other_job() {
    run(async {
        let scheduler = with_policy("fcfs").workers(2).quantum(HOUR).build().unwrap();
        let running = Counter::default();
        let started = running.clone();
        scheduler.spawn(async move {
            current().spawn(async move {
                started.add();
                forever().await;
            });
            forever().await;
        });
        until(|| running.get() == 1).await;
        assert!(scheduler.spawn(async {}).await.is_ok());
    });
}

#[test]
fn sub_jobs_outlive_their_parent() {
    run(async {
        let scheduler = one_worker("default");
        let parent = scheduler.spawn(async { [1, 2].map(|n| current().spawn(async move { n })) });
        assert_eq!(try_join_all(parent.await.unwrap()).await.unwrap(), [1, 2]);
        assert_eq!(fates(&scheduler), [3, 3, 0, 0, 0]);
    });
}

#[test]
fn a_job_on_another_scheduler_is_no_sub_job() {
    run(async {
        let (first, second) = (one_worker("default"), one_worker("default"));
        let parent =
            first.job().age(HOUR).spawn(async move { second.spawn(async { age() }).await });
        assert!(parent.await.unwrap().unwrap() < Some(HOUR));
    });
}

#[test]
fn a_job_with_an_age_or_an_exemption_of_its_own_keeps_its_parents_class() {
    run(async {
        let scheduler = with_policy("default").class("api", 4.0).build().unwrap();
        let parent = scheduler.job().class("api").spawn(async {
            current().job().exempt().spawn(async {}).await.unwrap();
            current().job().age(MS).spawn(async {}).await.unwrap();
        });
        parent.await.unwrap();
        assert_eq!(scheduler.snapshot().class("api").unwrap().counts().finished, 3);
    });
}
