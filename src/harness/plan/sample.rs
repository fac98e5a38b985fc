//! The jobs that a plan simulates, and what they get at one load.

use super::{Interval, PlanError};
use crate::harness::measure::BatchMeans;
use crate::harness::{Finished, Simulator};
use crate::workload::{Job, Scenario};

/// A trace that is too long is sampled in this many stretches, evenly spaced.
const STRETCHES: usize = 32;
/// The schedule keeps looking at a call while it runs, so a call of hours takes long to simulate.
/// Calls with a greater mean than this, in seconds, are shrunk to it and their sojourns scaled back.
/// That magnifies only the kernel's ticks and a quota's periods, which are short beside this.
pub(super) const LONGEST_MEAN_CALL: f64 = 1.0;

/// Which jobs are short and long, and which quantile of the short ones counts.
#[derive(Clone, Copy)]
pub(super) struct Measure {
    pub short: f64,
    pub long: f64,
    pub quantile: f64,
}

/// Every simulation gets the same jobs, with their gaps rescaled, so figures change smoothly with
/// the load and most of the noise cancels between policies.
pub(super) struct Sample {
    jobs: Vec<Job>,
    /// How many workers the jobs keep busy, with their gaps as they are.
    pub demand: f64,
    mean_size: f64,
    measure: Measure,
}

#[derive(Clone, Copy)]
pub(super) struct Figures {
    pub short: Interval,
    pub long: Option<Interval>,
    pub mean: Interval,
}

impl Sample {
    /// At most `most` of the scenario's jobs, which is at least [`STRETCHES`]. `None` if none of them
    /// is short.
    pub fn new(scenario: &Scenario, most: usize, measure: Measure) -> Option<Self> {
        let jobs = match scenario.trace_len() {
            Some(all) if all > most => joined_stretches(scenario, all, most),
            _ => scenario.jobs().take(most).collect(),
        };
        let demand = scenario.load() * scenario.capacity();
        let mean_size = scenario.pooled_sizes().mean();
        let has_short = jobs.iter().any(|job| job.size <= measure.short);
        has_short.then_some(Self { jobs, demand, mean_size, measure })
    }

    pub fn len(&self) -> usize {
        self.jobs.len()
    }

    /// The short jobs' quantile if none of them waited.
    pub fn without_waiting(&self) -> Interval {
        let sizes = (0..).zip(self.jobs.iter().map(|job| job.size));
        let mut short: Vec<_> = sizes.filter(|&(_, size)| size <= self.measure.short).collect();
        Interval::of_quantile(&mut short, self.measure.quantile)
    }

    /// With the gaps rescaled so that the jobs keep `demand` workers busy.
    pub fn simulate(&self, simulator: &Simulator, demand: f64) -> Result<Figures, PlanError> {
        let scale = match simulator.has_only_calls() {
            true => (self.mean_size / LONGEST_MEAN_CALL).max(1.0),
            false => 1.0,
        };
        let stretch = self.demand / demand / scale;
        let jobs = self.jobs.iter().map(|job| Job {
            arrival: job.arrival * stretch,
            size: job.size / scale,
            estimate: job.estimate / scale,
            ..*job
        });
        let mut short = Vec::with_capacity(self.jobs.len());
        let (mut long, mut all) = (BatchMeans::default(), BatchMeans::default());
        simulator.run(jobs, |Finished { index, sojourn, .. }| {
            let (job, sojourn) = (&self.jobs[index as usize], sojourn * scale);
            all.record(index, sojourn);
            if job.size <= self.measure.short {
                short.push((index as u32, sojourn));
            }
            if job.size > self.measure.long {
                long.record(index, sojourn);
            }
        })?;
        Ok(Figures {
            short: Interval::of_quantile(&mut short, self.measure.quantile),
            long: Interval::of_mean(&long),
            mean: Interval::of_mean(&all).expect("a sample has a job"),
        })
    }
}

/// Each stretch follows on from the one before, so that a queue builds up through a busy hour.
fn joined_stretches(scenario: &Scenario, all: usize, most: usize) -> Vec<Job> {
    let (mut jobs, mut previous, mut now) = (Vec::with_capacity(most), 0.0, 0.0);
    for (place, job) in scenario.jobs().enumerate() {
        let gap = job.arrival - std::mem::replace(&mut previous, job.arrival);
        if place % all.div_ceil(STRETCHES) < most / STRETCHES {
            now += gap;
            jobs.push(Job { arrival: now, ..job });
        }
    }
    jobs
}
