//! Which bodies grow old.

use std::time::Duration;

use futures::{Stream, StreamExt, stream};
use tokio::sync::mpsc;

use crate::support::*;

const FRAMES: u32 = 20;
const WORK: Duration = Duration::from_millis(1);
const HOUR: Duration = Duration::from_secs(3600);

/// A body with a frame for each item, which tells the job's age at that moment.
async fn ages(
    layer: TimeshareLayer,
    items: impl Stream + Send + 'static,
) -> impl Stream<Item = Duration> {
    let frames = items.map(|_| {
        let nanos = timeshare::age().unwrap().as_nanos();
        Ok(Frame::data(nanos.to_string().into()))
    });
    let body = send(&layer, get(), streaming(frames)).await.into_body().into_data_stream();
    body.map(|text| Duration::from_nanos(str::from_utf8(&text.unwrap()).unwrap().parse().unwrap()))
}

#[tokio::test]
async fn each_event_that_was_waited_for_starts_young() {
    let (scheduler, layer) = one_worker();
    let (events, mut received) = mpsc::unbounded_channel();
    let items = stream::poll_fn(move |cx| received.poll_recv(cx));
    let items = items.inspect(|()| std::thread::sleep(WORK));
    let mut ages = ages(layer.job(|_, job| job.age(HOUR)), items).await.boxed();
    let mut seen = Vec::new();
    for _ in 0..FRAMES {
        until(|| all_are_parked(&scheduler)).await;
        events.send(()).unwrap();
        seen.push(ages.next().await.unwrap());
    }
    assert!(seen[0] < HOUR);
    assert!(!seen[1..].is_sorted(), "{seen:?}");
}

#[tokio::test]
async fn a_body_that_only_gives_way_grows_old() {
    let always_ready = stream::iter(0..FRAMES);
    let yields = stream::iter(0..FRAMES).then(|_| timeshare::yield_now());
    let spends_its_budget = stream::iter(0..1000).then(|_| tokio::task::coop::consume_budget());
    for items in [always_ready.map(drop).boxed(), yields.boxed(), spends_its_budget.boxed()] {
        let layer = one_worker().1.job(|_, job| job.age(HOUR));
        assert!(ages(layer, items).await.all(async |age| age >= HOUR).await);
    }
}

#[tokio::test]
async fn waiting_often_for_one_frame_buys_nothing() {
    let slow_frame = stream::once(async {
        for _ in 0..FRAMES {
            tokio::time::sleep(WORK).await;
            std::thread::sleep(WORK);
        }
    });
    let seen: Vec<_> = ages(one_worker().1, slow_frame).await.collect().await;
    assert!(seen[0] > WORK * FRAMES / 2, "{seen:?}");
}

#[tokio::test]
async fn a_body_that_waits_for_its_own_sub_job_grows_old() {
    let fed = stream::once(async {
        let (frames, mut received) = mpsc::channel(1);
        Scheduler::current().unwrap().spawn(async move {
            for _ in 0..FRAMES {
                let room = frames.reserve().await.unwrap();
                std::thread::sleep(WORK);
                room.send(());
            }
        });
        stream::poll_fn(move |cx| received.poll_recv(cx))
    });
    let seen: Vec<_> = ages(one_worker().1, fed.flatten()).await.collect().await;
    assert!(seen[seen.len() - 1] > WORK * FRAMES / 2, "{seen:?}");
}
