//! Real load on a real scheduler.

mod attempt;
mod burn;
mod endings;
mod live_job;
mod live_run;
mod logged;
mod measured;
mod noise;
mod open_loop;
mod run;

pub use burn::{Burned, burn};
pub(super) use live_job::{LiveJob, Service};
pub use live_run::LiveRun;
pub use logged::Logged;
pub use noise::Noise;
pub use open_loop::OpenLoop;
