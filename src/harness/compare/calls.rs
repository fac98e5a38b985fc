//! Judges a job log that has long calls, by the simulation of such calls.
//!
//! A log does not say whether the scheduler foresaw its calls, or whether the machine had cores to
//! spare for them. So it is replayed in all four ways, and judged by the nearest.

use std::sync::Arc;

use super::finding::Finding;
use crate::harness::live::LiveJob;
use crate::harness::simulate::Calls;
use crate::harness::{HarnessError, LiveRun, Simulator};
use crate::workload::{Job, Scenario};

/// The long calls of a job log, all sizes together. Times are mean sojourns, in seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ComparedCalls {
    /// How many were judged.
    pub jobs: u64,
    /// Their part of the log's running time, from 0 to 1.
    pub work: f64,
    /// What the scheduler gave them.
    pub live: f64,
    /// What the simulation gives them.
    pub replay: f64,
    /// How far the two may be apart.
    pub limit: f64,
    /// Whether, in the nearest replay, calls of like size were of one kind, and so were foreseen.
    pub were_foreseen: bool,
    /// Whether, in that replay, every thread had a core.
    pub had_spare_cores: bool,
    /// What follows from these.
    pub finding: Finding,
}

pub(super) struct CallReplay {
    pub sojourns: Vec<f64>,
    pub were_foreseen: bool,
    pub had_spare_cores: bool,
}

impl CallReplay {
    pub fn nearest(live: &LiveRun, expected: &Scenario) -> Result<Self, HarnessError> {
        let are_calls: Arc<[bool]> = live.records.iter().map(|record| record.is_call).collect();
        let simulator = Simulator::new(expected).with_quantum(live.quantum)?;
        let simulator = simulator.with_calls(Calls::Logged(are_calls));
        let replay = |were_foreseen, had_spare_cores| {
            let cores = if had_spare_cores { usize::MAX } else { expected.workers() };
            let jobs = live.records.iter().map(|record| job(record, were_foreseen));
            let sojourns = simulator.clone().with_cores(cores).sojourns(jobs)?;
            Ok::<_, HarnessError>(Self { sojourns, were_foreseen, had_spare_cores })
        };
        let mut nearest = replay(true, false)?;
        for (were_foreseen, had_spare_cores) in [(true, true), (false, false), (false, true)] {
            let other = replay(were_foreseen, had_spare_cores)?;
            if other.distance(live) < nearest.distance(live) {
                nearest = other;
            }
        }
        Ok(nearest)
    }

    fn distance(&self, live: &LiveRun) -> f64 {
        let pairs = live.records.iter().zip(&self.sojourns);
        pairs.filter_map(|(record, replayed)| Some((record.sojourn()? - replayed).abs())).sum()
    }
}

/// Calls that can be foreseen have a kind for each factor of four in size, as lengths do in the layer.
fn job(record: &LiveJob, is_foreseen: bool) -> Job {
    let job = record.actual();
    let magnitude = 1 + ((job.size * 1e6) as u64).max(1).ilog2() / 2;
    job.with_kind(if is_foreseen && record.is_call { magnitude } else { 0 })
}
