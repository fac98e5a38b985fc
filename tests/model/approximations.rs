//! The linear approximation, inexact sizes and the hyperexponential fit.

use timeshare::model::{ClosedForm, HyperexponentialFit, InexactSizes, LinearApproximation};
use timeshare::workload::{Scenario, Sizes};

use crate::support::*;

#[test]
fn linear_slopes_conserve_work() {
    // With exponential sizes, conserving work means having the mean of PS.
    for policy in ["mldps:9,1ms,3,4ms,1", "default", "tlps:1ms", "mlps:ps,1ms,ps,4ms,ps"] {
        let linear = LinearApproximation::new(&scenario(policy, "exp:2ms", 0.8)).unwrap();
        assert_close(linear.mean_sojourn(0), 2.0 * MS / 0.2, 1e-5, policy);
    }
}

#[test]
fn weighted_slopes_exceed_one_in_inverse_proportion_to_the_weights() {
    let linear = LinearApproximation::new(&reference("mldps-classes")).unwrap();
    let crowd = linear.slopes(1)[1] - 1.0;
    for (class, level, weight) in [(0, 0, 20.0), (0, 1, 4.0), (1, 0, 5.0)] {
        assert_close(linear.slopes(class)[level], 1.0 + crowd / weight, 1e-12, weight);
    }
}

#[test]
fn the_linear_approximation_is_exact_for_equal_weights_and_a_first_strict_level() {
    let equal = LinearApproximation::new(&scenario("mldps:3,1ms,3", PARETO, 0.8)).unwrap();
    assert!(equal.worst_error(0).abs() < 1e-5);

    let strict = reference("guo-matta-exp-prio");
    let (linear, exact) = (LinearApproximation::new(&strict).unwrap(), solve(&strict));
    assert_close(linear.sojourn(0, 40.0 * MS), exact.sojourn(0, 40.0 * MS), 1e-9, "first level");
}

#[test]
fn the_linear_error_is_worst_at_the_missed_jump_or_for_the_longest_jobs() {
    let longest = reference("guo-matta-exp-prio").pooled_sizes().quantile(0.9999);
    for (name, size) in
        [("guo-matta-pareto-prio", 50.000_001 * MS), ("guo-matta-exp-prio", longest)]
    {
        let scenario = reference(name);
        let linear = LinearApproximation::new(&scenario).unwrap();
        let error = linear.sojourn(0, size) / solve(&scenario).sojourn(0, size) - 1.0;
        assert_close(linear.worst_error(0), error, 1e-4, name);
    }
}

fn inexact(load: f64, sigma: f64) -> InexactSizes {
    let scenario = scenario("ps", "exp:1s", load).to_builder().size_error(sigma).build();
    InexactSizes::new(&scenario.unwrap()).unwrap()
}

#[test]
fn inexact_sizes_give_the_known_figures() {
    let means = inexact(0.5, 0.8);
    assert_close(means.true_ps, 2.0, 1e-12, "true");
    assert_close(means.resampling.unwrap(), 2.3852, 3e-5, "resampling");
    assert_close(means.inexact_ps.unwrap(), 4.4219, 3e-5, "inexact");
    assert_eq!(inexact(0.8, 0.8).inexact_ps, None);
}

#[test]
fn resampling_lies_between_true_and_inexact_ps_and_the_gap_closes() {
    for mut draw in Draw::cases(30) {
        let (load, sigma) = (draw.load(), draw.between(0.05, 3.0));
        let means = inexact(load, sigma);
        let resampling = means.resampling.expect("it is stable whenever true PS is");
        assert!(means.true_ps < resampling, "{load} {sigma}");
        assert!(means.inexact_ps.is_none_or(|mean| resampling < mean), "{load} {sigma}");
        assert_close(inexact(load, 1e-4).resampling.unwrap(), means.true_ps, 1e-4, load);
    }
}

#[test]
fn a_fit_recovers_a_hyperexponential() {
    let fit = HyperexponentialFit::new(&HYPEREXP.parse().unwrap(), 2).unwrap();
    assert!(fit.tail_error() < 1e-3 && fit.second_moment_error().abs() < 0.005, "{fit:?}");
}

#[test]
fn a_fit_to_a_heavy_tail_predicts_tlps() {
    let heavy = scenario("tlps:2ms", "weibull:1ms,0.4", 0.8);
    let fit = HyperexponentialFit::new(&heavy.pooled_sizes(), 12).unwrap();
    assert!(fit.tail_error() < 0.01, "{fit:?}");
    let fitted: Scenario = heavy.to_builder().sizes(fit.sizes().clone()).build().unwrap();
    let closed = ClosedForm::new(&fitted).unwrap();
    assert_close(closed.mean_sojourn(), solve(&heavy).mean_sojourn(0), 0.005, fit);
}

#[test]
fn a_bad_fit_says_so() {
    let fit = HyperexponentialFit::new(&"det:1ms".parse().unwrap(), 4).unwrap();
    assert_close(fit.tail_error(), 1.0 - (-1.0_f64).exp(), 1e-3, "tail");
    assert_close(fit.second_moment_error(), 1.0, 1e-6, "second moment");
}

#[test]
fn a_fit_to_a_trace_with_zero_sizes_keeps_the_mean() {
    let sizes = Sizes::empirical(vec![0.0, 0.0, 1e-12, 2e-9, 5e-9, 3e-6]).unwrap();
    let fit = HyperexponentialFit::new(&sizes, 4).unwrap();
    assert_close(fit.sizes().mean(), sizes.mean(), 1e-9, &fit);
    assert!(fit.tail_error() >= 1.0 / 3.0 - 1e-9, "{fit:?}");
}
