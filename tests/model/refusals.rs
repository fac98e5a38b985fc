//! Scenarios that have no answer get the reason.

use timeshare::model::*;
use timeshare::workload::Scenario;

use crate::support::*;

fn on_two_workers(scenario: Scenario) -> Scenario {
    scenario.to_builder().workers(2).build().unwrap()
}

#[test]
fn overload_has_no_steady_state() {
    for load in [1.0, 1.2] {
        let error = Model::new(&scenario("ps", PARETO, load)).unwrap_err();
        assert!(matches!(error, ModelError::NoSteadyState { .. }));
        assert!(error.to_string().starts_with(&format!("load {load} has no steady state")));
    }
}

#[test]
fn where_theory_ends_the_error_says_why() {
    let inexact = scenario("srpt", PARETO, 0.5).to_builder().size_error(0.5).build().unwrap();
    for (scenario, reason) in [
        (scenario("psbs", PARETO, 0.5), "psbs"),
        (scenario("tlps:2ms,min-share=5%", PARETO, 0.5), "minimum share"),
        (inexact, "inexact sizes"),
        (on_two_workers(scenario("tlps:2ms", PARETO, 0.5)), "tlps:2ms on 2 workers"),
        (on_two_workers(scenario("fcfs", PARETO, 0.5)), "unless sizes are exponential"),
        (on_two_workers(batched("ps", PARETO, 0.5, "fixed:2")), "batches on 2 workers"),
    ] {
        let error = Model::new(&scenario).unwrap_err();
        assert!(matches!(error, ModelError::NoExactModel { .. }), "{error}");
        assert!(error.to_string().contains(reason), "{error}");
    }
}

#[test]
fn what_floating_point_cannot_hold_is_refused() {
    for scenario in [
        scenario("default", PARETO, 1.0 - 1e-12),
        scenario("mldps:0.000001,1ms,1000000", PARETO, 0.5),
    ] {
        assert!(matches!(Model::new(&scenario), Err(ModelError::Inaccurate { .. })));
    }
}

#[test]
fn a_size_that_no_job_can_have_has_no_sojourn() {
    let model = solve(&scenario("default", PARETO, 0.5));
    assert!([-1.0, f64::NAN, f64::INFINITY].iter().all(|&size| model.sojourn(0, size).is_nan()));
    assert_eq!(model.sojourn(0, 0.0), 0.0);
}

#[test]
fn special_results_name_the_assumption_that_fails() {
    let plain = |policy| scenario(policy, PARETO, 0.5);
    let in_batches = |policy| batched(policy, HYPEREXP, 0.5, "fixed:2");
    for (error, needs) in [
        (BatchBounds::new(&plain("ps")).err(), "batches"),
        (BatchBounds::new(&in_batches("fb")).err(), "the policy ps"),
        (ClosedForm::new(&plain("tlps:1ms")).err(), "hyperexponential sizes"),
        (ClosedForm::new(&in_batches("tlps:1ms")).err(), "single arrivals"),
        (dps_asymptotes(&on_two_workers(plain("dps"))).err(), "one worker"),
        (dps_exponential_means(&plain("dps")).err(), "exponential sizes"),
        (LinearApproximation::new(&plain("mlps:fb,1ms,ps")).err(), "only ps levels"),
        (InexactSizes::new(&plain("ps")).err(), "a size error"),
        (HyperexponentialFit::new(&PARETO.parse().unwrap(), 0).err(), "from 1 to 32"),
    ] {
        let error = error.expect(needs);
        assert!(matches!(error, ModelError::NotApplicable { .. }), "{error}");
        assert!(error.to_string().contains(needs), "{error}");
    }
}
