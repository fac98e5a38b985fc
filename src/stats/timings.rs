//! The measurements of finished jobs, and the size bins that they fall in.

use std::time::Duration;

use super::Distribution;
use super::distribution::RATIO_SCALE;

/// The largest size in each bin, in nanoseconds: two to a decade, from 10 µs to 10 s.
pub(super) const BIN_LIMITS: [u64; 14] = [
    10_000,
    30_000,
    100_000,
    300_000,
    1_000_000,
    3_000_000,
    10_000_000,
    30_000_000,
    100_000_000,
    300_000_000,
    1_000_000_000,
    3_000_000_000,
    10_000_000_000,
    u64::MAX,
];

/// The finished jobs of one class whose sizes lie in one range.
#[derive(Debug, Clone)]
pub struct BinStats {
    pub(super) index: usize,
    pub(super) timings: Timings,
}

impl BinStats {
    /// The bin holds sizes above this one. The first bin holds size zero too.
    pub fn above(&self) -> Duration {
        Duration::from_nanos(self.index.checked_sub(1).map_or(0, |below| BIN_LIMITS[below]))
    }

    /// The largest size in the bin, or `None` for the last bin.
    pub fn up_to(&self) -> Option<Duration> {
        Some(BIN_LIMITS[self.index]).filter(|&limit| limit < u64::MAX).map(Duration::from_nanos)
    }

    /// What these jobs experienced.
    pub fn timings(&self) -> &Timings {
        &self.timings
    }
}

/// What a set of finished jobs experienced. For each job, sojourn = running + queued + parked.
#[derive(Debug, Clone)]
pub struct Timings {
    sojourn: Distribution<Duration>,
    running: Distribution<Duration>,
    queued: Distribution<Duration>,
    parked: Distribution<Duration>,
    slowdown: Distribution<f64>,
}

impl Timings {
    pub(super) fn new() -> Self {
        Self {
            sojourn: Distribution::new(),
            running: Distribution::new(),
            queued: Distribution::new(),
            parked: Distribution::new(),
            slowdown: Distribution::new(),
        }
    }

    #[inline]
    pub(super) fn record(&mut self, [running, queued, parked]: [u64; 3]) {
        self.sojourn.record(running + queued + parked);
        self.running.record(running);
        self.queued.record(queued);
        self.parked.record(parked);
        let slowdown = 1.0 + queued as f64 / running.max(1) as f64;
        self.slowdown.record((slowdown * RATIO_SCALE) as u64);
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.sojourn.merge(&other.sojourn);
        self.running.merge(&other.running);
        self.queued.merge(&other.queued);
        self.parked.merge(&other.parked);
        self.slowdown.merge(&other.slowdown);
    }

    /// The number of jobs.
    pub fn count(&self) -> u64 {
        self.sojourn.len()
    }

    /// From spawn to finish.
    pub fn sojourn(&self) -> &Distribution<Duration> {
        &self.sojourn
    }

    /// On a worker: the job's size.
    pub fn running(&self) -> &Distribution<Duration> {
        &self.running
    }

    /// Ready, but without a worker.
    pub fn queued(&self) -> &Distribution<Duration> {
        &self.queued
    }

    /// Waiting for I/O, a timer, a lock or another job.
    pub fn parked(&self) -> &Distribution<Duration> {
        &self.parked
    }

    /// (running + queued) / running, which is 1 for a job that never waited for a worker.
    pub fn slowdown(&self) -> &Distribution<f64> {
        &self.slowdown
    }
}
