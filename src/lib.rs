//! An async scheduler that keeps short jobs fast beside long ones.
#![forbid(unsafe_code)]

mod policy;
mod runtime;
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
    Builder, Cancelled, CheckpointedIo, ConfigError, JobBuilder, JoinError, JoinHandle, Scheduler,
    Shutdown, SpawnError, Stall, Stopping, age, blocking, blocking_checkpoint, checkpoint,
    checkpointed, checkpointed_iter, yield_now,
};
