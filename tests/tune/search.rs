//! What each family's search finds.

use timeshare::Policy;
use timeshare::harness::{Experiment, Family, Method, Progress, Tuner};
use timeshare::workload::Scenario;

use crate::support::*;

#[test]
fn the_tlps_threshold_is_within_half_a_percent_of_a_fine_scan() {
    for (sizes, load, batch) in [
        (TWO_SIZES, 0.8, "fixed:1"),
        ("discrete:0.9@123.4us,0.09@3ms,0.01@77ms", 0.9, "fixed:1"),
        ("pareto:1.2,100us,200ms", 0.7, "fixed:1"),
        ("hyperexp:0.9@0.5ms,0.1@5.5ms", 0.99, "fixed:1"),
        ("lognormal:1ms,1.5", 0.3, "geometric:2.5"),
        ("weibull:1ms,0.5", 0.9, "fixed:1"),
    ] {
        let scenario = workload(sizes, load).batch(batch.parse().unwrap()).build().unwrap();
        let tuning = Tuner::new().tune(&scenario).unwrap();
        let means = fine_scan().map(|policy| model_mean(&under(&scenario, &policy)));
        let scanned = means.fold(f64::INFINITY, f64::min);
        assert!(tuning.helps && tuning.method == Method::Model, "{sizes}");
        assert!(model_mean(&tuning.scenario) < 1.005 * scanned, "{sizes}: {:?}", tuning.best);
    }
}

#[test]
fn each_score_is_the_models() {
    let scenario = under(&scenario(TWO_SIZES, 0.8), "fb");
    let tuning = Tuner::new().tune(&scenario).unwrap();
    for (score, policy) in [
        (&tuning.fcfs, "fcfs"),
        (&tuning.ps, "ps"),
        (&tuning.gittins, "gittins"),
        (&tuning.srpt, "srpt"),
        (tuning.given.as_ref().unwrap(), "fb"),
    ] {
        assert_close(score.objective, model_mean(&under(&scenario, policy)), 1e-9);
    }
    assert_close(tuning.ps.long_sojourn, 0.02 / (1.0 - 0.8), 1e-6);
}

#[test]
fn a_threshold_leaves_room_above_a_common_size() {
    let tuning = Tuner::new().tune(&scenario(TWO_SIZES, 0.8)).unwrap();
    let slightly_longer = scenario("discrete:0.99@105us,0.01@20ms", 0.8);
    let mean = model_mean(&slightly_longer.with_policy(tuning.best.policy));
    assert_close(mean, tuning.best.mean_sojourn, 0.03);
}

#[test]
fn the_curve_by_threshold_is_the_objective_there() {
    let scenario = scenario("pareto:1.2,100us,200ms", 0.7);
    let curve = Tuner::new().tune(&scenario).unwrap().by_threshold;
    assert!(curve.len() > 50 && curve.is_sorted_by(|a, b| a.0 < b.0));
    for &(threshold, objective) in curve.iter().step_by(10) {
        let expected = model_mean(&under(&scenario, &format!("tlps:{threshold}s")));
        assert_close(objective, expected, 2e-3);
    }
}

#[test]
fn more_levels_come_close_to_gittins() {
    let scenario = under(&scenario("pareto:1.2,100us,200ms", 0.7), "ps");
    let tune = |family| Tuner::new().family(family).tune(&scenario).unwrap();
    let (tlps, mlps, mldps) = (tune(Family::Tlps), tune(Family::Mlps), tune(Family::Mldps));
    assert!(tlps.best.objective > 1.1 * tlps.gittins.objective);
    assert!(mlps.best.objective < 1.01 * mlps.gittins.objective);
    assert!(mldps.best.objective < model_mean(&under(&scenario, "default")));
    assert!(mldps.best.policy.to_string().starts_with("mldps:"));
}

#[test]
fn levels_that_do_nothing_are_dropped() {
    let tuning = Tuner::new().family(Family::Mlps).tune(&scenario("weibull:1ms,0.5", 0.7));
    assert_eq!(tuning.unwrap().best.policy, Policy::fb().with_overload_rules().unwrap());
}

