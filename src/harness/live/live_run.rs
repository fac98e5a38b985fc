//! What a live run measured.

use std::ops::Range;

use super::live_job::LiveJob;
use super::logged::Logged;
use super::noise::Noise;
use crate::harness::measure::{Measurement, Tally};
use crate::workload::{Job, Scenario};

/// The result of [`Experiment::run`](crate::harness::Experiment::run), or a job log that was
/// judged as one.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LiveRun {
    /// Sojourns from the intended arrivals, by class and intended size.
    pub measurement: Measurement,
    /// How far the machine kept to the plan.
    pub noise: Noise,
    /// The scheduler's quantum, in seconds.
    pub quantum: f64,
    /// Whether the run was stopped before its end.
    pub interrupted: bool,
    /// The jobs that were cancelled by that. The measurement leaves them out.
    pub unfinished: usize,
    /// For a run that was read from a job log, the jobs that the measurement leaves out.
    pub logged: Option<Logged>,
    pub(in crate::harness) records: Vec<LiveJob>,
}

impl LiveRun {
    pub(in crate::harness) fn new(
        scenario: &Scenario,
        quantum: f64,
        records: Vec<LiveJob>,
        stalls: Vec<Range<f64>>,
        interrupted: bool,
    ) -> Self {
        let mut tally = Tally::new(scenario);
        for (index, (job, sojourn)) in (0..).zip(sojourns(&records)) {
            tally.record(index, &job, sojourn);
        }
        Self {
            measurement: tally.measurement(),
            noise: Noise::new(&records, stalls),
            quantum,
            interrupted,
            unfinished: records.iter().filter(|record| record.service.is_none()).count(),
            logged: None,
            records,
        }
    }

    /// Seconds from the start to the last finish.
    pub(in crate::harness) fn length(&self) -> f64 {
        self.records.iter().filter_map(|record| Some(record.service?.finished)).fold(0.0, f64::max)
    }

    /// Each finished job as it was planned, with its sojourn, in order of arrival.
    pub fn sojourns(&self) -> impl Iterator<Item = (Job, f64)> {
        sojourns(&self.records)
    }
}

fn sojourns(records: &[LiveJob]) -> impl Iterator<Item = (Job, f64)> {
    records.iter().filter_map(|record| {
        Some((record.planned, (record.lateness() + record.sojourn()?).max(0.0)))
    })
}
