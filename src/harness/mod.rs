//! Simulation, live load, comparison, tuning and reports. Times are in seconds.
//!
//! An [`Experiment`] simulates a [`Scenario`](crate::workload::Scenario), runs it on a real
//! scheduler, or compares the two with the model. A [`Simulator`] runs any jobs in virtual time.
//! [`OpenLoop`], [`burn`] and [`Tally`] are the parts of a load generator.
//! A [`Tuner`] chooses a policy for a scenario, or keeps choosing one for a running scheduler.
//! A [`Planner`] says what a scenario would gain.
//! A [`Report`] is a page of [`Plot`]s.

mod bins;
mod compare;
mod error;
mod estimate;
mod experiment;
mod fluid;
mod limits;
mod live;
mod plan;
mod prediction;
mod progress;
mod report;
mod resampling;
mod simulator;
mod sliced;
mod tally;
mod tune;

pub use bins::SizeBin;
pub use compare::{Check, ComparedBin, Comparison, Finding, Verdict};
pub use error::HarnessError;
pub use estimate::Estimate;
pub use experiment::Experiment;
pub use live::{Burned, LiveRun, Logged, Noise, OpenLoop, burn};
pub use plan::{Advice, Interval, Outlook, Plan, PlanError, Planner};
pub use prediction::{PredictedClass, Prediction};
pub use progress::Progress;
pub use report::{Axis, Plot, Report};
pub use resampling::simulate_resampling;
pub use simulator::{Finished, Simulator};
pub use tally::{MeasuredClass, Measurement, Summary, Tally};
pub use tune::{Family, Method, Objective, Score, SelfTuning, TuneError, Tuner, Tuning};
