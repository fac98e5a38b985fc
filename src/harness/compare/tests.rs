//! Verdicts on runs that are made up in virtual time, so that no test depends on the machine.

use std::ops::Range;

use super::verdict::SteadyEvidence;
use super::*;
use crate::harness::Simulator;
use crate::harness::live::{Record, Service};
use crate::workload::Job;

const QUANTUM: f64 = 100e-6;

fn scenario(policy: &str) -> Scenario {
    let builder = Scenario::builder().sizes("hyperexp:0.9@0.5ms,0.1@5.5ms".parse().unwrap());
    builder.policy(policy.parse().unwrap()).build().unwrap()
}

/// A run of the scheduler's own queues, on a machine that turns each planned job into `really`.
fn records(scenario: &Scenario, jobs: usize, really: impl Fn(Job) -> Job) -> Vec<Record> {
    let simulator = Simulator::new(scenario).with_quantum(QUANTUM).unwrap();
    let sojourns = simulator.sojourns(scenario.jobs().take(jobs).map(&really)).unwrap();
    let record = |(planned, sojourn): (Job, f64)| {
        let Job { arrival, size, .. } = really(planned);
        let service =
            Service { started: arrival, finished: arrival + sojourn, ran: size, stalled: 0.0 };
        Record { planned, spawned: arrival, service: Some(service) }
    };
    scenario.jobs().zip(sojourns).map(record).collect()
}

fn judge(expected: &Scenario, records: Vec<Record>, stalls: Vec<Range<f64>>) -> Comparison {
    let interrupted = records.iter().any(|record| record.service.is_none());
    let live = LiveRun::new(expected, QUANTUM, records, stalls, interrupted);
    Comparison::new(live, expected, &Progress::default()).unwrap()
}

fn delayed(mut records: Vec<Record>, delay: f64) -> Vec<Record> {
    for service in records.iter_mut().flat_map(|record| &mut record.service) {
        service.finished += delay;
    }
    records
}

#[track_caller]
fn assert_verdict(comparison: &Comparison, verdict: Verdict, words: &str) {
    let reasons = comparison.reasons.join("\n");
    assert_eq!(comparison.verdict, verdict, "{reasons}");
    assert!(reasons.contains(words), "{reasons}");
}

#[test]
fn the_schedulers_own_queues_agree() {
    let tlps = scenario("tlps:2ms");
    let comparison = judge(&tlps, records(&tlps, 4000, |job| job), vec![]);
    assert_verdict(&comparison, Verdict::Agree, "5% + 200us");
    let short = comparison.bins.iter().find(|bin| bin.bin == SizeBin::of(1e-3)).unwrap();
    assert!(short.replay < short.ps && short.ps < short.fcfs, "{short:?}");
}

#[test]
fn another_policy_differs_and_the_bins_are_named() {
    let comparison =
        judge(&scenario("tlps:2ms"), records(&scenario("ps"), 4000, |job| job), vec![]);
    assert_verdict(&comparison, Verdict::Differ, "class \"all\", sizes 500us-1ms: live");
}

#[test]
fn a_short_run_is_inconclusive_whether_right_or_wrong() {
    for policy in ["ps", "fcfs"] {
        let comparison = judge(&scenario("ps"), records(&scenario(policy), 300, |job| job), vec![]);
        assert_verdict(&comparison, Verdict::Inconclusive, "too few jobs: 300");
    }
}

#[test]
fn an_interrupted_run_is_inconclusive() {
    let ps = scenario("ps");
    let mut records = records(&ps, 1500, |job| job);
    records[1490].service = None;
    let comparison = judge(&ps, records, vec![]);
    assert_verdict(&comparison, Verdict::Inconclusive, "interrupted");
    assert_eq!(comparison.live.unfinished, 1);
}

#[test]
fn late_spawns_and_overruns_are_absorbed_and_reported() {
    let ps = scenario("ps");
    let really = |job: Job| Job::new(job.arrival + 50e-6, job.size * 1.02, 0);
    let comparison = judge(&ps, records(&ps, 2000, really), vec![]);
    assert_verdict(&comparison, Verdict::Agree, "every well-filled bin");
    assert!((comparison.live.noise.mean_lateness - 50e-6).abs() < 1e-9);
    assert!((comparison.live.noise.extra_work - 0.02).abs() < 1e-9);
}

