//! An async scheduler that keeps short jobs fast beside long ones, without knowing their sizes.
//!
//! A [`Scheduler`] runs futures on worker threads of its own, and tracks each job's *age*: the CPU
//! time that it has had. At each [`checkpoint`] a [`Policy`] may hand the worker to a younger job.
//! Tokio's sockets, timers and channels work inside jobs.
//!
//! ```
//! use timeshare::{Scheduler, checkpoint};
//!
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let scheduler = Scheduler::builder().workers(1).class("api", 4.0).build()?;
//! let long = scheduler.spawn(async {
//!     loop {
//!         // Some tens of microseconds of work go here.
//!         checkpoint().await;
//!     }
//! });
//! let short = scheduler.job().class("api").spawn(async { 42 });
//! assert_eq!(short.await?, 42);
//! long.abort();
//! # Ok(()) }
//! ```
//!
//! # Words
//!
//! | word | meaning |
//! |---|---|
//! | job | one spawned future or closure |
//! | age | the time that a job has spent on a worker so far |
//! | size | its age when it finishes |
//! | sojourn | from spawn to finish: running, queued, and parked on I/O or a lock |
//! | slowdown | (running + queued) / size |
//! | class | a name that the caller gives a job, with a weight |
//! | level | a band of ages |
//! | quantum | the longest run before a job gives way to a waiting equal |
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
//! The manual is in the package's `docs` folder.
#![deny(unsafe_code)]

mod policy;
mod runtime;
mod schedule;
pub mod stats;

#[cfg(feature = "analysis")]
pub mod harness;
#[cfg(feature = "tower")]
pub mod layer;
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
    blocking_checkpoint, checkpoint, checkpointed, checkpointed_iter, reset_age, yield_now,
};

/// The Rust in the manual is compiled and run with the other examples.
#[cfg(all(doctest, feature = "cli", feature = "tower"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/architecture.md")]
#[doc = include_str!("../docs/compare.md")]
#[doc = include_str!("../docs/embedding.md")]
#[doc = include_str!("../docs/files.md")]
#[doc = include_str!("../docs/job-events.md")]
#[doc = include_str!("../docs/layer.md")]
#[doc = include_str!("../docs/metrics.md")]
#[doc = include_str!("../docs/models.md")]
#[doc = include_str!("../docs/performance.md")]
#[doc = include_str!("../docs/plan.md")]
#[doc = include_str!("../docs/policies.md")]
#[doc = include_str!("../docs/tool.md")]
#[doc = include_str!("../docs/tuning.md")]
mod manual {}
