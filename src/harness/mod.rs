//! Simulation, live load, comparison, tuning and reports. Times are in seconds.
//!
//! An [`Experiment`] simulates a [`Scenario`](crate::workload::Scenario), runs it on a real
//! scheduler, or compares the two with the model. A [`Simulator`] runs any jobs in virtual time.

mod bins;
mod error;
mod estimate;
mod experiment;
mod fluid;
mod limits;
mod progress;
mod simulator;
mod sliced;
mod tally;

pub use bins::SizeBin;
pub use error::HarnessError;
pub use estimate::Estimate;
pub use experiment::Experiment;
pub use progress::Progress;
pub use simulator::{Finished, Simulator};
pub use tally::{MeasuredClass, Measurement, Summary, Tally};
