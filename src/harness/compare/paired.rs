//! Each live job beside the same job in exact replays.

use crate::Policy;
use crate::harness::bins::ByBin;
use crate::harness::estimate::BatchMeans;
use crate::harness::live::Record;
use crate::harness::{HarnessError, LiveRun, Simulator};
use crate::model::Model;
use crate::workload::Scenario;

/// Caps the factor by which a queue magnifies a stall, which has no bound in overload.
const HIGHEST_LOAD: f64 = 0.9;

/// Sums over the finished jobs of one bin. Replayed sojourns count from the real spawn.
#[derive(Debug, Default)]
pub(super) struct Paired {
    /// Live less replayed sojourn.
    pub excess: BatchMeans,
    pub replay: f64,
    pub fcfs: f64,
    pub ps: f64,
    pub model: f64,
    pub lateness: f64,
    /// What stalls could have added. The replay knows how long a stalled job ran, but not that
    /// nothing could preempt it meanwhile.
    pub stall_delay: f64,
}

impl Paired {
    pub fn tabulate(
        live: &LiveRun,
        expected: &Scenario,
        model: Option<&Model>,
    ) -> Result<ByBin<Self>, HarnessError> {
        let replay_under = |policy| {
            let jobs = live.records.iter().map(Record::actual);
            Simulator::new(&expected.with_policy(policy)).sojourns(jobs)
        };
        let replay = replay_under(expected.policy().clone())?;
        let (fcfs, ps) = (replay_under(Policy::fcfs())?, replay_under(Policy::ps())?);
        let magnified = 1.0 / (1.0 - expected.load().min(HIGHEST_LOAD));

        let mut table = ByBin::<Self>::default();
        for (index, &Record { planned, spawned, service }) in live.records.iter().enumerate() {
            let Some(service) = service else { continue };
            let sums = table.cell(&planned);
            sums.excess.record(index as u64, service.finished - spawned - replay[index]);
            sums.replay += replay[index];
            sums.fcfs += fcfs[index];
            sums.ps += ps[index];
            sums.model += model.map_or(0.0, |model| model.sojourn(planned.class, planned.size));
            sums.lateness += spawned - planned.arrival;
            sums.stall_delay += magnified * live.noise.stalled_during(spawned..service.finished);
        }
        Ok(table)
    }
}
