//! The limits on one bin.

use crate::harness::compare::tolerance::{Paired, SteadyEvidence, Tolerance};
use crate::harness::{Check, Estimate, Finding};

const TOLERANCE: Tolerance = Tolerance { quantum: 1.0, wake_up: 0.5, has_calls: false };

/// Jobs that take 100 in both replays, and that much more live.
fn jobs(count: u64, excess: impl Fn(u64) -> f64, stall_delay: f64) -> Vec<Paired> {
    let job = |index| {
        let live = 100.0 + excess(index);
        Paired { index, live, exact: 100.0, with_quantum: 100.0, stall_delay }
    };
    (0..count).map(job).collect()
}

/// Averages zero.
fn scatter(index: u64, by: f64) -> f64 {
    if index < 32 { by } else { -by }
}

#[test]
fn the_tolerance_is_five_percent_plus_two_quanta_and_the_wake_up() {
    let finding = |excess: f64, by, stall_delay| {
        TOLERANCE.judge(&jobs(64, |job| excess + scatter(job, by), stall_delay), None).finding
    };
    for sign in [1.0, -1.0] {
        assert_eq!(finding(sign * 7.49, 0.0, 0.0), Finding::Agrees);
        assert_eq!(finding(sign * 7.51, 0.0, 0.0), Finding::Differs);
        assert_eq!(finding(sign * 7.51, 0.0, 1.0), Finding::Noisy);
    }
    assert_eq!(finding(-7.51, 1.0, 0.0), Finding::Noisy);
}

#[test]
fn a_mean_that_is_right_only_by_chance_is_not_compared() {
    let outliers = |job| [3000.0, -3000.0].get(job as usize / 2).copied().unwrap_or(0.0);
    assert_eq!(TOLERANCE.judge(&jobs(64, outliers, 0.0), None).finding, Finding::NotCompared);
}

#[test]
fn a_p99_fails_only_if_neither_chance_nor_stalls_explain_it() {
    let check = |count, stall_delay| {
        let every_fiftieth = |job| if job % 50 == 0 { 20.0 } else { 0.0 };
        TOLERANCE.judge(&jobs(count, every_fiftieth, stall_delay), None).p99
    };
    assert_eq!(check(5000, 0.0), Check::Fails);
    assert_eq!(check(5000, 15.0), Check::NotMade);
    assert_eq!(check(50, 0.0), Check::NotMade);
    assert_eq!(TOLERANCE.judge(&jobs(5000, |_| 7.0, 0.0), None).p99, Check::Holds);
}

#[test]
fn a_p99_that_is_too_low_fails_too() {
    let mut jobs = jobs(5000, |_| 0.0, 0.0);
    jobs.iter_mut().step_by(50).for_each(|job| (job.exact, job.with_quantum) = (150.0, 150.0));
    assert_eq!(TOLERANCE.judge(&jobs, None).finding, Finding::P99Differs);
}

fn steady(model: f64, without_stalls: f64, standard_error: f64) -> SteadyEvidence {
    let estimate = |mean, standard_error| Estimate { mean, standard_error, batches: 20 };
    SteadyEvidence {
        without_stalls: estimate(without_stalls, standard_error),
        expected: model,
        simulated: estimate(100.0, 0.1),
        model_excess: Some(estimate(100.0 - model, 0.1)),
        saw_the_tail: true,
        binding: true,
    }
}

fn judge(steady: SteadyEvidence) -> (Finding, Check) {
    let judgement = TOLERANCE.judge(&jobs(50, |_| 0.0, 0.0), Some(&steady));
    (judgement.finding, judgement.model)
}

#[test]
fn a_wrong_model_differs_if_the_simulation_saw_the_tail() {
    assert_eq!(judge(steady(104.0, 100.0, 5.0)), (Finding::Agrees, Check::Holds));
    let wrong = steady(110.0, 100.0, 5.0);
    assert_eq!(judge(wrong), (Finding::ModelDiffers, Check::Fails));
    assert_eq!(judge(SteadyEvidence { saw_the_tail: false, ..wrong }).0, Finding::Unsettled);
}

#[test]
fn an_interval_that_could_not_tell_a_mean_from_its_half_makes_no_comparison() {
    assert_eq!(judge(steady(100.0, 140.0, 12.0)), (Finding::Agrees, Check::Holds));
    assert_eq!(judge(steady(100.0, 140.0, 14.0)), (Finding::Agrees, Check::NotMade));
    assert_eq!(judge(steady(100.0, 200.0, 14.0)), (Finding::Unsettled, Check::Fails));
}

#[test]
fn arrivals_that_need_not_be_the_models_cannot_fail_the_run() {
    let unbound = SteadyEvidence { binding: false, ..steady(100.0, 200.0, 1.0) };
    assert_eq!(judge(unbound), (Finding::Agrees, Check::Fails));
}
