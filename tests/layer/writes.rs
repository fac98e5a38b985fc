//! Which frames reach the server together, and so go into one write.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use futures::{FutureExt, StreamExt, stream};

use crate::support::*;

/// The frames that the server finds before the body makes it wait.
fn ready_frames(body: &mut ResponseBody<Body>) -> usize {
    std::iter::from_fn(|| body.frame().now_or_never().flatten()).count()
}

#[tokio::test]
async fn a_checkpoint_between_frames_does_not_part_them() {
    let (scheduler, layer) = one_worker();
    scheduler.spawn(spin::<()>());
    let mut parted = 0;
    for _ in 0..20 {
        let frames = stream::iter(["a", "b", "c"]).then(async |text| {
            while futures::poll!(timeshare::checkpoint()).is_ready() {}
            // That checkpoint was pending, and has woken the job.
            futures::pending!();
            data(text)
        });
        let young = layer.clone().job(|_, job| job.exempt());
        let mut body = send(&young, get(), streaming(frames)).await.into_body();
        parted += usize::from(ready_frames(&mut body) < 3);
    }
    // A busy machine may stop the job for longer than frames are held.
    assert!(parted < 10, "{parted}");
}

#[tokio::test]
async fn an_event_is_sent_though_the_next_is_deep_in_a_long_call() {
    let (_scheduler, layer) = one_worker();
    let (release, held) = std::sync::mpsc::channel();
    let frames = stream::iter(0..4).map(move |number| {
        if number > 0 {
            held.recv().unwrap()
        }
        data("event")
    });
    let mut body = send(&layer, get(), streaming(frames)).await.into_body();
    for _ in 0..3 {
        body.frame().await.unwrap().unwrap();
        release.send(()).unwrap();
    }
    assert_eq!(body.collect().await.unwrap().to_bytes(), "event");
}

#[tokio::test]
async fn an_event_is_with_the_server_as_soon_as_its_stream_waits() {
    let (scheduler, layer) = one_worker();
    let frames = stream::iter([data("a"), data("b")]).chain(stream::pending());
    let mut response = Box::pin(send(&layer, get(), streaming(frames)));
    let at_once = (&mut response).now_or_never();
    until(|| all_are_parked(&scheduler)).await;
    let response = at_once.or_else(|| response.now_or_never()).unwrap();
    assert_eq!(ready_frames(&mut response.into_body()), 2);
}

#[tokio::test]
async fn an_inline_body_is_made_one_write_at_a_time() {
    let layer = one_worker().1.inline(|_| true);
    let made = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&made);
    let frames = stream::repeat("x").inspect(move |_| _ = counter.fetch_add(1, SeqCst));
    let mut body = send(&layer, get(), streaming(frames.map(data))).await.into_body();
    for read in 1..100_usize {
        body.frame().now_or_never().unwrap().unwrap().unwrap();
        assert_eq!(made.load(SeqCst), read.next_multiple_of(16));
    }
}
