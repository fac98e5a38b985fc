//! Services and bodies that tests steer.

use std::convert::Infallible;
use std::io;
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

pub use axum::body::{Body, Bytes};
use futures::Stream;
pub use http::{Request, Response};
pub use http_body::{Body as _, Frame};
pub use http_body_util::BodyExt;
use http_body_util::StreamBody;
pub use timeshare::layer::{ResponseBody, TimeshareLayer};
pub use timeshare::{Scheduler, Shutdown};
pub use tower::{Layer, ServiceExt, service_fn};

pub const FINISHED: [u64; 3] = [1, 0, 0];
pub const CANCELLED: [u64; 3] = [0, 1, 0];
pub const PANICKED: [u64; 3] = [0, 0, 1];

pub fn one_worker() -> (Scheduler, TimeshareLayer) {
    one_worker_from(Scheduler::builder())
}

pub fn one_worker_from(builder: timeshare::Builder) -> (Scheduler, TimeshareLayer) {
    LazyLock::force(&LOG);
    let scheduler = builder.workers(1).class("api", 2.0).build().unwrap();
    (scheduler.clone(), TimeshareLayer::new(scheduler))
}

pub fn get() -> Request<()> {
    Request::new(())
}

pub fn grpc() -> Request<()> {
    Request::post("/").header("content-type", "application/grpc+proto").body(()).unwrap()
}

/// Sends a request through the layer, to a handler that is this future.
pub async fn send(
    layer: &TimeshareLayer,
    request: Request<()>,
    handler: impl Future<Output = Response<Body>> + Send + 'static,
) -> Response<ResponseBody<Body>> {
    let handler = Arc::new(Mutex::new(Some(handler)));
    let inner = service_fn(move |_| {
        let handler = handler.lock().unwrap().take().unwrap();
        async { Ok::<_, Infallible>(handler.await) }
    });
    layer.layer(inner).oneshot(request).await.unwrap()
}

pub async fn hello() -> Response<Body> {
    Response::new("hello".into())
}

/// Work that never ends, and gives way.
pub async fn spin<T>() -> T {
    loop {
        timeshare::checkpoint().await;
    }
}

pub fn data(text: &'static str) -> io::Result<Frame<Bytes>> {
    Ok(Frame::data(text.into()))
}

pub async fn streaming(
    frames: impl Stream<Item = io::Result<Frame<Bytes>>> + Send + 'static,
) -> Response<Body> {
    Response::new(Body::new(StreamBody::new(frames)))
}

pub async fn text(response: Response<ResponseBody<Body>>) -> Bytes {
    response.collect().await.unwrap().to_bytes()
}

pub async fn until(is_so: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_so() {
        assert!(Instant::now() < deadline, "it never happened");
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
}

pub fn all_are_parked(scheduler: &Scheduler) -> bool {
    scheduler.snapshot().levels().iter().all(|level| level.ready == 0)
}

/// How many jobs finished, were cancelled and panicked, once none is alive.
pub async fn fates(scheduler: &Scheduler) -> [u64; 3] {
    until(|| scheduler.snapshot().counts().alive == 0).await;
    let counts = scheduler.snapshot().counts();
    [counts.finished, counts.cancelled, counts.panicked]
}

/// How many jobs ran out of time, once none is alive.
pub async fn timed_out(scheduler: &Scheduler) -> u64 {
    fates(scheduler).await;
    scheduler.snapshot().counts().timed_out
}

#[derive(Debug, Default)]
pub struct Log(Mutex<Vec<u8>>);

impl Log {
    fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }

    pub fn lines_with(&self, parts: &[&str]) -> usize {
        self.text().lines().filter(|line| parts.iter().all(|part| line.contains(part))).count()
    }

    #[track_caller]
    pub fn assert_has(&self, parts: &[&str]) {
        assert!(self.lines_with(parts) > 0, "no line has {parts:?}: {}", self.text());
    }
}

impl io::Write for &Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What all tests have traced.
static LOG: LazyLock<Arc<Log>> = LazyLock::new(|| {
    let log = Arc::new(Log::default());
    tracing_subscriber::fmt().with_writer(Arc::clone(&log)).init();
    log
});

#[track_caller]
pub fn assert_logged(parts: &[&str]) {
    LOG.assert_has(parts);
}
