//! What clients are told when a job is refused or cut short.

use std::future::pending;
use std::time::Duration;

use futures::{StreamExt, stream};
use tracing::{Instrument, info_span};

use crate::support::*;

#[tokio::test]
async fn a_full_scheduler_gives_503_and_unavailable() {
    let (scheduler, layer) = one_worker_from(Scheduler::builder().max_ready(1));
    scheduler.spawn(spin::<()>());
    let plain = send(&layer, get(), hello()).await;
    assert_eq!((plain.status().as_u16(), plain.headers().len()), (503, 1));
    assert_eq!(plain.headers()["retry-after"], "1");
    let grpc = send(&layer, grpc(), hello()).await;
    assert_eq!(grpc.status(), 200);
    assert_eq!(grpc.headers()["grpc-status"], "14");
    assert_eq!(grpc.headers()["content-type"], "application/grpc");
    assert!(grpc.body().is_end_stream());
    assert_eq!(scheduler.snapshot().counts().rejected, 2);
}

#[tokio::test]
async fn a_request_that_is_shed_gets_503() {
    let builder = Scheduler::builder().max_ready(2).shed_old_jobs(true);
    let (scheduler, layer) = one_worker_from(builder);
    let (release, held) = std::sync::mpsc::channel();
    let (tell, is_held) = tokio::sync::oneshot::channel();
    scheduler.spawn(async move { (tell.send(()), held.recv()) });
    is_held.await.unwrap();

    let ageing = layer.clone().job(|_, job| job.age(Duration::from_secs(1)));
    let mut old = Box::pin(send(&ageing, get(), spin()));
    let mut new = Box::pin(send(&layer, get(), hello()));
    assert!(futures::poll!(&mut old).is_pending() && futures::poll!(&mut new).is_pending());
    release.send(()).unwrap();
    assert_eq!([old.await.status(), new.await.status()], [503, 200]);
}

#[tokio::test]
async fn shutdown_gives_503_to_waiting_requests_and_to_later_ones() {
    let (scheduler, layer) = one_worker();
    let mut waiting = Box::pin(send(&layer, get(), pending()));
    assert!(futures::poll!(&mut waiting).is_pending());
    scheduler.shutdown(Shutdown::Cancel).await;
    assert_eq!(waiting.await.status(), 503);
    assert_eq!(send(&layer, get(), hello()).await.status(), 503);
}

#[tokio::test]
async fn a_body_that_is_cut_short_never_looks_whole() {
    let (scheduler, layer) = one_worker();
    let stuck = || streaming(stream::iter([data("a")]).chain(stream::pending()));
    let (plain, grpc) = (send(&layer, get(), stuck()).await, send(&layer, grpc(), stuck()).await);
    scheduler.shutdown(Shutdown::Cancel).await;
    assert_eq!(plain.collect().await.unwrap_err().to_string(), "the job was cancelled");
    assert_eq!(grpc.collect().await.unwrap().trailers().unwrap()["grpc-status"], "14");
}

#[tokio::test]
async fn a_panic_gives_500_and_its_message_goes_only_to_the_log() {
    let (scheduler, layer) = one_worker();
    let response = send(&layer, get(), async { panic!("a secret") });
    let response = response.instrument(info_span!("doomed")).await;
    assert_eq!((response.status().as_u16(), response.headers().len()), (500, 0));
    assert_eq!(text(response).await, "");
    assert_logged(&["ERROR", "doomed", "the job panicked: a secret"]);
    assert_eq!(fates(&scheduler).await, PANICKED);
    assert_eq!(send(&layer, get(), hello()).await.status(), 200);
}

#[tokio::test]
async fn a_panic_in_a_body_ends_it_with_internal() {
    let (scheduler, layer) = one_worker();
    let frames = stream::iter([data("a")]).chain(stream::poll_fn(|_| panic!("halfway")));
    let collected = send(&layer, grpc(), streaming(frames)).await.collect().await.unwrap();
    assert_eq!(collected.trailers().unwrap()["grpc-status"], "13");
    assert_logged(&["ERROR", "the job panicked: halfway"]);
    assert_eq!(fates(&scheduler).await, PANICKED);
}

#[tokio::test]
async fn an_undeclared_class_gives_500() {
    let layer = one_worker().1.class(|_| "apy");
    assert_eq!(send(&layer, get(), hello()).await.status(), 500);
    assert_logged(&["ERROR", "\"apy\"", "Builder::class"]);
}

#[tokio::test]
async fn a_panic_in_choosing_the_class_gives_500() {
    let layer = one_worker().1.class(|request| request.headers["absent"].to_str().unwrap());
    assert_eq!(send(&layer, get(), hello()).await.status(), 500);
    assert_logged(&["ERROR", "a function given to the layer panicked"]);
}

#[tokio::test]
async fn every_kind_of_grpc_fails_with_200_and_nothing_else_does() {
    let layer = one_worker().1.class(|_| "undeclared");
    for (asked, told) in [
        ("application/grpc", Some("application/grpc")),
        ("Application/gRPC ; charset=utf-8", Some("application/grpc")),
        ("application/grpc-web+proto", Some("application/grpc-web")),
        ("application/grpc-web-text", Some("application/grpc-web-text")),
        ("application/grpcx", None),
        ("", None),
    ] {
        let request = Request::post("/").header("content-type", asked).body(()).unwrap();
        let response = send(&layer, request, hello()).await;
        let header = |name| response.headers().get(name).map(|value| value.to_str().unwrap());
        assert_eq!(response.status(), if told.is_some() { 200 } else { 500 }, "{asked}");
        assert_eq!([header("content-type"), header("grpc-status")], [told, told.and(Some("13"))]);
    }
}
