//! A scheduler's measurements at one moment.

use std::time::Duration;

use super::{BinStats, Timings};

/// Everything that a scheduler has measured since it was built.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub(crate) name: String,
    pub(crate) workers: usize,
    pub(crate) uptime: Duration,
    pub(crate) preemptions: u64,
    pub(crate) long_calls_running: usize,
    pub(crate) long_calls_waiting: usize,
    pub(crate) quota: QuotaStats,
    pub(crate) levels: Vec<LevelStats>,
    pub(crate) classes: Vec<ClassStats>,
}

impl Snapshot {
    /// The scheduler's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of workers.
    pub fn workers(&self) -> usize {
        self.workers
    }

    /// The time since the scheduler was built.
    pub fn uptime(&self) -> Duration {
        self.uptime
    }

    /// How often a job gave its worker to another at a checkpoint.
    pub fn preemptions(&self) -> u64 {
        self.preemptions
    }

    /// The polls that go on beside the workers, because they were
    /// [foreseen](crate::JobBuilder::kind) or [handed off](crate::Builder::max_handoffs).
    pub fn long_calls_running(&self) -> usize {
        self.long_calls_running
    }

    /// The jobs that wait unstarted, because they are expected to make long calls, or might.
    pub fn long_calls_waiting(&self) -> usize {
        self.long_calls_waiting
    }

    /// The container's CPU quota, and what it has cost.
    pub fn quota(&self) -> QuotaStats {
        self.quota
    }

    /// The policy's levels, youngest first. Levels that only an earlier policy had are still listed.
    pub fn levels(&self) -> &[LevelStats] {
        &self.levels
    }

    /// `default` first, then the declared classes in order.
    pub fn classes(&self) -> &[ClassStats] {
        &self.classes
    }

    /// The class of this name.
    pub fn class(&self, name: &str) -> Option<&ClassStats> {
        self.classes.iter().find(|class| class.name == name)
    }

    /// The counts of all classes together.
    pub fn counts(&self) -> Counts {
        let sum = |count: fn(&Counts) -> u64| self.classes.iter().map(|c| count(&c.counts)).sum();
        Counts {
            spawned: sum(|counts| counts.spawned),
            finished: sum(|counts| counts.finished),
            cancelled: sum(|counts| counts.cancelled),
            panicked: sum(|counts| counts.panicked),
            alive: sum(|counts| counts.alive),
            rejected: sum(|counts| counts.rejected),
            stalls: sum(|counts| counts.stalls),
            timed_out: sum(|counts| counts.timed_out),
            shed: sum(|counts| counts.shed),
            handoffs: sum(|counts| counts.handoffs),
            handoffs_refused: sum(|counts| counts.handoffs_refused),
            events_dropped: sum(|counts| counts.events_dropped),
        }
    }

    /// The finished jobs of all classes and sizes together.
    pub fn timings(&self) -> Timings {
        merge(self.classes.iter().flat_map(ClassStats::bins))
    }
}

/// How many jobs met each fate. Always, `spawned = finished + cancelled + panicked + alive`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Accepted.
    pub spawned: u64,
    /// Ran to the end.
    pub finished: u64,
    /// Aborted, timed out, shed or ended by shutdown.
    pub cancelled: u64,
    /// Ended by a panic of their own.
    pub panicked: u64,
    /// Queued, running or parked.
    pub alive: u64,
    /// Not accepted, and so not counted as spawned.
    pub rejected: u64,
    /// Polls that ran far past their quantum; see [`Stall`](crate::Stall).
    pub stalls: u64,
    /// The cancelled jobs that ran out of time.
    pub timed_out: u64,
    /// The cancelled jobs that were shed to make room.
    pub shed: u64,
    /// Polls that did not give way, and whose worker went to a spare thread.
    pub handoffs: u64,
    /// Polls that kept their worker because no further thread was allowed, or could be started.
    pub handoffs_refused: u64,
    /// Ends of jobs that a [hook](crate::Builder::on_job_end) or a job log was too slow to take.
    pub events_dropped: u64,
}

/// The container's CPU quota. It is read twice a second while jobs run.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct QuotaStats {
    /// The tightest quota of the process's control group and its parents, if any has one.
    pub cores: Option<f64>,
    /// The time for which the kernel has stopped the group, summed over the cores that it stopped.
    pub throttled: Duration,
    /// The time for which [pacing](crate::Builder::pace_to_quota) has held any old work back.
    pub paced: Duration,
}

/// One band of ages.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LevelStats {
    /// The jobs that are queued or running. A job and its sub-jobs count as one.
    pub ready: usize,
    /// The workers' time that has gone to this level.
    pub busy: Duration,
}

/// One class's jobs.
#[derive(Debug, Clone, Default)]
pub struct ClassStats {
    pub(crate) name: String,
    pub(crate) weight: f64,
    pub(crate) counts: Counts,
    pub(super) bins: Vec<BinStats>,
    /// The nanoseconds for which its inline jobs ran, which are in no level.
    pub(super) inline_running: u64,
}

impl ClassStats {
    /// The class's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The class's weight now.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// How many of its jobs met each fate.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The size bins that have a finished job, smallest first.
    pub fn bins(&self) -> &[BinStats] {
        &self.bins
    }

    /// The finished jobs of all sizes together.
    pub fn timings(&self) -> Timings {
        merge(&self.bins)
    }
}

fn merge<'a>(bins: impl IntoIterator<Item = &'a BinStats>) -> Timings {
    let mut all = Timings::new();
    for bin in bins {
        all.merge(&bin.timings);
    }
    all
}
