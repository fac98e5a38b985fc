//! An async scheduler that keeps short jobs fast beside long ones, without knowing their sizes.
//!
//! On tokio, one request that computes for 200 ms holds up every small request behind it. A
//! [`Scheduler`] runs such work on threads of its own, and tracks each job's *age*, the CPU time
//! that it has had so far. Young jobs overtake old ones, so a small request finishes almost at once.
//!
//! The crate is in no registry, so point Cargo at your copy of the repository:
//!
//! ```toml
//! timeshare = { path = "../timeshare", default-features = false, features = ["tower", "prometheus"] }
//! ```
//!
//! # In an axum or tonic service
//!
//! Add `layer::TimeshareLayer`, and each request becomes a job. The handlers do not change. This
//! service also refuses requests under overload, limits each to 5 s, and serves Prometheus metrics.
//!
//! ```no_run
//! # #[cfg(not(all(feature = "tower", feature = "prometheus")))] fn main() {}
//! # #[cfg(all(feature = "tower", feature = "prometheus"))]
//! #[tokio::main]
//! async fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     use axum::{Router, routing::{get, post}};
//!     use timeshare::{Scheduler, layer::TimeshareLayer, prometheus::render};
//!
//!     let scheduler = Scheduler::builder().admit_by_delay(true).build()?;
//!     let layer = TimeshareLayer::new(scheduler.clone()).timeout(std::time::Duration::from_secs(5));
//!     let app = Router::new()
//!         .route("/words", post(async |text: String| text.split_whitespace().count().to_string()))
//!         .layer(layer)
//!         .route("/metrics", get(async move || render([&scheduler])));
//!     Ok(axum::serve(tokio::net::TcpListener::bind("127.0.0.1:3000").await?, app).await?)
//! }
//! ```
//!
//! # For work that is already in a pool
//!
//! Under any framework, call [`spawn_blocking`] or [`spawn`] in place of tokio's.
//!
//! ```
//! # #[tokio::main] async fn main() -> std::io::Result<()> {
//! let sum = timeshare::spawn_blocking(|| (1..=100).sum::<u32>()).await?;
//! assert_eq!(sum, 5050);
//! # Ok(()) }
//! ```
//!
//! # For any other work
//!
//! Spawn futures as you would on tokio. Its sockets, timers and channels work inside them.
//!
//! ```
//! use timeshare::{Scheduler, checkpoint};
//!
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let scheduler = Scheduler::builder().build()?;
//! let long = scheduler.spawn(async {
//!     loop {
//!         // Some tens of microseconds of work go here.
//!         checkpoint().await;
//!     }
//! });
//! let short = scheduler.spawn(async { 42 });
//! assert_eq!(short.await?, 42);
//! long.abort();
//! # Ok(()) }
//! ```
//!
//! A [`checkpoint`] is a place where a long job gives way to a younger one. Code that has none, such
//! as a library call, is [handed off](Builder::max_handoffs) after a millisecond: it keeps its
//! thread, and a spare thread serves the other jobs.
//!
//! | to | see |
//! |---|---|
//! | let synchronous code give way | [`blocking`], [`blocking_checkpoint`], [`CheckpointedIo`] |
//! | cancel a job | [`JoinHandle::abort`], [`JobBuilder::timeout`], [`JobBuilder::attached`] |
//! | turn jobs away under overload | [`Builder::admit_by_delay`], [`Builder::max_ready`], [`JobBuilder::essential`] |
//! | share the CPU fairly between customers | [`JobBuilder::tenant`] |
//! | favour one kind of job, or change the order | [`Builder::class`], [`Policy`] |
//! | keep a long-lived loop quick | [`reset_age`] |
//! | measure latency by job size | [`Scheduler::snapshot`], [`Builder::on_job_end`] |
//! | stop | [`Scheduler::shutdown`] |
//!
//! # Features
//!
//! All are on by default. With `default-features = false` there is the scheduler and [`stats`].
//!
//! | feature | adds |
//! |---|---|
//! | `tower` | `layer`: each HTTP or gRPC request becomes a job |
//! | `prometheus` | `prometheus`: latency by size, and the rest of [`stats`], as metrics |
//! | `analysis` | `workload`, `model` and `harness`: predicting, simulating, measuring and tuning |
//! | `cli` | the `timeshare` command, with `analysis` and `prometheus` |
//!
//! The [`manual`] has a tutorial, a guide to each part, and a [glossary](manual::concepts#glossary).
#![deny(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod lock;
mod policy;
mod runtime;
mod schedule;
pub mod stats;

#[cfg(feature = "analysis")]
pub mod harness;
#[cfg(feature = "tower")]
pub mod layer;
#[cfg(doc)]
pub mod manual;
#[cfg(feature = "analysis")]
pub mod model;
#[cfg(feature = "prometheus")]
pub mod prometheus;
#[cfg(feature = "analysis")]
pub mod workload;

pub use policy::{Discipline, Policy, PolicyError};
pub use runtime::{
    AbortHandle, Builder, Cancelled, CheckpointedIo, ConfigError, JobBuilder, JoinError,
    JoinHandle, Scheduler, Shutdown, SpawnError, Stall, Stopping, age, blocking,
    blocking_checkpoint, checkpoint, checkpointed, checkpointed_iter, reset_age, spawn,
    spawn_blocking, yield_now,
};