#[test]
fn a_run_far_from_its_plan_does_not_agree() {
    let ps = scenario("ps");
    let really = |job: Job| Job::new(job.arrival + 0.01, job.size, 0);
    let comparison = judge(&ps, records(&ps, 2000, really), vec![]);
    assert_verdict(&comparison, Verdict::Inconclusive, "has not settled");
}

#[test]
fn a_delay_differs_unless_the_host_stalled_much_of_the_run() {
    let ps = scenario("ps");
    let records = delayed(records(&ps, 2000, |job| job), 500e-6);
    assert_verdict(&judge(&ps, records.clone(), vec![]), Verdict::Differ, "exact replay");
    let stalls = records.iter().map(|record| record.spawned..record.spawned + 300e-6).collect();
    assert_verdict(&judge(&ps, records, stalls), Verdict::Inconclusive, "host stalled a worker");
}

#[test]
fn in_the_replay_too_a_stalled_job_cannot_be_preempted() {
    let record = |arrival, size, started, finished, stalled| {
        let service = Some(Service { started, finished, ran: size, stalled });
        Record { planned: Job::new(arrival, size, 0), spawned: arrival, service }
    };
    let records = vec![record(0.0, 10.0, 0.0, 11.0, 4.0), record(4.0, 1.0, 7.0, 8.0, 0.0)];
    let comparison = judge(&scenario("fb"), records, vec![3.0..5.0, 5.0..7.0]);
    assert_eq!(comparison.bins.iter().map(|bin| bin.replay).collect::<Vec<_>>(), [4.0, 11.0]);
}

#[test]
fn a_slow_wake_up_cannot_buy_agreement() {
    let ps = scenario("ps");
    let mut records = delayed(records(&ps, 2000, |job| job), 2e-3);
    records.iter_mut().flat_map(|record| &mut record.service).for_each(|s| s.started += 2e-3);
    assert_verdict(&judge(&ps, records, vec![]), Verdict::Inconclusive, "2ms to wake");
}

#[test]
fn without_a_model_it_says_so_and_compares_with_the_simulation() {
    let two = scenario("tlps:2ms").to_builder().workers(2).build().unwrap();
    let comparison = judge(&two, records(&two, 2000, |job| job), vec![]);
    assert_verdict(&comparison, Verdict::Agree, "every well-filled bin");
    assert!(comparison.notes[0].contains("simulation alone"));
    let bin = comparison.bins.iter().find(|bin| bin.finding == Finding::Agrees).unwrap();
    assert!(bin.model.is_none() && bin.simulated.is_some());
}

fn estimate(mean: f64, standard_error: f64) -> Estimate {
    Estimate { mean, standard_error, batches: 20 }
}

#[test]
fn the_tolerance_is_five_percent_plus_two_quanta_and_the_wake_up() {
    let finding = |excess, scatter, stall_delay| {
        let excess = estimate(excess, scatter);
        let evidence = Evidence { jobs: 50, replay: 100.0, excess, stall_delay, steady: None };
        Rules::new(1.0, 0.5).judge(&evidence)
    };
    for sign in [1.0, -1.0] {
        assert_eq!(finding(sign * 7.49, 0.0, 0.0), Finding::Agrees);
        assert_eq!(finding(sign * 7.51, 0.0, 0.0), Finding::Differs);
        assert_eq!(finding(sign * 7.51, 1.0, 0.0), Finding::Noisy);
        assert_eq!(finding(sign * 7.51, 0.0, 1.0), Finding::Noisy);
    }
}

#[test]
fn a_wrong_model_differs_if_the_simulation_saw_the_tail() {
    let finding = |model: f64, saw_the_tail| {
        let (live, simulated) = (estimate(100.0, 20.0), estimate(100.0, 0.1));
        let model_excess = Some(estimate(100.0 - model, 0.1));
        let steady =
            Some(SteadyEvidence { live, expected: model, simulated, model_excess, saw_the_tail });
        let excess = estimate(0.0, 0.0);
        Rules::new(0.0, 0.0).judge(&Evidence {
            jobs: 50,
            replay: 100.0,
            excess,
            stall_delay: 0.0,
            steady,
        })
    };
    assert_eq!(finding(104.0, true), Finding::Agrees);
    assert_eq!(finding(110.0, true), Finding::ModelDiffers);
    assert_eq!(finding(110.0, false), Finding::Unsettled);
}