#[test]
fn where_age_does_not_help_a_plain_policy_is_recommended() {
    for family in [Family::Tlps, Family::Mlps, Family::Mldps] {
        for (sizes, plain) in
            [("det:1ms", "fcfs"), ("uniform:0s,2ms", "fcfs"), ("exp:1ms", "ps,overload-rules")]
        {
            let tuning = Tuner::new().family(family).tune(&scenario(sizes, 0.8)).unwrap();
            assert!(!tuning.helps, "{family} on {sizes}");
            assert_eq!(tuning.scenario.policy().to_string(), plain, "{family} on {sizes}");
        }
    }
}

#[test]
fn dps_gives_more_weight_to_classes_of_smaller_jobs() {
    let builder = Scenario::builder()
        .class("long", 1.0, 50.0, "exp:50ms".parse().unwrap())
        .class("short", 100.0, 1.0, "exp:200us".parse().unwrap())
        .class("middle", 10.0, 1.0, "exp:2ms".parse().unwrap());
    let tuning = Tuner::new().family(Family::Dps).tune(&builder.build().unwrap()).unwrap();
    let weights: Vec<f64> = tuning.scenario.classes().iter().map(|class| class.weight()).collect();
    assert!(weights[0] == 1.0 && weights[0] < weights[2] && weights[2] < weights[1], "{weights:?}");
    assert_eq!(tuning.best.policy, Policy::dps().with_overload_rules().unwrap());
    assert_close(model_mean(&tuning.scenario), tuning.best.objective, 1e-9);
    assert!(tuning.best.objective < 0.9 * tuning.ps.objective);
}

#[test]
fn a_stopped_search_still_gives_a_policy_no_worse_than_ps() {
    let progress = Progress::default();
    progress.stop();
    let tuning = Tuner::new().progress(&progress).tune(&scenario(TWO_SIZES, 0.8)).unwrap();
    assert!(tuning.best.objective <= tuning.ps.objective && tuning.by_threshold.is_empty());
}

#[test]
fn a_tuned_policy_has_the_rules_for_overload_if_the_one_in_use_has() {
    for family in [Family::Tlps, Family::Mlps, Family::Mldps] {
        for (in_use, has_rules) in
            [("default", true), ("gittins,overload-rules", true), ("ps", false)]
        {
            let scenario = under(&scenario(TWO_SIZES, 0.8), in_use);
            let tuning = Tuner::new().family(family).tune(&scenario).unwrap();
            assert_eq!(tuning.best.policy.has_overload_rules(), has_rules, "{family}, {in_use}");
            assert_eq!(tuning.scenario.policy(), &tuning.best.policy);
            assert_eq!(scenario.effective_policy().has_overload_rules(), has_rules);
        }
    }
}

#[test]
fn a_policy_tuned_from_the_default_still_finishes_long_jobs_under_overload() {
    let spent_on_long_jobs_that_finish = |in_use| {
        let tuned = Tuner::new().tune(&under(&scenario(TWO_SIZES, 0.8), in_use)).unwrap();
        let overloaded = scenario(TWO_SIZES, 2.0).with_policy(tuned.best.policy);
        let measured = Experiment::new(&overloaded).timeout(0.3).duration(5.0).simulate().unwrap();
        measured.breakdown.unwrap().bins[0].last().unwrap().1.useful_cpu
    };
    let [kept, without] = ["default", "ps"].map(spent_on_long_jobs_that_finish);
    assert!(kept > 2.0 * without, "{kept} against {without}");
}

#[test]
fn the_rules_for_overload_leave_a_model_as_it_is() {
    let two_workers = workload("exp:1ms", 0.8).workers(2).build().unwrap();
    let [plain, ruled] = ["ps", "ps,overload-rules"].map(|p| model_mean(&under(&two_workers, p)));
    assert_eq!(plain, ruled);
}
