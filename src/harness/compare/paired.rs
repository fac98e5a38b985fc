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
    /// The most that stalls could have added, since the replay has their effect only roughly.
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
        // With one worker the replay stands still too, and so already has the queue that follows.
        let magnified = match expected.workers() {
            1 => 1.0,
            _ => 1.0 / (1.0 - expected.load().min(HIGHEST_LOAD)),
        };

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

/// Each job's sojourn in the exact queue, from its real spawn.
///
/// A stall delays jobs in two ways, and no fluid queue has both. It is billed to the job that was
/// running, so the first replay counts it in that job's size. If there is only one worker it also
/// brings every other job to a standstill, so the second replay stops its clock instead. A job
/// escapes neither, and gets the later of its two finishes.
fn replay(live: &LiveRun, scenario: &Scenario) -> Result<Vec<f64>, HarnessError> {
    let (simulator, noise) = (Simulator::new(scenario), &live.noise);
    let mut sojourns = simulator.sojourns(live.records.iter().map(Record::actual))?;
    if scenario.workers() > 1 || noise.stalls == 0 {
        return Ok(sojourns);
    }
    let jobs = live.records.iter().scan(0.0_f64, |arrival, record| {
        // Rounding must not reorder the jobs that arrive during one stall.
        *arrival = arrival.max(noise.without_stalls(record.spawned));
        let (job, stalled) = (record.actual(), record.service.map_or(0.0, |s| s.stalled));
        let [size, estimate] = [job.size, job.estimate].map(|time| (time - stalled).max(0.0));
        Some(Job { arrival: *arrival, size, estimate, ..job })
    });
    simulator.run(jobs, |finished| {
        let index = finished.index as usize;
        if let Record { spawned, service: Some(service), .. } = live.records[index] {
            let stood_still = noise.stalled_during(spawned..service.finished);
            sojourns[index] = sojourns[index].max(finished.sojourn + stood_still);
        }
    })?;
    Ok(sojourns)
}
