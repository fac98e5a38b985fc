use std::ops::Range;

use crate::harness::compare::steady::SteadyState;
use crate::harness::live::{LiveJob, Service};
use crate::harness::{Comparison, LiveRun, Progress, Simulator, Verdict};
use crate::workload::{Job, Scenario};

pub const QUANTUM: f64 = 100e-6;

pub fn scenario(policy: &str) -> Scenario {
    let builder = Scenario::builder().sizes("hyperexp:0.9@0.5ms,0.1@5.5ms".parse().unwrap());
    builder.policy(policy.parse().unwrap()).build().unwrap()
}

/// A run of the scheduler's own queues, on a machine that turns each planned job into `really`.
pub fn records(scenario: &Scenario, jobs: usize, really: impl Fn(Job) -> Job) -> Vec<LiveJob> {
    let simulator = Simulator::new(scenario).with_quantum(QUANTUM).unwrap();
    let sojourns = simulator.sojourns(scenario.jobs().take(jobs).map(&really)).unwrap();
    let record = |(planned, sojourn): (Job, f64)| {
        let Job { arrival, size, .. } = really(planned);
        let service =
            Service { started: arrival, finished: arrival + sojourn, ran: size, stalled: 0.0 };
        LiveJob { planned, spawned: arrival, is_call: false, service: Some(service) }
    };
    scenario.jobs().zip(sojourns).map(record).collect()
}

pub fn judge(expected: &Scenario, records: Vec<LiveJob>, stalls: Vec<Range<f64>>) -> Comparison {
    let interrupted = records.iter().any(|record| record.service.is_none());
    let live = LiveRun::new(expected, QUANTUM, records, stalls, interrupted);
    let progress = Progress::default();
    let steady = SteadyState::new(expected, &live, &progress).unwrap();
    Comparison::new(live, expected, &steady, &progress).unwrap()
}

pub fn delayed(mut records: Vec<LiveJob>, delay: f64) -> Vec<LiveJob> {
    for service in records.iter_mut().flat_map(|record| &mut record.service) {
        service.finished += delay;
    }
    records
}

#[track_caller]
pub fn assert_verdict(comparison: &Comparison, verdict: Verdict, words: &str) {
    let reasons = comparison.reasons.join("\n");
    assert_eq!(comparison.verdict, verdict, "{reasons}");
    assert!(reasons.contains(words), "{reasons}");
}
