//! Checkpoints inside futures that poll other futures.

use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use timeshare::{Shutdown, checkpoint, checkpointed, checkpointed_iter};

use crate::support::*;

/// `make` gives a job that ends only after another job has run, and so must give way to it.
fn gives_way<F: Future<Output = ()> + Send + 'static>(make: impl FnOnce(Counter) -> F) {
    run(async {
        let (scheduler, others) = (one_worker("ps"), Counter::default());
        let held = hold(&scheduler).await;
        let job = scheduler.spawn(make(others.clone()));
        scheduler.spawn(async move {
            work_until_age(2 * MS).await;
            others.add();
        });
        drop(held);
        assert!(job.await.is_ok());
    });
}

async fn spin_for(others: Counter) {
    while others.get() == 0 {
        checkpoint().await;
    }
}

#[test]
fn in_join() {
    gives_way(async |others| _ = tokio::join!(spin_for(others.clone()), spin_for(others)));
}

#[test]
fn in_select() {
    gives_way(async |others| {
        tokio::select! {
            () = forever() => {}
            () = spin_for(others) => {}
        }
    });
}

#[test]
fn in_futures_unordered() {
    gives_way(async |others| {
        let all: FuturesUnordered<_> = (0..1000).map(|_| spin_for(others.clone())).collect();
        assert_eq!(all.count().await, 1000);
    });
}

#[test]
fn between_the_items_of_a_stream_or_an_iterator() {
    let items = |others: Counter| std::iter::repeat(()).take_while(move |()| others.get() == 0);
    gives_way(|others| checkpointed_iter(items(others)).collect());
    gives_way(|others| checkpointed(futures::stream::iter(items(others))).collect());
}

#[test]
fn a_nested_block_on_gets_past_its_checkpoints_and_the_job_can_still_park_and_be_cancelled() {
    run(async {
        let scheduler = one_worker("ps");
        let _rival = scheduler.spawn(forever());
        let job = parked(&scheduler, async {
            futures::executor::block_on(work_until_age(2 * MS));
            std::future::pending::<()>().await;
        })
        .await;
        scheduler.shutdown(Shutdown::Cancel).await;
        assert!(job.await.unwrap_err().is_cancelled());
    });
}

#[test]
fn outside_a_job_a_checkpoint_is_ready_at_once() {
    assert_eq!(checkpoint().now_or_never(), Some(()));
    assert_eq!(timeshare::blocking_checkpoint(), Ok(()));
    assert_eq!(timeshare::blocking(|| 7).now_or_never(), Some(7));
}

#[test]
fn a_timeout_ends_work_that_nobody_else_waits_for() {
    run(async {
        // The stall watch would end the turn too, but not within the test's patience.
        let scheduler = with_policy("default").stall_after(10 * PATIENCE).build().unwrap();
        let closure = timeshare::blocking(|| while timeshare::blocking_checkpoint().is_ok() {});
        assert!(scheduler.spawn(tokio::time::timeout(20 * MS, forever())).await.unwrap().is_err());
        assert!(scheduler.spawn(tokio::time::timeout(20 * MS, closure)).await.unwrap().is_err());
    });
}

#[test]
fn a_detached_jobs_output_may_give_way_in_its_destructor() {
    struct GivesWay;
    impl Drop for GivesWay {
        fn drop(&mut self) {
            futures::executor::block_on(work_until_age(5 * MS));
        }
    }
    run(async {
        let scheduler = one_worker("default");
        let held = hold(&scheduler).await;
        scheduler.spawn(async { GivesWay });
        drop(held);
        scheduler.shutdown(Shutdown::Drain).await;
        assert_eq!(fates(&scheduler), [2, 2, 0, 0, 0]);
    });
}
