//! Decides when to change the policy, and to what. It reads no clock: time comes with the sizes.

use std::collections::VecDeque;
use std::time::Duration;

use super::window::Window;
use crate::harness::Tuner;
use crate::harness::tune::candidate::round_up;
use crate::workload::Scenario;
use crate::{Discipline, Policy};

/// A window stays open until it has this many jobs.
const LEAST_JOBS: u64 = 1000;
/// Older windows are forgotten, so that a change too slight to detect is still followed.
const MAX_WINDOWS: usize = 32;
/// What a new policy must promise over the one in force.
const LEAST_GAIN: f64 = 0.02;
/// The periods for which a new policy is kept.
const HOLD_PERIODS: u32 = 6;

pub(super) struct Retuner {
    tuner: Tuner,
    workers: usize,
    hold: Duration,
    /// Everything up to the start of the open window.
    closed: Window,
    /// The windows since the sizes last changed, oldest first.
    recent: VecDeque<Window>,
    /// How many of them came after the last search.
    unsearched: usize,
    /// A policy that has won once, and must win again with the next window.
    proposal: Option<Policy>,
    hold_until: Duration,
}

impl Retuner {
    /// Ignores the jobs in `start`.
    pub fn new(tuner: Tuner, workers: usize, period: Duration, start: Window) -> Self {
        Self {
            tuner,
            workers,
            hold: period.saturating_mul(HOLD_PERIODS),
            closed: start,
            recent: VecDeque::new(),
            unsearched: 0,
            proposal: None,
            hold_until: Duration::ZERO,
        }
    }

    /// Takes everything that has finished so far, and returns the policy to change to, if any.
    pub fn look(&mut self, totals: Window, in_force: &Policy) -> Option<Policy> {
        let (now, window) = (totals.length, totals.since(&self.closed));
        if window.jobs() < LEAST_JOBS {
            return None;
        }
        self.closed = totals;
        self.remember(window);

        // Half of the evidence must be new, so a steady workload is searched ever less often.
        let is_due = 2 * self.unsearched >= self.recent.len() && now >= self.hold_until;
        if !is_due && self.proposal.is_none() {
            return None;
        }
        let scenario = Window::joined(&self.recent).scenario(self.workers, in_force)?;
        let proposal = self.proposal.take();
        if let Some(policy) = proposal.filter(|new| self.tuner.prefers(new, &scenario, LEAST_GAIN))
        {
            self.hold_until = now.saturating_add(self.hold);
            return Some(policy);
        }
        if is_due {
            self.unsearched = 0;
            let best = self.best(&scenario);
            self.proposal = best.filter(|new| self.tuner.prefers(new, &scenario, LEAST_GAIN));
        }
        None
    }

    fn remember(&mut self, window: Window) {
        if !self.recent.is_empty() && window.differs_from(&Window::joined(&self.recent)) {
            self.recent.clear();
            self.proposal = None;
        } else if self.recent.len() == MAX_WINDOWS {
            self.recent.pop_front();
        }
        self.recent.push_back(window);
        self.unsearched += 1;
    }

    /// Under plain FCFS one endless job would stop all others, and never show in the sizes. So
    /// FCFS holds only up to twice the largest size seen.
    fn best(&self, scenario: &Scenario) -> Option<Policy> {
        let best = self.tuner.tune(scenario).ok()?.best.policy;
        if best != Policy::fcfs() {
            return Some(best);
        }
        let limit = Duration::from_nanos(round_up(2.0 * scenario.pooled_sizes().max(), 2));
        let bounded = Policy::mlps([(Discipline::Fcfs, limit)], Discipline::Ps).ok()?;
        Some(bounded.with_rules_of(scenario.policy()))
    }
}
