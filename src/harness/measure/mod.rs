//! What simulations and live runs share: an experiment's settings, and the counting of its jobs.

mod bins;
mod breakdown;
mod error;
mod estimate;
mod experiment;
pub(super) mod limits;
mod progress;
mod summary;
mod tally;

pub(super) use bins::ByBin;
pub use bins::SizeBin;
pub use breakdown::{Breakdown, Outcomes};
pub(super) use breakdown::{BreakdownTally, Disposition, Ended};
pub use error::HarnessError;
pub(super) use estimate::BatchMeans;
pub use estimate::Estimate;
pub use experiment::Experiment;
pub(super) use experiment::Length;
pub use progress::Progress;
pub use summary::Summary;
pub use tally::{MeasuredClass, Measurement, Tally};
