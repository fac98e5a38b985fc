//! What became of the jobs, where some may be turned away or cancelled.

use super::bins::{ByBin, SizeBin};
use super::summary::{Cell, Summary};
use crate::workload::{Job, Scenario, TenantIndex};

/// What became of a set of jobs, and of the CPU time that they had.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Outcomes {
    /// How many arrived: those that finished, and the three counts below.
    pub offered: u64,
    /// Those that finished, if any did.
    pub finished: Option<Summary>,
    /// How many were cancelled by the time limit.
    pub timed_out: u64,
    /// How many were turned away as they arrived.
    pub refused: u64,
    /// How many were cancelled to make room for others.
    pub shed: u64,
    /// The part of all the workers' time, from the first arrival to the last job's end, that went
    /// to those that finished.
    pub useful_cpu: f64,
    /// The part that went to those that were cancelled.
    pub wasted_cpu: f64,
}

/// The [`Outcomes`] of an experiment that has limits or tenants, by class, size and tenant.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Breakdown {
    /// All jobs.
    pub overall: Outcomes,
    /// In the order of the scenario's classes.
    pub classes: Vec<Outcomes>,
    /// For each class, the bins that were offered jobs, smallest sizes first.
    pub bins: Vec<Vec<(SizeBin, Outcomes)>>,
    /// At most 20, by name: those in the scenario file, and then those with the most work.
    pub tenants: Vec<(String, Outcomes)>,
    /// The jobs of any other tenant, or of none.
    pub other_tenants: Outcomes,
    /// The scheduler's quantum, in seconds.
    pub quantum: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::harness) enum Disposition {
    Finished,
    TimedOut,
    Refused,
    Shed,
}

/// A job that is over. Times are in seconds.
#[derive(Debug, Clone, Copy)]
pub(in crate::harness) struct Ended {
    /// Its place in the order of arrival.
    pub index: u64,
    pub job: Job,
    pub ending: Disposition,
    /// From its arrival to its end.
    pub sojourn: f64,
    pub ran: f64,
}

/// Builds a [`Breakdown`] one job at a time, in memory that does not grow with jobs or tenants.
pub(in crate::harness) struct BreakdownTally {
    classes: usize,
    cores: f64,
    quantum: f64,
    by_bin: ByBin<Counts>,
    by_tenant: Vec<(TenantIndex, String, Counts)>,
    first_arrival: f64,
    last_end: f64,
    other_tenants: Counts,
}

impl BreakdownTally {
    pub fn new(scenario: &Scenario, quantum: f64) -> Self {
        let row = |(place, name): (_, &str)| (place, name.to_owned(), Counts::default());
        Self {
            classes: scenario.classes().len(),
            cores: scenario.capacity(),
            quantum,
            by_bin: ByBin::default(),
            by_tenant: scenario.tenants().prominent().map(row).collect(),
            first_arrival: f64::INFINITY,
            last_end: 0.0,
            other_tenants: Counts::default(),
        }
    }

    pub fn record(&mut self, ended: &Ended) {
        let job = &ended.job;
        self.first_arrival = self.first_arrival.min(job.arrival);
        self.last_end = self.last_end.max(job.arrival + ended.sojourn);
        self.by_bin.cell(job).record(ended);
        let row = self.by_tenant.iter_mut().find(|(place, ..)| Some(*place) == job.tenant);
        row.map_or(&mut self.other_tenants, |(.., counts)| counts).record(ended);
    }

    pub fn breakdown(&self) -> Breakdown {
        let capacity = (self.last_end - self.first_arrival) * self.cores;
        let (mut all, mut classes, mut bins) = (Counts::default(), Vec::new(), Vec::new());
        for class in 0..self.classes {
            let (mut whole, cells) = (Counts::default(), || self.by_bin.of_class(class));
            cells().for_each(|(_, counts)| whole.merge(counts));
            all.merge(&whole);
            classes.push(whole.outcomes(capacity));
            bins.push(cells().map(|(bin, counts)| (bin, counts.outcomes(capacity))).collect());
        }
        let tenants = self.by_tenant.iter();
        Breakdown {
            overall: all.outcomes(capacity),
            classes,
            bins,
            tenants: tenants.map(|(_, name, own)| (name.clone(), own.outcomes(capacity))).collect(),
            other_tenants: self.other_tenants.outcomes(capacity),
            quantum: self.quantum,
        }
    }
}

#[derive(Default)]
struct Counts {
    finished: Cell,
    /// By [`Disposition`].
    jobs: [u64; 4],
    useful: f64,
    wasted: f64,
}

impl Counts {
    fn record(&mut self, ended: &Ended) {
        self.jobs[ended.ending as usize] += 1;
        if ended.ending == Disposition::Finished {
            self.finished.record(ended.index, ended.job.size, ended.sojourn);
            self.useful += ended.ran;
        } else {
            self.wasted += ended.ran;
        }
    }

    fn merge(&mut self, other: &Self) {
        self.finished.merge(&other.finished);
        self.jobs.iter_mut().zip(other.jobs).for_each(|(own, more)| *own += more);
        self.useful += other.useful;
        self.wasted += other.wasted;
    }

    fn outcomes(&self, capacity: f64) -> Outcomes {
        let part = |seconds: f64| if capacity > 0.0 { seconds / capacity } else { 0.0 };
        Outcomes {
            offered: self.jobs.iter().sum(),
            finished: self.finished.summary(),
            timed_out: self.jobs[Disposition::TimedOut as usize],
            refused: self.jobs[Disposition::Refused as usize],
            shed: self.jobs[Disposition::Shed as usize],
            useful_cpu: part(self.useful),
            wasted_cpu: part(self.wasted),
        }
    }
}
