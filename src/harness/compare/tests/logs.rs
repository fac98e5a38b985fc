//! Job logs, and the jobs in them that the theory does not describe.

use std::fmt::Write;

use super::support::*;
use crate::harness::simulate::Calls;
use crate::harness::{Comparison, Experiment, Logged, Simulator, Verdict};
use crate::workload::{Job, MeasuredLog, Scenario};

struct Row {
    arrival: f64,
    size: f64,
    sojourn: f64,
    parked: f64,
    handed_off: bool,
    outcome: &'static str,
}

/// Judges by `expected` a log of the run queues under `policy`, after `change` to each row.
fn judge_log(policy: &str, expected: &str, change: impl Fn(usize, &mut Row)) -> Comparison {
    judge_log_under("", policy, expected, change)
}

/// The same, with `settings` above the header.
fn judge_log_under(
    settings: &str,
    policy: &str,
    expected: &str,
    change: impl Fn(usize, &mut Row),
) -> Comparison {
    let mut file = format!("{settings}arrival,size,class,sojourn,parked,handed_off,outcome\n");
    for (index, record) in records(&scenario(policy), 4000, |job| job).iter().enumerate() {
        let (arrival, size, sojourn) =
            (record.spawned + 1.0, record.planned.size, record.sojourn().unwrap());
        let mut row =
            Row { arrival, size, sojourn, parked: 0.0, handed_off: false, outcome: "finished" };
        change(index, &mut row);
        let Row { arrival, size, sojourn, parked, handed_off, outcome } = row;
        writeln!(file, "{arrival},{size},all,{sojourn},{parked},{handed_off},{outcome}").unwrap();
    }
    let log = MeasuredLog::from_reader(file.as_bytes(), "jobs.csv").unwrap();
    let expected = log.scenario().policy(expected.parse().unwrap()).build().unwrap();
    Experiment::new(&expected).compare_measured(&log).unwrap()
}

/// The job waits for `time` before it first needs a worker.
fn park(row: &mut Row, time: f64) {
    (row.arrival, row.sojourn, row.parked) = (row.arrival - time, row.sojourn + time, time);
}

/// The long jobs park, and too few of them are handed off to be judged as long calls.
fn put_long_jobs_outside(_: usize, row: &mut Row) {
    if row.size > 0.01 {
        park(row, 0.05);
    }
    row.handed_off = row.size > 0.025;
}

#[test]
fn every_job_is_judged_or_counted_with_its_reason() {
    let comparison = judge_log("tlps:2ms", "tlps:2ms", |index, row| match index % 400 {
        100 => park(row, 0.05),
        101 | 102 => row.handed_off = true,
        103..=105 => row.outcome = "timed_out",
        200.. => park(row, 90e-6),
        _ => {}
    });
    assert_verdict(&comparison, Verdict::Agree, "every well-filled bin");
    let logged @ Logged { parked, handed_off, not_finished, .. } = comparison.live.logged.unwrap();
    assert_eq!([parked, handed_off, not_finished], [10, 20, 30]);
    let judged = comparison.live.measurement.overall.unwrap().jobs;
    assert_eq!(judged + logged.at_the_ends + 60, 4000);
    assert!(logged.briefly_parked > 1500 && (1..800).contains(&logged.at_the_ends), "{logged:?}");
    assert!(comparison.notes[0].contains("Parked: 10. Handed off: 20. Not finished: 30."));
}

#[test]
fn a_wrong_policy_differs_unless_much_of_the_work_is_outside_the_theory() {
    assert_verdict(&judge_log("ps", "tlps:2ms", |_, _| {}), Verdict::Differ, "exact replay");
    let long_ones = judge_log("ps", "tlps:2ms", put_long_jobs_outside);
    assert_verdict(&long_ones, Verdict::Inconclusive, "% of the work was in jobs that parked");
    assert_verdict(&long_ones, Verdict::Inconclusive, "turn handoff off");
}

