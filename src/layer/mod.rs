//! A [tower](https://docs.rs/tower) layer that runs each HTTP or gRPC request as one job.
//! Needs the feature `tower`.
//!
//! ```
//! use axum::{Router, routing::get};
//! use timeshare::{Scheduler, layer::TimeshareLayer};
//!
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let scheduler = Scheduler::builder().class("api", 4.0).max_ready(1000).build()?;
//! let layer = TimeshareLayer::new(scheduler.clone())
//!     .class(|request| if request.uri.path().starts_with("/api") { "api" } else { "default" });
//! let app = Router::new().route("/api/ping", get(|| async { "pong" })).layer(layer);
//!
//! # use tower::ServiceExt;
//! let request = http::Request::get("/api/ping").body(axum::body::Body::empty())?;
//! assert_eq!(app.oneshot(request).await?.status(), 200);
//! assert_eq!(scheduler.snapshot().class("api").unwrap().counts().finished, 1);
//! # Ok(()) }
//! ```
//!
//! With tonic, give the same layer to `Server::builder().layer(...)`.
//!
//! The job covers the inner service's `call`, its future and the response's body, inside the
//! request's `tracing` span. Two layers of one scheduler make one job of a request.
//! [The manual](crate::manual::layer) has the guide.
//!
//! | What happens | HTTP | gRPC | The job counts as |
//! |---|---|---|---|
//! | The body is delivered, is empty or is not wanted (`HEAD`) | the response | the response | finished |
//! | The inner service or its body fails | that error | that error | finished |
//! | The client goes away, before or during the body | | | cancelled |
//! | The scheduler is [full](crate::Builder::max_ready), [overloaded](crate::Builder::admit_by_delay) or shut down | 503 | `UNAVAILABLE` | rejected |
//! | The job is shed, or ended by shutdown | 503 | `UNAVAILABLE` | cancelled |
//! | The [time limit](TimeshareLayer::timeout) passes | 504 | `DEADLINE_EXCEEDED` | cancelled, and timed out |
//! | The class is not declared | 500 | `INTERNAL` | rejected |
//! | The job panics | 500 | `INTERNAL` | panicked |
//!
//! A 503 has `Retry-After`, and the cause of a 500 is logged. A gRPC status comes with HTTP 200, or
//! in the trailers once the head has been sent. Any other body that is cut short ends in an error,
//! so that a client never takes a part for the whole.

// A request goes from `service` to `future`, whose `placement` starts `job` by the `settings`. The
// response comes back through `head`, and any further frames through `pipe` to `body`.
mod baggage;
mod body;
mod deadline;
mod events;
mod failure;
mod future;
mod grpc_web;
mod head;
mod hold;
mod inline;
mod job;
mod kind;
mod label;
mod pipe;
mod placement;
mod protocol;
mod service;
mod settings;
mod tether;
mod trace;
mod wrap;

pub use baggage::write_age;
pub use body::ResponseBody;
pub use future::ResponseFuture;
pub use service::Timeshare;
pub use settings::TimeshareLayer;
pub use wrap::JobFuture;

type BoxError = Box<dyn std::error::Error + Send + Sync>;
