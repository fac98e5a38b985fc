//! What users hold: the scheduler, its builders, join handles and shutdown.
//!
//! `threads` makes a future into something that a thread can poll, and has the threads that do. `job`
//! and `blocking` are what a job calls from inside. `quota` keeps the process within its container's
//! CPU quota. Every decision is left to [`crate::schedule`].

mod blocking;
mod builder;
mod clock;
mod error;
#[cfg(feature = "tower")]
mod for_layer;
mod job;
mod job_builder;
mod join;
mod quota;
#[cfg(feature = "analysis")]
mod remote;
mod scheduler;
mod shutdown;
mod spawn;
mod stall;
mod threads;

pub use blocking::{Cancelled, CheckpointedIo, blocking, blocking_checkpoint};
pub use builder::Builder;
pub use error::{ConfigError, SpawnError};
#[cfg(feature = "tower")]
pub(crate) use for_layer::{InlineJob, JobSettings, is_giving_way, label_poll};
pub use job::{age, checkpoint, checkpointed, checkpointed_iter, reset_age, yield_now};
pub use job_builder::JobBuilder;
pub use join::{AbortHandle, JoinError, JoinHandle};
#[cfg(feature = "analysis")]
pub(crate) use remote::Remote;
pub use scheduler::Scheduler;
pub use shutdown::{Shutdown, Stopping};
pub use spawn::{spawn, spawn_blocking};
pub use stall::Stall;
