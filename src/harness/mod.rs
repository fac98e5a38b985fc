//! Simulation, live load, comparison, tuning and reports. Times are in seconds.
//! Needs the feature `analysis`.
//!
//! This is what the `timeshare` command is made of. Most tasks start from a
//! [`Scenario`](crate::workload::Scenario), which describes the jobs, the workers and the policy.
//!
//! | to | call | and get |
//! |---|---|---|
//! | learn whether a service would gain | [`Planner::plan`] | a [`Plan`], or a [`PlanError`] |
//! | choose a policy | [`Tuner::tune`] | a [`Tuning`], or a [`TuneError`] |
//! | simulate a scenario | [`Experiment::simulate`] | a [`Measurement`], or a [`HarnessError`] |
//! | run it on a real scheduler | [`Experiment::run`] | a [`LiveRun`], or the same error |
//! | check a run or a job log against the theory | [`Experiment::compare`], [`Experiment::compare_measured`] | a [`Comparison`], or the same error |
//!
//! A [`Progress`] lets another thread watch any of these, or stop it.
//!
//! # Planning
//!
//! A [`Plan`] has an [`Outlook`] for each policy, and the [`Advice`] that follows from them. A
//! [`Doubt`] is a reason not to trust a result, and an [`Interval`] is a figure with its range.
//!
//! # Tuning
//!
//! A [`Tuner`] searches a [`Family`] of policies for the one that is best by an [`Objective`]. The
//! [`Tuning`] has its [`Score`], and the [`Method`] by which that was found. [`SelfTuning`] is a
//! tuner that keeps choosing the policy of a running scheduler.
//!
//! # Reading a measurement
//!
//! A [`Measurement`] has a [`MeasuredClass`] for each class, with a [`Summary`] for each
//! [`SizeBin`]. A mean comes with its error, as an [`Estimate`]. With limits or tenants, a
//! [`Breakdown`] gives the [`Outcomes`] of the jobs. A [`LiveRun`] adds the machine's [`Noise`].
//!
//! # Checking against the theory
//!
//! A [`Prediction`] is the model's curve, with a [`PredictedClass`] for each class. A
//! [`Comparison`] sets a run beside it and reaches a [`Verdict`]. Each [`ComparedBin`] has its own
//! [`Check`]s, and the [`Finding`] that sums them up. [`Logged`] counts the jobs of a log that were
//! left unjudged.
//!
//! # Building your own experiment
//!
//! A [`Simulator`] runs any jobs in virtual time, and gives each as [`Finished`].
//! [`simulate_resampling`] simulates the queue with resampling. For a load generator, [`OpenLoop`]
//! releases jobs when they are due, [`burn`] uses CPU time and says what it saw as [`Burned`], and a
//! [`Tally`] makes a [`Measurement`] of the results.
//!
//! # Showing results
//!
//! A [`Plot`] has an [`Axis`] each way, and is drawn as SVG or as text. A [`Report`] is a page of them.

mod compare;
mod live;
mod measure;
mod plan;
mod report;
mod simulate;
mod tune;

pub use compare::{
    Check, ComparedBin, ComparedCalls, Comparison, Finding, PredictedClass, Prediction, Verdict,
};
pub use live::{Burned, LiveRun, Logged, Noise, OpenLoop, burn};
pub use measure::{
    Breakdown, Estimate, Experiment, HarnessError, MeasuredClass, Measurement, Outcomes, Progress,
    SizeBin, Summary, Tally,
};
pub use plan::{
    Advice, Doubt, Forecast, Interval, Outlook, Plan, PlanError, Planner, restore_arrivals,
};
pub use report::{Axis, Plot, Report};
pub use simulate::{Finished, Simulator, simulate_resampling};
pub use tune::{Family, Method, Objective, Score, SelfTuning, TuneError, Tuner, Tuning};
