//! One request is one job.

use std::convert::Infallible;
use std::future::{Ready, pending, ready};
use std::task::{Context, Poll};
use std::time::Duration;

use futures::{StreamExt, stream};
use timeshare::age;
use tower::Service;
use tracing::{Instrument, info, info_span};

use crate::support::*;

const WORK: Duration = Duration::from_millis(5);

#[tokio::test]
async fn the_call_the_future_and_the_body_are_billed_to_one_job() {
    let (scheduler, layer) = one_worker();
    let work = || std::thread::sleep(WORK);
    let inner = service_fn(move |_| {
        work();
        async move {
            work();
            let frames = stream::iter(["a", "b", "c"]).inspect(move |_| work());
            Ok::<_, Infallible>(streaming(frames.map(data)).await)
        }
    });
    assert_eq!(text(layer.layer(inner).oneshot(get()).await.unwrap()).await, "abc");
    assert_eq!(fates(&scheduler).await, FINISHED);
    // Only sleeping too little could make it less than five pieces of work.
    assert!(scheduler.snapshot().timings().running().mean() > WORK * 9 / 2);
}

#[tokio::test]
async fn a_short_request_passes_an_endless_one_which_ends_with_its_client() {
    let (scheduler, layer) = one_worker();
    let endless = send(&layer, get(), spin());
    tokio::select! {
        biased;
        _ = endless => unreachable!(),
        response = send(&layer, get(), hello()) => assert_eq!(text(response).await, "hello"),
    }
    assert_eq!(fates(&scheduler).await, [1, 1, 0]);
}

#[tokio::test]
async fn the_class_is_a_function_of_the_request() {
    let (scheduler, layer) = one_worker();
    let layer = layer.class(|request| &request.uri.path()[1..]);
    for path in ["/api", "/default", "/api"] {
        send(&layer, Request::get(path).body(()).unwrap(), hello()).await;
    }
    let finished = |class| scheduler.snapshot().class(class).unwrap().counts().finished;
    assert_eq!([finished("api"), finished("default")], [2, 1]);
}

#[tokio::test]
async fn an_estimate_orders_requests_under_srpt() {
    let (scheduler, layer) = one_worker_from(Scheduler::builder().policy("srpt".parse().unwrap()));
    let layer = layer.job(|request, job| {
        job.estimate(Duration::from_secs(request.uri.path()[1..].parse().unwrap()))
    });
    let (release, held) = std::sync::mpsc::channel();
    scheduler.job().estimate(Duration::ZERO).spawn(async move { held.recv() });
    let (tell, order) = std::sync::mpsc::channel();
    let mut all = futures::future::join_all([300, 100, 200].map(|seconds| {
        let tell = tell.clone();
        send(&layer, Request::get(format!("/{seconds}")).body(()).unwrap(), async move {
            tell.send(seconds).unwrap();
            hello().await
        })
    }));
    assert!(futures::poll!(&mut all).is_pending());
    release.send(()).unwrap();
    all.await;
    assert_eq!(order.try_iter().collect::<Vec<_>>(), [100, 200, 300]);
}

#[tokio::test]
async fn a_request_made_inside_a_job_starts_fresh() {
    let (scheduler, layer) = one_worker();
    let hour = Duration::from_secs(3600);
    let caller = scheduler.job().class("api").age(hour).spawn(async move {
        let handler = async move {
            assert!(age().unwrap() < hour);
            hello().await
        };
        send(&layer, get(), handler).await.status()
    });
    assert_eq!(caller.await.unwrap(), 200);
    assert_eq!(scheduler.snapshot().class("default").unwrap().counts().finished, 1);
}

#[tokio::test]
async fn the_span_follows_whether_it_covers_the_call_or_the_polls() {
    let (_scheduler, layer) = one_worker();
    let mut service = layer.layer(service_fn(|_| async {
        info!("in the handler");
        let frames = stream::iter(["first", "second"]).inspect(|frame| info!("{frame} frame"));
        Ok::<_, Infallible>(streaming(frames.map(data)).await)
    }));
    let ready = ServiceExt::<Request<()>>::ready(&mut service).await.unwrap();
    text(info_span!("called").in_scope(|| ready.call(get())).await.unwrap()).await;
    text(service.oneshot(get()).instrument(info_span!("polled")).await.unwrap()).await;
    for span in ["called", "polled"] {
        assert_logged(&[span, "in the handler"]);
        assert_logged(&[span, "second frame"]);
    }
}

/// Like a concurrency limit: readiness belongs to one value, and a clone does not have it.
struct Reserving(bool);

impl Clone for Reserving {
    fn clone(&self) -> Self {
        Self(false)
    }
}

impl Service<Request<()>> for Reserving {
    type Response = Response<Body>;
    type Error = &'static str;
    type Future = Ready<Result<Response<Body>, &'static str>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.0 = true;
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: Request<()>) -> Self::Future {
        ready(Err(if self.0 { "called when ready" } else { "called too early" }))
    }
}

#[tokio::test]
async fn the_service_that_was_made_ready_is_called_and_its_error_comes_back() {
    let (scheduler, layer) = one_worker();
    let outcome = layer.layer(Reserving(false)).oneshot(get()).await;
    assert_eq!(outcome.unwrap_err(), "called when ready");
    assert_eq!(fates(&scheduler).await, FINISHED);
}

#[tokio::test]
async fn a_parked_request_does_not_count_against_the_limit() {
    let (scheduler, layer) = one_worker_from(Scheduler::builder().max_ready(1));
    let mut parked = Box::pin(send(&layer, get(), pending()));
    assert!(futures::poll!(&mut parked).is_pending());
    until(|| all_are_parked(&scheduler)).await;
    assert_eq!(send(&layer, get(), hello()).await.status(), 200);
}

#[tokio::test]
async fn a_stall_names_the_place_where_the_layer_was_made() {
    let (tell, sites) = std::sync::mpsc::channel();
    let builder = timeshare::Scheduler::builder().on_stall(move |stall| _ = tell.send(stall.site));
    let layer = TimeshareLayer::new(builder.stall_after(Duration::from_millis(1)).build().unwrap());
    let stalls = async move {
        assert_eq!(sites.recv().unwrap().file(), file!());
        hello().await
    };
    assert_eq!(send(&layer, get(), stalls).await.status(), 200);
}
