//! Workers, jobs and their handles.
//!
//! `board` decides, with no lock, thread or clock. `hub` puts it under a lock and puts idle workers
//! to sleep. `worker` polls what the hub hands out, and `task` is what it polls.

mod adapter;
mod blocking;
mod board;
mod builder;
mod checkpoint;
mod clock;
mod current;
mod error;
mod hub;
mod job;
mod join;
mod monitor;
#[cfg(feature = "analysis")]
mod remote;
mod scheduler;
mod shared;
mod shutdown;
mod signal;
mod stall;
mod sync;
mod task;
mod worker;

pub use adapter::{checkpointed, checkpointed_iter};
pub use blocking::{Cancelled, CheckpointedIo, blocking, blocking_checkpoint};
pub use builder::Builder;
pub use checkpoint::{checkpoint, yield_now};
pub use current::age;
pub use error::{ConfigError, SpawnError};
pub use job::JobBuilder;
pub use join::{JoinError, JoinHandle};
#[cfg(feature = "analysis")]
pub(crate) use remote::Remote;
pub use scheduler::Scheduler;
pub use shutdown::{Shutdown, Stopping};
pub use stall::Stall;
