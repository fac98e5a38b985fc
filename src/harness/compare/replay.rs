//! A live run's jobs, run again in virtual time.

use super::calls::CallReplay;
use crate::Policy;
use crate::harness::live::{LiveJob, Noise};
use crate::harness::{HarnessError, LiveRun, Simulator};
use crate::workload::{Job, Scenario};

/// Each job's sojourn in several replays, from its real spawn and in order of arrival.
pub(super) struct Replays {
    /// By the exact queue, unless there are long calls, which it cannot run.
    pub exact: Vec<f64>,
    /// By the scheduler's own run queues.
    pub with_quantum: Vec<f64>,
    pub fcfs: Vec<f64>,
    pub ps: Vec<f64>,
    /// Of the jobs as they were planned.
    pub without_stalls: Vec<f64>,
}

impl Replays {
    pub fn new(
        live: &LiveRun,
        expected: &Scenario,
        calls: Option<&CallReplay>,
    ) -> Result<Self, HarnessError> {
        let under = |simulator: &Simulator| {
            replay(&live.records, &live.noise, simulator, expected.workers())
        };
        let exact_queue = Simulator::new(expected);
        let exact = under(&exact_queue)?;
        let contrast = |policy: Policy| match *expected.policy() == policy {
            true => Ok(exact.clone()),
            false => under(&Simulator::new(&expected.with_policy(policy))),
        };
        let (fcfs, ps) = (contrast(Policy::fcfs())?, contrast(Policy::ps())?);
        if let Some(calls) = calls {
            let [exact, with_quantum, without_stalls] = [(); 3].map(|()| calls.sojourns.clone());
            return Ok(Self { exact, with_quantum, fcfs, ps, without_stalls });
        }
        // A log has no plan but what happened.
        let without_stalls = match live.logged {
            Some(_) => exact.clone(),
            None => exact_queue.sojourns(live.records.iter().map(|record| record.planned))?,
        };
        let with_quantum = under(&exact_queue.with_quantum(live.quantum)?)?;
        Ok(Self { exact, with_quantum, fcfs, ps, without_stalls })
    }
}

/// Each job's sojourn from its real spawn.
///
/// A hiccup delays jobs in two ways, and no simulated queue has both. It is billed to the job that
/// was running, so the first replay counts it in that job's size. If there is only one worker it
/// also brings every other job to a standstill, so the second replay stops its clock instead. A job
/// escapes neither, and gets the later of its two finishes.
pub(super) fn replay(
    records: &[LiveJob],
    noise: &Noise,
    simulator: &Simulator,
    workers: usize,
) -> Result<Vec<f64>, HarnessError> {
    let mut sojourns = simulator.sojourns(records.iter().map(LiveJob::actual))?;
    if workers > 1 || noise.stalls == 0 {
        return Ok(sojourns);
    }
    let jobs = records.iter().scan(0.0_f64, |arrival, record| {
        // Rounding must not reorder the jobs that arrive during one hiccup.
        *arrival = arrival.max(noise.without_stalls(record.spawned));
        let (job, stalled) = (record.actual(), record.service.map_or(0.0, |s| s.stalled));
        let [size, estimate] = [job.size, job.estimate].map(|time| (time - stalled).max(0.0));
        Some(Job { arrival: *arrival, size, estimate, ..job })
    });
    simulator.run(jobs, |finished| {
        let index = finished.index as usize;
        if let LiveJob { spawned, service: Some(service), .. } = records[index] {
            let stood_still = noise.stalled_during(spawned..service.finished);
            sojourns[index] = sojourns[index].max(finished.sojourn + stood_still);
        }
    })?;
    Ok(sojourns)
}
