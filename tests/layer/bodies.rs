//! What becomes of a response's body.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use futures::{StreamExt, stream};
use http::{HeaderMap, StatusCode};

use crate::support::*;

#[tokio::test]
async fn a_whole_body_keeps_its_size_and_its_job_is_over_before_it_is_read() {
    let (scheduler, layer) = one_worker();
    let mut body = send(&layer, get(), hello()).await.into_body();
    assert_eq!(scheduler.snapshot().counts().finished, 1);
    assert_eq!((body.size_hint().exact(), body.is_end_stream()), (Some(5), false));
    assert_eq!(body.frame().await.unwrap().unwrap().into_data().unwrap(), "hello");
    assert_eq!((body.size_hint().exact(), body.is_end_stream()), (Some(0), true));
    assert!(body.frame().await.is_none());
}

#[tokio::test]
async fn frames_and_trailers_arrive_in_order() {
    let (scheduler, layer) = one_worker();
    let trailers = HeaderMap::from_iter([("grpc-status".parse().unwrap(), 0.into())]);
    let frames = [data("a"), data("b"), data("c"), Ok(Frame::trailers(trailers.clone()))];
    let response = send(&layer, grpc(), streaming(stream::iter(frames))).await;
    let collected = response.collect().await.unwrap();
    assert_eq!(collected.trailers(), Some(&trailers));
    assert_eq!(collected.to_bytes(), "abc");
    assert_eq!(fates(&scheduler).await, FINISHED);
}

#[tokio::test]
async fn the_head_does_not_wait_for_the_body() {
    let (scheduler, layer) = one_worker();
    let response = send(&layer, get(), streaming(stream::pending())).await;
    assert_eq!(response.body().size_hint().upper(), None);
    drop(response);
    assert_eq!(fates(&scheduler).await, CANCELLED);
}

#[tokio::test]
async fn a_body_runs_only_one_frame_ahead_of_its_reader() {
    let (scheduler, layer) = one_worker();
    let made = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&made);
    let frames = stream::repeat("x").inspect(move |_| _ = counter.fetch_add(1, SeqCst));
    let mut body = send(&layer, get(), streaming(frames.map(data))).await.into_body();
    for read in 1..20 {
        body.frame().await.unwrap().unwrap();
        let is_parked = || scheduler.snapshot().levels().iter().all(|level| level.ready == 0);
        until(|| made.load(SeqCst) > read && is_parked()).await;
        assert_eq!(made.load(SeqCst), read + 1);
    }
}

#[tokio::test]
async fn leaving_at_any_point_of_a_body_cancels_its_job() {
    let (scheduler, layer) = one_worker();
    for round in 0..300 {
        let endless = streaming(stream::repeat("x").map(data));
        let mut body = send(&layer, get(), endless).await.into_body();
        for _ in 0..round % 3 {
            body.frame().await.unwrap().unwrap();
        }
    }
    assert_eq!(fates(&scheduler).await, [0, 300, 0]);
}

#[tokio::test]
async fn leaving_counts_as_finished_only_after_the_declared_length() {
    for (length, fate) in [(4, FINISHED), (5, CANCELLED)] {
        let (scheduler, layer) = one_worker();
        let frames = stream::iter([data("ab"), data("cd")]).chain(stream::pending());
        let handler = async move {
            let mut response = streaming(frames).await;
            response.headers_mut().insert("content-length", length.into());
            response
        };
        let mut body = send(&layer, get(), handler).await.into_body();
        body.frame().await.unwrap().unwrap();
        body.frame().await.unwrap().unwrap();
        drop(body);
        assert_eq!(fates(&scheduler).await, fate, "{length}");
    }
}

#[tokio::test]
async fn a_body_that_is_not_wanted_is_not_made() {
    for (method, status) in [("HEAD", 200), ("GET", 101), ("GET", 204), ("GET", 304)] {
        let (scheduler, layer) = one_worker();
        let handler = async move {
            let mut response = streaming(stream::poll_fn(|_| panic!("polled"))).await;
            *response.status_mut() = StatusCode::from_u16(status).unwrap();
            response
        };
        let request = Request::builder().method(method).body(()).unwrap();
        assert_eq!(send(&layer, request, handler).await.status(), status);
        assert_eq!(fates(&scheduler).await, FINISHED);
    }
}

#[tokio::test]
async fn an_empty_body_is_finished_unread() {
    let (scheduler, layer) = one_worker();
    let empty = async { Response::new(Body::empty()) };
    assert!(send(&layer, get(), empty).await.body().is_end_stream());
    assert!(send(&layer, get(), streaming(stream::empty())).await.body().is_end_stream());
    assert_eq!(fates(&scheduler).await, [2, 0, 0]);
}

#[tokio::test]
async fn the_error_of_a_body_is_passed_on() {
    for good_frames in 0..3 {
        let (scheduler, layer) = one_worker();
        let good = stream::repeat("x").take(good_frames).map(data);
        let frames = good.chain(stream::iter([Err(io::Error::other("disk on fire"))]));
        let error = send(&layer, get(), streaming(frames)).await.collect().await.unwrap_err();
        assert_eq!(error.to_string(), "disk on fire");
        assert_eq!(fates(&scheduler).await, FINISHED);
    }
}

#[tokio::test]
async fn a_body_outlives_the_layer_and_every_other_handle() {
    let (scheduler, layer) = one_worker();
    let response = send(&layer, get(), streaming(stream::repeat("x").take(9).map(data))).await;
    drop((scheduler, layer));
    assert_eq!(text(response).await, "xxxxxxxxx");
}
