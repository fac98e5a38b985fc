//! Each closed form against the general solver.

use timeshare::model::{ClosedForm, dps_asymptotes, dps_exponential_means};
use timeshare::workload::Scenario;

use crate::support::*;

#[track_caller]
fn assert_matches_osipova(scenario: &Scenario) {
    let (model, closed) = (solve(scenario), ClosedForm::new(scenario).unwrap());
    for size in all_sizes() {
        assert_close(model.sojourn(0, size), closed.sojourn(size), ACCURACY, (size, scenario));
    }
    assert_close(model.mean_sojourn(0), closed.mean_sojourn(), 1e-4, scenario);
}

#[test]
fn batch_ps_and_tlps_match_osipova() {
    for mut draw in Draw::cases(30) {
        let (sizes, load) = (draw.hyperexponential(), draw.load());
        assert_matches_osipova(&batched("ps", &sizes, load, draw.batch()));
        let tlps = format!("tlps:{:.3}ms", draw.between(0.01, 500.0));
        assert_matches_osipova(&scenario(&tlps, &sizes, load));
    }
}

#[test]
fn osipova_holds_for_close_rates_nine_decades_and_load_0_999() {
    for sizes in [
        "exp:1ms",
        "hyperexp:0.5@1ms,0.5@1ms",
        "hyperexp:0.25@1ms,0.25@1.000000000001ms,0.5@1.00000001ms",
        "hyperexp:0.5@1ns,0.5@1s",
        "hyperexp:0.999@1us,0.000999@30ms,0.000001@1000s",
    ] {
        for load in [0.001, 0.5, 0.999] {
            assert_matches_osipova(&batched("ps", sizes, load, "geometric:5"));
            for policy in ["tlps:1ns", "tlps:2ms", "tlps:100s"] {
                assert_matches_osipova(&scenario(policy, sizes, load));
            }
        }
    }
}

#[test]
fn exponential_dps_means_match_their_linear_system() {
    for mut draw in Draw::cases(20) {
        let scenario = with_classes("dps", &draw.classes(Draw::exponential), draw.load());
        let model = solve(&scenario);
        for (class, mean) in dps_exponential_means(&scenario).unwrap().into_iter().enumerate() {
            assert_close(model.mean_sojourn(class), mean, 1e-4, &scenario);
        }
    }
}

#[test]
fn two_exponential_classes_match_the_explicit_formula() {
    for (weight, load) in [(4.0, 0.75), (1e6, 0.75), (1e-6, 0.999), (1.000001, 0.999)] {
        let scenario = with_classes("dps", &[(0.5, weight, "exp:1s"), (0.5, 1.0, "exp:4s")], load);
        let (first_load, second_load) = (0.2 * load, 0.8 * load);
        let divisor = weight * (1.0 - first_load) + 0.25 * (1.0 - second_load);
        let expected = (1.0 + second_load * (1.0 - weight) / divisor) / (1.0 - load);
        assert_close(dps_exponential_means(&scenario).unwrap()[0], expected, 1e-9, weight);
        assert_close(solve(&scenario).mean_sojourn(0), expected, 1e-4, weight);
    }
}

#[test]
fn long_jobs_under_dps_reach_their_asymptote() {
    for mut draw in Draw::cases(15) {
        let load = draw.between(0.3, 0.9);
        let scenario = with_classes("dps", &draw.classes(Draw::sizes), load);
        let (model, asymptotes) = (solve(&scenario), dps_asymptotes(&scenario).unwrap());
        let scale = asymptotes.iter().fold(0.0, |most, limit| limit.abs().max(most));
        for (class, asymptote) in asymptotes.into_iter().enumerate() {
            let size = 1e5;
            let excess = model.sojourn(class, size) - size / (1.0 - load);
            assert!(
                (excess - asymptote).abs() < 0.005 * scale,
                "{excess} {asymptote} {scenario:?}"
            );
        }
    }
}

#[test]
fn three_classes_under_equal_weights_have_the_published_ps_mean() {
    let classes = [(1.0, 1.0, "exp:5000s"), (80.0, 1.0, "exp:20s"), (1000.0, 1.0, "exp:2s")];
    let model = solve(&with_classes("dps", &classes, 0.86));
    assert_close(model.overall_mean_sojourn(), 56.8, 1e-3, "mean");
}

#[test]
fn equal_sizes_in_batches_reach_the_upper_bound() {
    let model = solve(&batched("ps", "det:1ms", 0.9, "fixed:4"));
    assert_close(model.sojourn(0, 1e-9) / 1e-9, 4.0 / 0.1, ACCURACY, "slope");
    assert_close(model.mean_sojourn(0), 4.0 * MS / 0.1, ACCURACY, "mean");
}

#[test]
fn several_workers_follow_erlang() {
    let on = |workers, policy, sizes| {
        solve(&scenario(policy, sizes, 0.5).to_builder().workers(workers).build().unwrap())
    };
    // C(2, 1) = 1/3 and C(4, 2) = 4/23.
    assert_close(on(2, "ps", PARETO).sojourn(0, 3.0), 4.0, 1e-12, "ps");
    assert_close(on(4, "dps", PARETO).sojourn(0, 23.0), 25.0, 1e-12, "dps");
    assert_close(on(2, "fcfs", "exp:3s").sojourn(0, 5.0), 6.0, 1e-12, "fcfs");
}
