//! Between a real tonic client and a real tonic server.

mod service;

use std::time::Duration;

use futures::{TryStreamExt, stream};
use tonic::{Code, Request};

use self::service::{Client, messages};
use crate::support::*;

#[tokio::test]
async fn a_unary_call_gets_its_answer_or_the_handlers_own_status() {
    let (scheduler, layer) = one_worker();
    let client = Client::of(layer).await;
    assert_eq!(client.unary("hello").await.unwrap(), "HELLO");
    assert_eq!(client.unary("refuse").await.unwrap_err().code(), Code::PermissionDenied);
    assert_eq!(fates(&scheduler).await, [2, 0, 0]);
}

#[tokio::test]
async fn a_stream_answers_each_message_before_the_next_is_sent() {
    let (scheduler, layer) = one_worker();
    let (send, mut sent) = tokio::sync::mpsc::unbounded_channel();
    let request = Request::new(stream::poll_fn(move |cx| sent.poll_recv(cx)));
    let mut answers = Client::of(layer).await.both_ways(request).await.unwrap();
    for (message, answer) in [("a", "A"), ("b", "B")] {
        send.send(message.to_owned()).unwrap();
        assert_eq!(answers.message().await.unwrap().unwrap(), answer);
    }
    drop(send);
    assert_eq!(answers.message().await.unwrap(), None);
    assert_eq!(fates(&scheduler).await, FINISHED);
}

#[tokio::test]
async fn a_stream_much_longer_than_the_read_ahead_arrives_whole() {
    let texts = || (0..2000).map(|number| format!("{number:1000}"));
    let client = Client::of(one_worker().1).await;
    let answers = client.both_ways(Request::new(stream::iter(texts()))).await.unwrap();
    assert!(answers.try_collect::<Vec<_>>().await.unwrap().into_iter().eq(texts()));
}

#[tokio::test]
async fn a_panic_is_internal_before_the_head_and_after_it() {
    let client = Client::of(one_worker().1).await;
    let (send, mut sent) = tokio::sync::mpsc::unbounded_channel();
    let request = Request::new(stream::poll_fn(move |cx| sent.poll_recv(cx)));
    let mut answers = client.both_ways(request).await.unwrap();
    send.send("panic".to_owned()).unwrap();
    for status in [answers.message().await.unwrap_err(), client.unary("panic").await.unwrap_err()] {
        assert_eq!((status.code(), status.message()), (Code::Internal, "the request failed"));
    }
    assert_eq!(client.unary("next").await.unwrap(), "NEXT");
}

#[tokio::test]
async fn a_client_that_gives_up_a_call_cancels_its_job() {
    let (scheduler, layer) = one_worker();
    let client = Client::of(layer).await;
    tokio::select! {
        _ = client.unary("spin") => unreachable!(),
        () = until(|| scheduler.snapshot().counts().alive == 1) => {}
    }
    assert_eq!(fates(&scheduler).await, CANCELLED);
}

#[tokio::test]
async fn a_client_that_drops_a_stream_cancels_its_job() {
    let (scheduler, layer) = one_worker();
    let client = Client::of(layer).await;
    let mut answers = client.both_ways(messages(["a", "spin"])).await.unwrap();
    assert_eq!(answers.message().await.unwrap().unwrap(), "A");
    drop(answers);
    assert_eq!(fates(&scheduler).await, CANCELLED);
}

#[tokio::test]
async fn overload_is_unavailable_until_it_passes() {
    let (scheduler, layer) = one_worker_from(Scheduler::builder().max_ready(1));
    let client = Client::of(layer).await;
    let hog = scheduler.spawn(spin::<()>());
    let status = client.unary("hello").await.unwrap_err();
    assert_eq!(status.code(), Code::Unavailable);
    assert_eq!(status.message(), "the server is overloaded or shutting down");
    assert_eq!(client.both_ways(messages(["a"])).await.unwrap_err().code(), Code::Unavailable);
    hog.abort();
    until(|| all_are_parked(&scheduler)).await;
    assert_eq!(client.unary("hello").await.unwrap(), "HELLO");
}

#[tokio::test]
async fn the_layers_time_limit_is_deadline_exceeded() {
    let (scheduler, layer) = one_worker();
    let client = Client::of(layer.timeout(Duration::from_millis(20))).await;
    assert_eq!(client.unary("spin").await.unwrap_err().code(), Code::DeadlineExceeded);
    assert_eq!(timed_out(&scheduler).await, 1);
}

/// Tonic's own timers stop at the response's head, so only the layer can end this stream.
#[tokio::test]
async fn a_clients_deadline_ends_a_stream() {
    let (scheduler, layer) = one_worker();
    let client = Client::of(layer).await;
    let (send, mut sent) = tokio::sync::mpsc::unbounded_channel();
    let mut request = Request::new(stream::poll_fn(move |cx| sent.poll_recv(cx)));
    request.set_timeout(Duration::from_secs(1));
    let mut answers = client.both_ways(request).await.unwrap();
    send.send("spin".to_owned()).unwrap();
    assert_eq!(answers.message().await.unwrap_err().code(), Code::DeadlineExceeded);
    assert_eq!(timed_out(&scheduler).await, 1);
}

/// Tonic's client would give up by itself, and say `CANCELLED`.
#[tokio::test]
async fn a_unary_call_past_its_deadline_is_answered_before_tonics_server_gives_up() {
    let (scheduler, layer) = one_worker();
    let status = Client::of(layer).await.unary_without_a_timer("spin", "20m").await.unwrap_err();
    assert_eq!(status.code(), Code::DeadlineExceeded);
    assert_eq!(timed_out(&scheduler).await, 1);
}

/// The two timers fall in the same tick or in neighbouring ones, by chance.
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn tonics_timer_never_wins() {
    let client = Client::of(one_worker().1).await;
    for micros in (0..100).map(|step| 5000 + 37 * step) {
        let status = client.unary_without_a_timer("spin", &format!("{micros}u")).await.unwrap_err();
        assert_eq!(status.code(), Code::DeadlineExceeded, "{micros}");
    }
}
