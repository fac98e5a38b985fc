//! Requests that stay on the server's task, and are only measured.

use std::future::pending;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use futures::{StreamExt, stream};

use crate::support::*;

const WORK: Duration = Duration::from_millis(5);

fn inline_from(builder: timeshare::Builder) -> (Scheduler, TimeshareLayer) {
    let (scheduler, layer) = one_worker_from(builder);
    (scheduler, layer.inline(|_| true))
}

#[tokio::test]
async fn its_times_reach_the_histograms_the_hook_and_the_log() {
    let (tell, heard) = std::sync::mpsc::channel();
    let hook = Scheduler::builder().on_job_end(move |job| _ = tell.send([job.running, job.parked]));
    let (scheduler, layer) = inline_from(hook);
    let file = tempfile::NamedTempFile::new().unwrap();
    let log = scheduler.log_jobs(file.reopen().unwrap(), 10).unwrap();
    let handler = async {
        thread::sleep(WORK);
        tokio::time::sleep(WORK).await;
        streaming(stream::iter(["a", "b"]).inspect(|_| thread::sleep(WORK)).map(data)).await
    };
    assert_eq!(text(send(&layer.class(|_| "api"), get(), handler).await).await, "ab");

    let timings = scheduler.snapshot().class("api").unwrap().timings();
    assert!(timings.count() == 1 && timings.running().mean() > WORK * 5 / 2);
    let [running, parked] = heard.recv().unwrap();
    assert!(running > WORK * 5 / 2 && parked > Duration::ZERO, "{running:?}, {parked:?}");
    assert_eq!(log.finish().unwrap(), 1);
    let rows = std::fs::read_to_string(file.path()).unwrap();
    assert!(
        rows.lines().last().is_some_and(|row| row.contains(",api,") && row.contains("finished"))
    );
}

#[tokio::test]
async fn a_switch_moves_requests_between_the_server_and_the_workers() {
    let (scheduler, layer) = one_worker();
    let is_off = Arc::new(AtomicBool::new(false));
    let switch = Arc::clone(&is_off);
    let (layer, server) = (layer.inline(move |_| is_off.load(SeqCst)), thread::current().id());
    for off in [false, true, false] {
        switch.store(off, SeqCst);
        let handler = async move {
            assert_eq!(thread::current().id() == server, off);
            hello().await
        };
        assert_eq!(send(&layer, get(), handler).await.status(), 200);
    }
    assert_eq!(fates(&scheduler).await, [3, 0, 0]);
}

#[tokio::test]
async fn it_is_never_refused_or_timed_out() {
    let (scheduler, layer) = inline_from(Scheduler::builder().max_ready(1));
    let layer = layer.timeout(Duration::ZERO);
    let slow = || async { (tokio::time::sleep(WORK).await, hello().await).1 };
    scheduler.spawn(spin::<()>());
    assert_eq!(send(&layer, get(), slow()).await.status(), 200);
    scheduler.shutdown(Shutdown::Cancel).await;
    assert_eq!(send(&layer, get(), slow()).await.status(), 200);
    assert_eq!(fates(&scheduler).await, [2, 1, 0]);
}

#[tokio::test]
async fn every_fate_is_counted() {
    let (scheduler, layer) = inline_from(Scheduler::builder());
    let stuck = || streaming(stream::iter([data("ab")]).chain(stream::pending()));
    let mut waiting = Box::pin(send(&layer, get(), pending()));
    assert!(futures::poll!(&mut waiting).is_pending());
    let streaming = send(&layer, get(), stuck()).await;
    assert_eq!(scheduler.snapshot().counts().alive, 2);
    drop((waiting, streaming));
    assert_eq!(send(&layer, get(), async { panic!("on purpose") }).await.status(), 500);

    let mut sized = stuck().await;
    sized.headers_mut().insert("content-length", 2.into());
    send(&layer, get(), async { sized }).await.frame().await.unwrap().unwrap();
    assert_eq!(fates(&scheduler).await, [1, 2, 1]);
}

#[tokio::test]
async fn a_panic_in_the_call_the_choice_or_a_wrapped_handler_gives_500() {
    let (scheduler, layer) = inline_from(Scheduler::builder());
    let panics =
        service_fn(|_| -> std::future::Ready<Result<Response<Body>, ()>> { panic!("in call") });
    assert_eq!(layer.layer(panics).oneshot(get()).await.unwrap().status(), 500);
    let wrapped = layer.wrap(|job| job);
    assert_eq!(send(&wrapped, get(), async { panic!("wrapped") }).await.status(), 500);
    assert_eq!(fates(&scheduler).await, [0, 0, 2]);
    let undecided = TimeshareLayer::new(scheduler).inline(|_| panic!("in the choice"));
    assert_eq!(send(&undecided, get(), hello()).await.status(), 500);
}

#[tokio::test]
async fn a_wrapper_applies_as_it_does_to_a_job() {
    tokio::task_local! { static USER: &'static str; }
    let layer = inline_from(Scheduler::builder()).1.wrap(|job| USER.scope("a", job));
    let frames = stream::iter(0..40).map(|_| data(USER.get()));
    assert_eq!(text(send(&layer, get(), streaming(frames)).await).await, "a".repeat(40));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 3)]
async fn no_snapshot_has_more_endings_than_spawns() {
    const CLIENTS: u64 = 6;
    const EACH: u64 = 2000;
    let (scheduler, layer) = one_worker();
    for client in 0..CLIENTS {
        let outer = layer.clone().inline(move |_| client % 2 == 0);
        let service = service_fn(async |_| Ok::<_, String>(hello().await));
        let service = outer.layer(layer.clone().class(|_| "api").layer(service));
        tokio::spawn(async move {
            for _ in 0..EACH {
                service.clone().oneshot(get()).await.unwrap();
            }
        });
    }
    until(|| {
        let snapshot = scheduler.snapshot();
        assert!(snapshot.classes().iter().all(|class| class.counts().alive <= CLIENTS * EACH));
        snapshot.counts().finished == CLIENTS * EACH
    })
    .await;
    assert_eq!(fates(&scheduler).await, [CLIENTS * EACH, 0, 0]);
    assert_eq!(scheduler.snapshot().counts().spawned, CLIENTS * EACH);
}
