//! Jobs in virtual time.

mod engine;
mod fluid;
mod resampling;
mod simulation;
mod simulator;
mod sliced;

pub use engine::Finished;
pub use resampling::simulate_resampling;
pub use simulator::Simulator;
pub(super) use sliced::Calls;
