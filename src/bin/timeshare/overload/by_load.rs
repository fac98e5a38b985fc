//! The same jobs and limits at loads on both sides of the capacity.

use std::num::NonZero;
use std::panic::resume_unwind;
use std::thread;

use timeshare::Policy;
use timeshare::harness::{Breakdown, Experiment, HarnessError, Measurement, Progress};
use timeshare::workload::Scenario;

use crate::failure::Failure;

const LOADS: [f64; 8] = [0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 2.5, 3.0];

/// Each policy's results, from the least load on.
pub struct ByLoad(pub(super) Vec<(Policy, Vec<(f64, Breakdown)>)>);

impl ByLoad {
    /// Simulates the scenarios' policies, and `fcfs` and `ps`. `experiment` sets a limit. `None` if
    /// it is stopped.
    pub fn simulate(
        scenarios: &[Scenario],
        experiment: impl Fn(&Scenario) -> Experiment,
        progress: &Progress,
    ) -> Result<Option<Self>, Failure> {
        let mut curves: Vec<(Policy, Vec<_>)> = Vec::new();
        let asked_for = scenarios.iter().map(|scenario| scenario.policy().clone());
        for policy in asked_for.chain([Policy::fcfs(), Policy::ps()]) {
            if curves.iter().all(|(earlier, _)| *earlier != policy) {
                curves.push((policy, Vec::new()));
            }
        }
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        for loads in LOADS.chunks(cores) {
            let at_load = |&load| scenarios[0].to_builder().load(load).build();
            let at_loads = loads.iter().map(at_load).collect::<Result<Vec<_>, _>>()?;
            for (policy, points) in &mut curves {
                let experiments = at_loads.iter().map(|scenario| {
                    experiment(&scenario.with_policy(policy.clone())).progress(progress)
                });
                points.extend(loads.iter().copied().zip(simulate_at_once(experiments)?));
                if progress.is_stopped() {
                    return Ok(None);
                }
            }
        }
        Ok(Some(Self(curves)))
    }
}

fn simulate_at_once(
    experiments: impl Iterator<Item = Experiment>,
) -> Result<Vec<Breakdown>, HarnessError> {
    let threads: Vec<_> = experiments.map(|one| thread::spawn(move || one.simulate())).collect();
    let breakdown = |thread: thread::JoinHandle<_>| {
        let measured: Result<Measurement, HarnessError> =
            thread.join().unwrap_or_else(|p| resume_unwind(p));
        Ok(measured?.breakdown.expect("the experiment has a limit"))
    };
    threads.into_iter().map(breakdown).collect()
}
