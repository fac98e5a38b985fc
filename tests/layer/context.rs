//! What follows a request from the server's task into its job.

use std::future::pending;
use std::sync::{Arc, Mutex};

use axum::extract::Request as AxumRequest;
use axum::middleware::{Next, from_fn};
use axum::{Router, routing};
use futures::{FutureExt, StreamExt, stream};
use tracing::instrument::WithSubscriber;
use tracing::{Instrument, Subscriber, info, info_span};
use tracing_subscriber::fmt::format::FmtSpan;

use crate::support::*;

tokio::task_local! {
    static USER: &'static str;
    static TRACE_ID: u32;
}

#[tokio::test]
async fn a_task_local_of_outer_middleware_is_there_only_if_it_is_carried() {
    let (_scheduler, layer) = one_worker();
    for (layer, status) in [(layer.clone(), 500), (layer.carry(&USER), 200)] {
        let app = Router::new().route("/", routing::get(async || USER.get())).layer(layer).layer(
            from_fn(|request: AxumRequest, next: Next| USER.scope("ann", next.run(request))),
        );
        assert_eq!(app.oneshot(Request::new(Body::empty())).await.unwrap().status(), status);
    }
}

#[tokio::test]
async fn each_request_has_its_own_values_to_the_end_of_its_body_and_unset_ones_stay_unset() {
    let layer = one_worker().1.carry(&USER).carry(&TRACE_ID);
    let frames = || {
        streaming(stream::iter(0..2).then(|_| async {
            timeshare::yield_now().await;
            assert!(TRACE_ID.try_with(|_| ()).is_err());
            data(USER.get())
        }))
    };
    let ask = |user| USER.scope(user, send(&layer, get(), frames())).then(text);
    assert_eq!(futures::future::join_all(["a", "b"].map(ask)).await, ["aa", "bb"]);
}

#[tokio::test]
async fn wrappers_are_made_by_the_caller_and_run_in_the_job_with_the_last_outermost() {
    let steps = Arc::new(Mutex::new(Vec::new()));
    let layer = ["first", "second"].into_iter().fold(one_worker().1, |layer, name| {
        let steps = Arc::clone(&steps);
        layer.wrap(move |job| {
            let (id, steps) = (TRACE_ID.get(), Arc::clone(&steps));
            async move {
                steps.lock().unwrap().push((name, id, timeshare::age().is_some()));
                job.await;
            }
        })
    });
    assert_eq!(text(TRACE_ID.scope(7, send(&layer, get(), hello())).await).await, "hello");
    assert_eq!(*steps.lock().unwrap(), [("second", 7, true), ("first", 7, true)]);
}

#[tokio::test]
async fn opentelemetrys_context_crosses_as_the_manual_says() {
    use opentelemetry::context::{Context, FutureExt};

    let layer = one_worker().1.wrap(|job| job.with_current_context());
    let handler = async { Response::new(format!("{:?}", Context::current().get::<u32>()).into()) };
    let response = send(&layer, get(), handler).with_context(Context::new().with_value(7_u32));
    assert_eq!(text(response.await).await, "Some(7)");
}

#[tokio::test]
async fn a_wrapper_that_panics_or_drops_its_job_gives_500() {
    let (_scheduler, layer) = one_worker();
    let panics = layer.clone().wrap(|job| TRACE_ID.scope(TRACE_ID.get(), job));
    assert_eq!(send(&panics, get(), hello()).await.status(), 500);
    let drops = layer.wrap(|_| async {});
    assert_eq!(send(&drops, get(), hello()).await.status(), 500);
    assert_logged(&["ERROR", "TimeshareLayer::wrap", "must await the job"]);
}

#[tokio::test]
async fn a_body_that_its_wrapper_drops_does_not_look_whole() {
    let layer = one_worker().1.wrap(|job| async { _ = job.now_or_never() });
    let frames = stream::iter([data("a")]).chain(stream::pending());
    assert!(send(&layer, get(), streaming(frames)).await.collect().await.is_err());
}

fn scoped_subscriber() -> (impl Subscriber + Send + Sync, Arc<Log>) {
    let log = Arc::new(Log::default());
    let subscriber = tracing_subscriber::fmt().with_span_events(FmtSpan::CLOSE);
    (subscriber.with_writer(Arc::clone(&log)).finish(), log)
}

#[tokio::test]
async fn a_scoped_subscriber_hears_the_handler_the_body_and_the_failure() {
    let (_scheduler, layer) = one_worker();
    let (subscriber, log) = scoped_subscriber();
    let handler = async {
        info!("in the handler");
        let frames = stream::iter(["first", "second"]).inspect(|frame| info!("{frame} frame"));
        streaming(frames.map(data).chain(stream::poll_fn(|_| panic!("at the end")))).await
    };
    let request = async { send(&layer, get(), handler).instrument(info_span!("scoped")).await };
    let response = request.with_subscriber(subscriber).await;
    assert!(response.collect().await.is_err());
    for line in ["in the handler", "second frame", "the job panicked: at the end"] {
        log.assert_has(&["scoped", line]);
    }

    let next = async { (info!("back to the global one"), hello().await).1 };
    send(&layer, get(), next).await;
    assert_logged(&["back to the global one"]);
}

#[tokio::test]
async fn a_cancelled_job_is_dropped_under_its_subscriber_and_its_spans_close() {
    struct Noisy;

    impl Drop for Noisy {
        fn drop(&mut self) {
            info!("dropped");
        }
    }

    let (scheduler, layer) = one_worker();
    let (subscriber, log) = scoped_subscriber();
    let (release, held) = std::sync::mpsc::channel::<()>();
    scheduler.spawn(async move { held.recv() });
    tracing::subscriber::with_default(subscriber, || {
        let noisy = Noisy;
        let handler = async move { (pending().await, noisy).0 };
        let span = info_span!("outer").in_scope(|| info_span!("inner"));
        assert!(send(&layer, get(), handler).instrument(span).now_or_never().is_none());
    });
    drop(release);
    assert_eq!(fates(&scheduler).await, [1, 1, 0]);
    log.assert_has(&["inner", "dropped"]);
    assert_eq!(log.lines_with(&["close"]), 2);
}
