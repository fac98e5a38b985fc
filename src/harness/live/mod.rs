//! Real load on a real scheduler.

mod burn;
mod noise;
mod open_loop;
mod record;
mod run;

pub use burn::{Burned, burn};
pub use noise::Noise;
pub use open_loop::OpenLoop;
pub use record::LiveRun;
pub(super) use record::{Record, Service};
