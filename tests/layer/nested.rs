//! A layer on a router, and another on one that is nested in it.

use std::future::pending;
use std::time::Duration;

use axum::middleware::{Next, from_fn};
use axum::{Router, routing};
use futures::{StreamExt, stream};

use crate::support::*;

const SHORT: Duration = Duration::from_millis(20);
const HOUR: Duration = Duration::from_secs(3600);
const WORK: Duration = Duration::from_millis(5);

tokio::task_local! {
    static USER: &'static str;
}

/// Between the two layers is middleware that works for [`WORK`].
async fn ask(outer: &TimeshareLayer, inner: &TimeshareLayer, path: &str) -> Response<Body> {
    let user = || streaming(stream::iter(0..40).map(|_| data(USER.get())));
    let routes = Router::new()
        .route("/hello", routing::get(hello))
        .route("/never", routing::get(pending::<()>))
        .route("/panic", routing::get(async || assert_eq!(1, 2)))
        .route(
            "/age",
            routing::get(async || format!("{:?}", timeshare::age().map(|age| age >= HOUR))),
        )
        .route("/user", routing::get(user));
    let work = from_fn(|request, next: Next| {
        std::thread::sleep(WORK);
        next.run(request)
    });
    let app =
        Router::new().nest("/in", routes.layer(inner.clone())).layer(work).layer(outer.clone());
    app.oneshot(Request::get(format!("/in{path}")).body(Body::empty()).unwrap()).await.unwrap()
}

async fn body(response: Response<Body>) -> Bytes {
    response.collect().await.unwrap().to_bytes()
}

#[tokio::test]
async fn an_essential_request_is_one_job_and_is_not_refused_by_the_inner_layer() {
    let (scheduler, plain) = one_worker_from(Scheduler::builder().max_ready(1));
    scheduler.spawn(spin::<()>());
    let outer = plain.clone().essential(|request| request.uri.path() == "/in/hello");
    for inner in [&outer, &plain, &plain.clone().class(|_| "api")] {
        assert_eq!(body(ask(&outer, inner, "/hello").await).await, "hello");
    }
    let counts = scheduler.snapshot().counts();
    assert_eq!([counts.spawned, counts.finished, counts.alive, counts.rejected], [4, 3, 1, 0]);
}

#[tokio::test]
async fn the_one_job_has_the_settings_of_both_and_all_the_work() {
    let (tell, heard) = std::sync::mpsc::channel();
    let hook = Scheduler::builder()
        .on_job_end(move |job| _ = tell.send((job.class.to_owned(), job.running)));
    let (scheduler, layer) = one_worker_from(hook);
    let (old, api) = (layer.clone().job(|_, job| job.age(HOUR)), layer.class(|_| "api"));
    for (outer, inner) in [(&old, &api), (&api, &old)] {
        assert_eq!(body(ask(outer, inner, "/age").await).await, "Some(true)");
    }
    let spawned = |class| scheduler.snapshot().class(class).unwrap().counts().spawned;
    assert_eq!([spawned("api"), spawned("default")], [2, 0]);
    scheduler.shutdown(Shutdown::Drain).await;
    for (class, running) in [heard.recv().unwrap(), heard.recv().unwrap()] {
        assert!(class == "api" && running > WORK * 9 / 10, "{class}, {running:?}");
    }
    assert!(heard.try_recv().is_err());
}

#[tokio::test]
async fn the_shorter_time_limit_holds() {
    let (scheduler, layer) = one_worker();
    let (short, long) = (layer.clone().timeout(SHORT), layer.clone().timeout(HOUR));
    for (outer, inner) in [(&short, &long), (&long, &short), (&layer, &short)] {
        assert_eq!(ask(outer, inner, "/never").await.status(), 504);
    }
    assert_eq!(fates(&scheduler).await, [0, 3, 0]);
}

#[tokio::test]
async fn a_panic_and_a_client_that_leaves_count_once() {
    let (scheduler, outer) = one_worker();
    let inner = outer.clone().class(|_| "api");
    assert_eq!(ask(&outer, &inner, "/panic").await.status(), 500);
    tokio::select! {
        _ = ask(&outer, &inner, "/never") => unreachable!(),
        () = until(|| scheduler.snapshot().class("api").unwrap().counts().alive == 1) => {}
    }
    assert_eq!(fates(&scheduler).await, [0, 1, 1]);
}

#[tokio::test]
async fn the_inner_layers_wrapper_covers_the_body_and_its_undeclared_class_gives_500() {
    let (scheduler, outer) = one_worker();
    let inner = outer.clone().wrap(|job| USER.scope("a", job));
    assert_eq!(body(ask(&outer, &inner, "/user").await).await, "a".repeat(40));
    assert_eq!(fates(&scheduler).await, FINISHED);
    assert_eq!(ask(&outer, &inner.class(|_| "apy"), "/hello").await.status(), 500);
}

#[tokio::test]
async fn an_inline_request_stays_inline_and_takes_the_inner_class() {
    let (scheduler, layer) = one_worker();
    let (outer, inner) = (layer.clone().inline(|_| true), layer.class(|_| "api"));
    assert_eq!(body(ask(&outer, &inner, "/age").await).await, "None");
    let snapshot = scheduler.snapshot();
    assert_eq!(
        [snapshot.counts().spawned, snapshot.class("api").unwrap().counts().finished],
        [1, 1]
    );
}

#[tokio::test]
async fn a_layer_of_another_scheduler_has_a_job_of_its_own() {
    let ((first, outer), (second, inner)) = (one_worker(), one_worker());
    assert_eq!(ask(&outer, &inner, "/hello").await.status(), 200);
    assert_eq!([fates(&first).await, fates(&second).await], [FINISHED; 2]);
}

#[tokio::test]
async fn a_new_request_that_a_handler_makes_is_a_new_job() {
    let (scheduler, layer) = one_worker();
    let same = layer.clone();
    let handler = async move { send(&same, get(), hello()).await.map(Body::new) };
    assert_eq!(text(send(&layer, get(), handler).await).await, "hello");
    assert_eq!(fates(&scheduler).await, [2, 0, 0]);
}