#[test]
fn handoffs_excuse_no_miss_of_a_policy_that_the_log_says_was_not_in_force() {
    let verdicts = ["# policy,ps\n", "# policy,tlps:2ms\n"]
        .map(|settings| judge_log_under(settings, "ps", "tlps:2ms", put_long_jobs_outside).verdict);
    assert_eq!(verdicts, [Verdict::Differ, Verdict::Inconclusive]);
}

#[test]
fn the_logs_own_words_alone_do_not_make_a_run_differ() {
    let comparison = judge_log_under("# policy,fcfs\n", "ps", "ps", |_, _| {});
    assert_verdict(&comparison, Verdict::Agree, "every well-filled bin");
    assert!(comparison.notes.concat().contains("says that its policy was fcfs"));
}

#[test]
fn a_log_of_jobs_that_all_park_gives_no_verdict() {
    let comparison = judge_log("ps", "ps", |_, row| park(row, 0.5));
    assert_verdict(
        &comparison,
        Verdict::Inconclusive,
        "only 0 of the 4000 in the log can be judged",
    );
}

#[test]
fn a_few_late_jobs_neither_agree_nor_differ_since_a_log_does_not_show_stalls() {
    let stalled = |index, row: &mut Row| row.sojourn += if index % 50 == 0 { 0.03 } else { 0.0 };
    assert_verdict(&judge_log("fb", "fb", stalled), Verdict::Inconclusive, "hiccups or scatter");
}

#[test]
fn a_miss_under_a_policy_that_needs_estimates_is_not_held_against_it() {
    assert_verdict(&judge_log("ps", "srpt", |_, _| {}), Verdict::Inconclusive, "no size estimates");
}

/// A simulated log of a service whose handlers have no checkpoints, judged by the default policy
/// after `change` to each sojourn, which is told the job's size.
fn judge_calls(cores: usize, change: impl Fn(f64, f64) -> f64) -> Comparison {
    let sizes = "discrete:0.99@200us,0.01@50ms".parse().unwrap();
    let scenario = Scenario::builder().sizes(sizes).load(0.6).cores(cores).build().unwrap();
    let jobs: Vec<_> = scenario.jobs().take(3000).collect();
    let calls = Calls::Logged(jobs.iter().map(|job| job.size > 0.001).collect());
    let sojourns = Simulator::new(&scenario).with_calls(calls).sojourns(jobs.clone()).unwrap();
    let mut file = "arrival,size,class,sojourn,handed_off\n".to_owned();
    for (Job { arrival, size, .. }, sojourn) in jobs.into_iter().zip(sojourns) {
        writeln!(file, "{arrival},{size},all,{},{}", change(size, sojourn), size > 0.001).unwrap();
    }
    let log = MeasuredLog::from_reader(file.as_bytes(), "jobs.csv").unwrap();
    Experiment::new(&log.scenario().build().unwrap()).compare_measured(&log).unwrap()
}

#[test]
fn long_calls_are_judged_by_their_simulation_on_the_machine_that_fits() {
    for (cores, had_spare_cores) in [(1, false), (64, true)] {
        let comparison = judge_calls(cores, |_, sojourn| sojourn);
        assert_verdict(&comparison, Verdict::Agree, "long calls, with");
        let (calls, logged) = (comparison.long_calls.unwrap(), comparison.live.logged.unwrap());
        assert_eq!((calls.were_foreseen, calls.had_spare_cores), (false, had_spare_cores));
        assert!(calls.jobs < 50 && calls.work > 0.6 && logged.work_outside == 0.0, "{calls:?}");
    }
}

#[test]
fn long_calls_that_are_slow_or_hold_short_jobs_up_differ() {
    let slow_calls =
        judge_calls(1, |size, sojourn| if size > 0.001 { 2.0 * sojourn } else { sojourn });
    assert_verdict(&slow_calls, Verdict::Differ, "past the limit");
    let held_up = judge_calls(1, |size, sojourn| {
        sojourn + if size < 0.001 && sojourn > 1.1 * size { 0.02 } else { 0.0 }
    });
    assert_verdict(&held_up, Verdict::Differ, "in the simulation of long calls");
}
