//! What becomes of a response's body.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll};

use futures::{StreamExt, stream};
use http::{HeaderMap, StatusCode};
use http_body::SizeHint;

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
async fn a_body_runs_ahead_of_its_reader_by_a_batch_of_bytes_and_no_more() {
    for (frame_bytes, batch) in [(0, 1024), (32, 1024), (1024, 64), (1 << 20, 1)] {
        let (scheduler, layer) = one_worker();
        let made = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&made);
        let frames = stream::repeat(Bytes::from(vec![0; frame_bytes]))
            .inspect(move |_| _ = counter.fetch_add(1, SeqCst))
            .map(|bytes| Ok(Frame::data(bytes)));
        let mut body = send(&layer, get(), streaming(frames)).await.into_body();
        // The first frame that is read takes a batch, and so does the first after that batch.
        for (read, batches) in [(0, 1), (1, 2), (batch - 1, 2), (1, 3)] {
            for _ in 0..read {
                body.frame().await.unwrap().unwrap();
            }
            until(|| made.load(SeqCst) >= batches * batch && all_are_parked(&scheduler)).await;
            assert_eq!(made.load(SeqCst), batches * batch, "{frame_bytes}");
        }
    }
}

#[tokio::test]
async fn a_long_body_arrives_whole_and_in_order() {
    let (scheduler, layer) = one_worker();
    let numbers = || (0..100_000_u32).map(u32::to_be_bytes);
    let frames = stream::iter(numbers()).map(|number| Ok(Frame::data(number.to_vec().into())));
    let received = text(send(&layer, get(), streaming(frames)).await).await;
    assert!(received.into_iter().eq(numbers().flatten()));
    assert_eq!(fates(&scheduler).await, FINISHED);
}

#[tokio::test]
async fn a_frame_is_not_held_back_for_others_to_join_it() {
    let (_scheduler, layer) = one_worker();
    let (events, mut received) = tokio::sync::mpsc::unbounded_channel();
    let frames = stream::poll_fn(move |cx| received.poll_recv(cx));
    let mut body = send(&layer, get(), streaming(frames)).await.into_body();
    for event in ["a", "b", "c"] {
        events.send(data(event)).unwrap();
        assert_eq!(body.frame().await.unwrap().unwrap().into_data().unwrap(), event);
    }
}

#[tokio::test]
async fn the_size_that_is_told_is_of_what_the_reader_has_yet_to_get() {
    struct Countdown(u64);

    impl http_body::Body for Countdown {
        type Data = Bytes;
        type Error = io::Error;

        fn poll_frame(
            mut self: Pin<&mut Self>,
            _: &mut Context<'_>,
        ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
            Poll::Ready(self.0.checked_sub(1).inspect(|&left| self.0 = left).map(|_| data("x")))
        }

        fn size_hint(&self) -> SizeHint {
            SizeHint::with_exact(self.0)
        }
    }

    let (scheduler, layer) = one_worker();
    let response = send(&layer, get(), async { Response::new(Body::new(Countdown(3))) });
    let mut body = response.await.into_body();
    assert_eq!(fates(&scheduler).await, FINISHED);
    for left in [3, 2, 1, 0] {
        assert_eq!(body.size_hint().exact(), Some(left));
        assert_eq!(body.frame().await.is_some(), left > 0);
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
