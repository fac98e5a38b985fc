//! Requests that run out of time.

use std::future::pending;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use futures::{StreamExt, stream};

use crate::support::*;

const SHORT: Duration = Duration::from_millis(20);
const HOUR: Duration = Duration::from_secs(3600);

fn grpc_within(timeout: &str) -> Request<()> {
    let mut request = grpc();
    request.headers_mut().insert("grpc-timeout", timeout.parse().unwrap());
    request
}

#[tokio::test]
async fn a_request_past_the_limit_gets_504_whether_it_runs_or_waits() {
    let (scheduler, layer) = one_worker();
    let layer = layer.timeout(SHORT);
    for response in [send(&layer, get(), spin()).await, send(&layer, get(), pending()).await] {
        assert_eq!((response.status().as_u16(), response.headers().len()), (504, 0));
    }
    let grpc = send(&layer, grpc(), pending()).await;
    assert_eq!(grpc.status(), 200);
    assert_eq!(grpc.headers()["grpc-status"], "4");
    assert_eq!(timed_out(&scheduler).await, 3);
}

#[tokio::test]
async fn a_request_within_the_limit_is_served() {
    for limit in [HOUR, Duration::MAX] {
        let layer = one_worker().1.timeout(limit);
        assert_eq!(text(send(&layer, grpc_within("99999999H"), hello()).await).await, "hello");
    }
}

#[tokio::test]
async fn the_client_does_not_wait_for_a_handler_that_has_no_checkpoints() {
    let (scheduler, layer) = one_worker();
    let by_rule = layer.clone().timeout(HOUR).job(|_, job| job.timeout(SHORT));
    for layer in [layer.timeout(SHORT), by_rule] {
        // The second request is still queued behind the first when its time is up.
        let (release, held) = mpsc::channel::<()>();
        let stuck = send(&layer, get(), async move { (held.recv(), hello().await).1 });
        let (stuck, queued) = tokio::join!(biased; stuck, send(&layer, get(), hello()));
        assert_eq!([stuck.status(), queued.status()], [504, 504]);
        drop(release);
        fates(&scheduler).await;
    }
    assert_eq!(timed_out(&scheduler).await, 4);
}

#[tokio::test]
async fn a_body_that_runs_out_of_time_does_not_look_whole() {
    let (scheduler, layer) = one_worker();
    let layer = layer.timeout(Duration::from_secs(1));
    let stuck = || streaming(stream::iter([data("a")]).chain(stream::pending()));
    let (plain, grpc) = (send(&layer, get(), stuck()).await, send(&layer, grpc(), stuck()).await);
    assert_eq!(plain.collect().await.unwrap_err().to_string(), "the job ran out of time");
    assert_eq!(grpc.collect().await.unwrap().trailers().unwrap()["grpc-status"], "4");
    assert_eq!(timed_out(&scheduler).await, 2);
}

#[tokio::test]
async fn the_shorter_of_the_layers_limit_and_the_clients_applies() {
    let (_scheduler, layer) = one_worker();
    let (long, short) = (layer.clone().timeout(HOUR), layer.clone().timeout(SHORT));
    for (layer, header) in
        [(&layer, "20000000n"), (&layer, "20000u"), (&long, "20m"), (&short, "1H")]
    {
        let started = Instant::now();
        let response = send(layer, grpc_within(header), pending()).await;
        assert_eq!(response.headers()["grpc-status"], "4", "{header}");
        assert!(started.elapsed() >= SHORT / 2, "{header}");
    }
}

#[tokio::test]
async fn a_grpc_timeout_that_is_malformed_or_not_in_grpc_is_ignored() {
    let (_scheduler, layer) = one_worker();
    let malformed = ["", "n", "1", "+1n", "-1n", "1 n", "1.0n", "000000001n", "1s", "1ns"];
    let plain = Request::get("/").header("grpc-timeout", "1n").body(()).unwrap();
    for request in malformed.map(grpc_within).into_iter().chain([plain]) {
        let slow = async { (tokio::time::sleep(Duration::from_millis(3)).await, hello().await).1 };
        assert_eq!(text(send(&layer, request, slow).await).await, "hello");
    }
}

#[test]
fn the_limit_holds_where_tokio_has_no_timers() {
    let (_scheduler, layer) = one_worker();
    let ask = || send(&layer, grpc_within("20m"), pending());
    let no_timers = tokio::runtime::Builder::new_current_thread().build().unwrap();
    for response in [futures::executor::block_on(ask()), no_timers.block_on(ask())] {
        assert_eq!(response.headers()["grpc-status"], "4");
    }
}

#[tokio::test]
async fn only_a_post_is_grpc() {
    let mut request = grpc_within("1n");
    *request.method_mut() = http::Method::GET;
    let slow = async { (tokio::time::sleep(SHORT).await, hello().await).1 };
    assert_eq!(text(send(&one_worker().1, request, slow).await).await, "hello");
}
