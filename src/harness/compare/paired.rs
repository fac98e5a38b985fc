//! Each live job beside the same job in exact replays.

use crate::Policy;
use crate::harness::bins::ByBin;
use crate::harness::estimate::BatchMeans;
use crate::harness::live::Record;
use crate::harness::{HarnessError, LiveRun, Simulator};
use crate::model::Model;
use crate::workload::{Job, Scenario};

/// Caps the factor by which a queue magnifies a stall, which has no bound in overload.
const HIGHEST_LOAD: f64 = 0.9;

/// Sums over the finished jobs of one bin.
#[derive(Debug, Default)]
pub(super) struct Paired {
    /// Live less replayed sojourn.
    pub excess: BatchMeans,
    pub replay: f64,
    pub fcfs: f64,
    pub ps: f64,
    pub model: f64,
    /// What the host added outside the replay: late spawns, and stalls while its clock stood still.
    pub held_up: f64,
    /// What stalls could have added. No replay has all of their effects: the scheduler counts a
    /// stall toward the job's age, and cannot preempt the job meanwhile.
    pub stall_delay: f64,
}

impl Paired {
    pub fn tabulate(
        live: &LiveRun,
        expected: &Scenario,
        model: Option<&Model>,
    ) -> Result<ByBin<Self>, HarnessError> {
        let replay_under = |policy| replay(live, &expected.with_policy(policy));
        let replay = replay_under(expected.policy().clone())?;
        let (fcfs, ps) = (replay_under(Policy::fcfs())?, replay_under(Policy::ps())?);
        let magnified = 1.0 / (1.0 - expected.load().min(HIGHEST_LOAD));

        let mut table = ByBin::<Self>::default();
        for (index, &Record { planned, spawned, service }) in live.records.iter().enumerate() {
            let Some(service) = service else { continue };
            let sums = table.cell(&planned);
            let stalled = live.noise.stalled_during(spawned..service.finished);
            let stood_still = if stalls_stop_the_clock(expected) { stalled } else { 0.0 };
            let sojourn = service.finished - spawned - stood_still;
            sums.excess.record(index as u64, sojourn - replay[index]);
            sums.replay += replay[index];
            sums.fcfs += fcfs[index];
            sums.ps += ps[index];
            sums.model += model.map_or(0.0, |model| model.sojourn(planned.class, planned.size));
            sums.held_up += spawned - planned.arrival + stood_still;
            sums.stall_delay += magnified * stalled;
        }
        Ok(table)
    }
}

/// When the only worker is stalled everything stands still, so the replay's clock stops too. With
/// several workers the others go on, and a stall counts as part of its job's size.
fn stalls_stop_the_clock(scenario: &Scenario) -> bool {
    scenario.workers() == 1
}

/// Each job's sojourn in the exact queue, from its real spawn and by the replay's clock.
fn replay(live: &LiveRun, scenario: &Scenario) -> Result<Vec<f64>, HarnessError> {
    let (simulator, noise) = (Simulator::new(scenario), &live.noise);
    if !stalls_stop_the_clock(scenario) {
        return simulator.sojourns(live.records.iter().map(Record::actual));
    }
    let jobs = live.records.iter().scan(0.0_f64, |arrival, record| {
        // Rounding must not reorder the jobs that arrive during one stall.
        *arrival = arrival.max(noise.without_stalls(record.spawned));
        let (job, stalled) = (record.actual(), record.service.map_or(0.0, |s| s.stalled));
        let [size, estimate] = [job.size, job.estimate].map(|time| (time - stalled).max(0.0));
        Some(Job { arrival: *arrival, size, estimate, ..job })
    });
    simulator.sojourns(jobs)
}
