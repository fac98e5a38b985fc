//! Whole runs, and what is said of them.

use super::support::*;
use crate::harness::live::{LiveJob, Service};
use crate::harness::{Check, Finding, SizeBin, Verdict};
use crate::workload::{Job, Scenario};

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
    assert_verdict(&comparison, Verdict::Inconclusive, "10ms late");
}

#[test]
fn a_delay_differs_unless_the_host_stalled_much_of_the_run() {
    let ps = scenario("ps");
    let records = delayed(records(&ps, 2000, |job| job), 500e-6);
    assert_verdict(&judge(&ps, records.clone(), vec![]), Verdict::Differ, "exact replay");
    let stalls = records.iter().map(|record| record.spawned..record.spawned + 300e-6).collect();
    assert_verdict(&judge(&ps, records, stalls), Verdict::Inconclusive, "hiccups took");
}

#[test]
fn in_the_replay_too_a_stalled_job_cannot_be_preempted() {
    let record = |arrival, size, started, finished, stalled| {
        let service = Some(Service { started, finished, ran: size, stalled });
        LiveJob { planned: Job::new(arrival, size, 0), spawned: arrival, is_call: false, service }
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

#[test]
fn the_column_without_stalls_is_what_a_quiet_host_would_have_given() {
    let ps = scenario("ps");
    let quiet = judge(&ps, records(&ps, 3000, |job| job), vec![]);
    let stalled =
        |job: Job| Job { size: job.size + if job.size > 0.01 { 3e-3 } else { 0.0 }, ..job };
    let noisy = judge(&ps, records(&ps, 3000, stalled), vec![]);
    for (quiet, noisy) in quiet.bins.iter().zip(&noisy.bins).filter(|bins| bins.0.live.jobs > 50) {
        assert!((noisy.without_stalls.unwrap() / quiet.replay - 1.0).abs() < 1e-9, "{noisy:?}");
        assert!(noisy.replay > 1.05 * noisy.without_stalls.unwrap(), "{noisy:?}");
    }
}

#[test]
fn a_run_that_is_too_short_to_test_the_model_says_so() {
    let heavy_tailed = Scenario::builder().policy("ps".parse().unwrap()).build().unwrap();
    let comparison = judge(&heavy_tailed, records(&heavy_tailed, 2000, |job| job), vec![]);
    assert_verdict(&comparison, Verdict::Agree, "the model matches in 0 of them; in 4 that");
    assert!(comparison.bins.iter().all(|bin| bin.model_check == Check::NotMade));

    let light_tailed = heavy_tailed.to_builder().sizes("det:1ms".parse().unwrap()).build().unwrap();
    let comparison = judge(&light_tailed, records(&light_tailed, 10_000, |job| job), vec![]);
    assert_eq!(comparison.bins[0].model_check, Check::Holds);
}

#[test]
fn a_miss_that_comes_from_the_quantum_is_not_blamed_on_the_host() {
    // In the exact queue a tiny job hardly waits. With turns it waits for one of each other job.
    let builder = Scenario::builder().sizes("discrete:0.5@5us,0.5@2ms".parse().unwrap());
    let crowded = builder.policy("ps".parse().unwrap()).load(0.9).build().unwrap();
    let comparison = judge(&crowded, records(&crowded, 30_000, |job| job), vec![]);
    assert_verdict(&comparison, Verdict::Differ, "The quantum is the cause: with turns of 100us");
    assert_eq!(comparison.bins[0].finding, Finding::Quantum);
    assert!(!comparison.reasons.concat().contains("hiccup"), "{:?}", comparison.reasons);
}

#[test]
fn a_slow_tail_differs_though_the_mean_is_within_the_tolerance() {
    let tlps = scenario("tlps:2ms");
    let mut records = records(&tlps, 20_000, |job| job);
    for record in records.iter_mut().step_by(30).filter(|record| record.planned.size < 500e-6) {
        record.service.as_mut().unwrap().finished += 3e-3;
    }
    let comparison = judge(&tlps, records, vec![]);
    assert_verdict(&comparison, Verdict::Differ, "sizes 200us-500us: live p99 3.");
    assert!(comparison.bins.iter().all(|bin| bin.finding != Finding::Differs));
}

#[test]
fn a_wrong_weight_is_named_though_every_bin_is_within_the_tolerance() {
    let records = records(&scenario("mldps:32,1ms,1"), 10_000, |job| job);
    let comparison = judge(&scenario("mldps:16,1ms,1"), records, vec![]);
    assert_verdict(&comparison, Verdict::Differ, "the run fits mldps:32,1ms,1 better");
    assert_eq!(comparison.reasons.len(), 1);
}
