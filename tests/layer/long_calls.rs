//! Requests that make long calls.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use crate::support::*;

fn post(address: &str, length: usize) -> Request<()> {
    Request::post(address).header("content-length", length).body(()).unwrap()
}

/// Computes for a few milliseconds, however busy the host is.
async fn long_call() -> Response<Body> {
    let cpu = || -> Duration {
        rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime).try_into().unwrap()
    };
    let start = cpu();
    while cpu() - start < Duration::from_millis(5) {}
    hello().await
}

/// Whether a request starts beside the workers, which only a foreseen one does.
async fn is_foreseen(scheduler: &Scheduler, layer: &TimeshareLayer, request: Request<()>) -> bool {
    // The poll before may go on after its answer, and would be handed off.
    until(|| all_are_parked(scheduler) && scheduler.snapshot().long_calls_running() == 0).await;
    let (scheduler, seen) = (scheduler.clone(), Arc::new(AtomicBool::new(false)));
    let own = Arc::clone(&seen);
    let handler = async move {
        own.store(scheduler.snapshot().long_calls_running() == 1, SeqCst);
        long_call().await
    };
    assert_eq!(send(layer, request, handler).await.status(), 200);
    seen.load(SeqCst)
}

#[tokio::test]
async fn a_request_is_foreseen_by_its_method_shape_and_length() {
    let (scheduler, layer) = one_worker_from(Scheduler::builder().max_handoffs(8));
    for address in ["/photos/1", "/photos/2"] {
        assert!(!is_foreseen(&scheduler, &layer, post(address, 2_000_000)).await);
    }
    let put = Request::put("/photos/3").header("content-length", 2_000_000).body(()).unwrap();
    for other in [post("/photos/3", 2000), post("/users/3", 2_000_000), put] {
        assert!(!is_foreseen(&scheduler, &layer, other).await);
    }
    assert!(is_foreseen(&scheduler, &layer, post("/photos/3?size=9", 3_000_000)).await);
}

#[tokio::test]
async fn a_kind_that_is_given_replaces_the_layers_own() {
    let (scheduler, layer) = one_worker_from(Scheduler::builder().max_handoffs(8));
    let layer = layer.kind(|request| request.uri.query().is_some());
    for address in ["/a?x", "/b?y"] {
        assert!(!is_foreseen(&scheduler, &layer, post(address, 1)).await);
    }
    assert!(is_foreseen(&scheduler, &layer, post("/c?z", 1000)).await);
    assert!(!is_foreseen(&scheduler, &layer, post("/a", 1)).await);
}

#[tokio::test]
async fn a_stall_names_the_method_and_the_path_but_not_the_query() {
    let long_path = format!("/{}", "a".repeat(5000));
    for (path, named) in [("/reports/7", "/reports/7"), (&long_path, &long_path[..115])] {
        let (tell, stalls) = std::sync::mpsc::channel();
        let builder = Scheduler::builder().on_stall(move |stall| _ = tell.send(stall.clone()));
        let layer = TimeshareLayer::new(builder.build().unwrap());
        let handler = async move { Response::new(Body::from(stalls.recv().unwrap().to_string())) };
        let response = send(&layer, post(&format!("{path}?token=secret"), 1), handler).await;
        let report = String::from_utf8(text(response).await.into()).unwrap();
        assert!(report.contains(&format!(" for \"POST {named}\", has run")), "{report}");
    }
}
