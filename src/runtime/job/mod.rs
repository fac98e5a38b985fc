//! A future as a task, the job that a thread is running, and its checkpoints.

mod adapter;
mod checkpoint;
pub(super) mod clock;
pub(super) mod current;
mod runnable;
mod signal;
pub(super) mod task;

pub use adapter::{checkpointed, checkpointed_iter};
pub(super) use checkpoint::LONE_TURN;
pub use checkpoint::{checkpoint, yield_now};
pub use current::{age, reset_age};
pub(super) use runnable::{Home, Runnable};
pub(super) use signal::Signal;
