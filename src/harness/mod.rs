//! Simulation, live load, comparison, tuning and reports. Times are in seconds.
//!
//! An [`Experiment`] simulates a [`Scenario`](crate::workload::Scenario), runs it on a real
//! scheduler, or compares the two with the model. A [`Simulator`] runs any jobs in virtual time.
//! [`OpenLoop`], [`burn`] and [`Tally`] are the parts of a load generator.
//! A [`Tuner`] chooses a policy for a scenario, or keeps choosing one for a running scheduler.
//! A [`Planner`] says what a scenario would gain.
//! A [`Report`] is a page of [`Plot`]s.

mod compare;
mod live;
mod measure;
mod plan;
mod report;
mod simulate;
mod tune;

pub use compare::{Check, ComparedBin, Comparison, Finding, PredictedClass, Prediction, Verdict};
pub use live::{Burned, LiveRun, Logged, Noise, OpenLoop, burn};
pub use measure::{
    Breakdown, Estimate, Experiment, HarnessError, MeasuredClass, Measurement, Outcomes, Progress,
    SizeBin, Summary, Tally,
};
pub use plan::{Advice, Doubt, Interval, Outlook, Plan, PlanError, Planner};
pub use report::{Axis, Plot, Report};
pub use simulate::{Finished, Simulator, simulate_resampling};
pub use tune::{Family, Method, Objective, Score, SelfTuning, TuneError, Tuner, Tuning};
