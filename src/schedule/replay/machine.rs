//! What the kernel does with the threads: it shares the cores, and throttles a process that has used
//! its CPU quota.
//!
//! Threads that compute for long share the cores equally. Linux treats a worker's thread otherwise,
//! since it sleeps between jobs. When every core is taken, it waits for the kernel's next tick, and
//! then runs its short jobs at full speed.

use crate::policy::{NEVER, Nanos};

/// Linux's default, which container runtimes keep.
pub(super) const PERIOD: Nanos = 100_000_000;
/// At 250 Hz, as most kernels are built.
pub(super) const TICK: Nanos = 4_000_000;
/// A job that needs less than this is done before the kernel takes its core back.
const SHORT: Nanos = 1_000_000;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Machine {
    cores: usize,
    waits_for_tick: bool,
    favours_short_jobs: bool,
    /// The CPU time that the process may use in each period. It then stops until the next.
    allowance: Option<Nanos>,
    /// What it has used in the period that ends at `period_end`.
    used: Nanos,
    period_end: Nanos,
}

impl Machine {
    /// The `quota` is in cores.
    pub fn new(cores: usize, quota: Option<f64>) -> Self {
        let allowance = quota.map(|cores| (cores * PERIOD as f64) as Nanos);
        Self {
            cores,
            waits_for_tick: true,
            favours_short_jobs: true,
            allowance,
            used: 0,
            period_end: PERIOD,
        }
    }

    /// All threads share equally, from the moment at which they wake.
    pub fn ideal(cores: usize) -> Self {
        Self { favours_short_jobs: false, ..Self::new(cores, None).without_tick() }
    }

    /// A worker that wakes runs at once.
    pub fn without_tick(self) -> Self {
        Self { waits_for_tick: false, ..self }
    }

    /// When a thread that wakes now will run, if so many others go on computing.
    pub(super) fn core_at(&self, now: Nanos, threads: usize) -> Nanos {
        if self.waits_for_tick && threads >= self.cores { now.next_multiple_of(TICK) } else { now }
    }

    /// Whether a poll of this size has a whole core, which takes one for each of the `workers`.
    pub(super) fn gives_whole_core(&self, size: Nanos, workers: usize) -> bool {
        self.favours_short_jobs && size < SHORT && workers <= self.cores
    }

    /// How many times longer computing takes for those of the `threads` that are `sharing`, if
    /// that is over 1. The others have a whole core each.
    pub(super) fn crowding(&self, threads: usize, sharing: usize) -> f64 {
        sharing as f64 / self.cores.saturating_sub(threads - sharing) as f64
    }

    /// When the period or its allowance will end, if so many threads compute until then.
    pub(super) fn next_change(&self, now: Nanos, threads: usize) -> Nanos {
        match (self.allowance, threads.min(self.cores) as Nanos) {
            (None, _) | (_, 0) => NEVER,
            (Some(allowance), busy) => {
                self.period_end.min(now + allowance.saturating_sub(self.used).div_ceil(busy))
            }
        }
    }

    /// Has so many threads compute for `step`, up to the [next change](Self::next_change) at most.
    /// Gives the CPU time that they used.
    pub(super) fn run(&mut self, step: Nanos, threads: usize) -> Nanos {
        let cpu = step.saturating_mul(threads.min(self.cores) as Nanos);
        if self.allowance.is_some() {
            self.used += cpu;
        }
        cpu
    }

    /// When the process can go on: `now`, or if it has used its allowance, when the period ends.
    pub(super) fn resume(&mut self, now: Nanos) -> Nanos {
        let Some(allowance) = self.allowance else { return now };
        let now = if self.used >= allowance { now.max(self.period_end) } else { now };
        if now >= self.period_end {
            (self.used, self.period_end) = (0, (now / PERIOD + 1) * PERIOD);
        }
        now
    }
}
