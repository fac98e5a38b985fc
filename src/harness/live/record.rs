//! What happened to each job of a live run.

use std::ops::Range;

use super::Noise;
use crate::harness::{Measurement, Tally};
use crate::workload::{Job, Scenario};

/// One spawned job. Times are in seconds from the start of the run.
#[derive(Debug, Clone, Copy)]
pub(in crate::harness) struct Record {
    pub planned: Job,
    pub spawned: f64,
    /// Absent if the run was stopped first.
    pub service: Option<Service>,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::harness) struct Service {
    pub started: f64,
    pub finished: f64,
    pub ran: f64,
    /// The part of `ran` in which the host did not run it.
    pub stalled: f64,
}

impl Record {
    /// The job as it really arrived and ran.
    pub fn actual(&self) -> Job {
        let size = self.service.map_or(self.planned.size, |service| service.ran);
        Job { arrival: self.spawned, size, ..self.planned }
    }
}

/// The result of [`Experiment::run`](crate::harness::Experiment::run).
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
    pub(in crate::harness) records: Vec<Record>,
}

impl LiveRun {
    pub(in crate::harness) fn new(
        scenario: &Scenario,
        quantum: f64,
        records: Vec<Record>,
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

fn sojourns(records: &[Record]) -> impl Iterator<Item = (Job, f64)> {
    records.iter().filter_map(|record| {
        Some((record.planned, (record.service?.finished - record.planned.arrival).max(0.0)))
    })
}
