//! Laws, bounds and orderings, over seeded random scenarios.

use timeshare::model::{BatchBounds, ClosedForm};

use crate::support::*;

#[test]
fn every_blind_policy_conserves_work_and_no_job_beats_its_own_size() {
    for (case, mut draw) in Draw::cases(60).enumerate() {
        let policy = draw.blind_policy();
        let batch = if case % 2 == 0 { "fixed:1" } else { draw.batch() };
        let scenario = with_classes(&policy, &draw.classes(Draw::sizes), draw.load());
        let scenario = scenario.to_builder().batch(batch.parse().unwrap()).build().unwrap();
        let model = solve(&scenario);
        assert!(model.conservation_residual().unwrap().abs() < 2e-4, "{scenario:?}");
        for class in 0..3 {
            for size in all_sizes() {
                assert_at_most(size, model.sojourn(class, size), &scenario);
                let larger = model.sojourn(class, 1.19 * size);
                assert_at_most(model.sojourn(class, size), larger, &scenario);
            }
        }
    }
}

#[test]
fn batch_ps_lies_within_feng_and_misras_bounds() {
    for mut draw in Draw::cases(40) {
        let scenario = batched("ps", &draw.sizes(), draw.load(), draw.batch());
        let (model, bounds) = (solve(&scenario), BatchBounds::new(&scenario).unwrap());
        for size in all_sizes() {
            let (exact, range) = (model.sojourn(0, size), bounds.sojourn(size));
            assert_at_most(*range.start(), exact, &scenario);
            assert_at_most(exact, *range.end(), &scenario);
        }
        let (slope, range) = (model.sojourn(0, 1e-15) / 1e-15, bounds.initial_slowdown());
        assert_at_most(*range.start(), slope, &scenario);
        assert_at_most(slope, *range.end(), &scenario);
    }
}

#[test]
fn batch_ps_is_concave_for_hyperexponential_sizes() {
    for mut draw in Draw::cases(40) {
        let scenario = batched("ps", &draw.hyperexponential(), draw.load(), draw.batch());
        let closed = ClosedForm::new(&scenario).unwrap();
        for size in all_sizes() {
            let chord = closed.sojourn(size).midpoint(closed.sojourn(3.0 * size));
            assert!(chord <= closed.sojourn(2.0 * size) * (1.0 + 1e-12), "{scenario:?}");
        }
    }
}

#[test]
fn a_heavier_class_is_faster_but_not_in_proportion() {
    for mut draw in Draw::cases(20) {
        let mut classes = draw.classes(Draw::sizes);
        classes.sort_by(|a, b| b.1.total_cmp(&a.1));
        let scenario = with_classes("dps", &classes, draw.load());
        let model = solve(&scenario);
        for (heavy, light) in [(0, 1), (1, 2)] {
            let scaled = |class: usize, size| model.sojourn(class, classes[class].1 * size);
            for size in all_sizes() {
                assert_at_most(model.sojourn(heavy, size), model.sojourn(light, size), &scenario);
                assert_at_most(scaled(light, size), scaled(heavy, size), &scenario);
            }
        }
    }
}

#[test]
fn favouring_the_class_of_smaller_exponential_jobs_beats_ps() {
    for mut draw in Draw::cases(20) {
        let (share, weight, load) =
            (draw.between(0.1, 10.0), draw.between(1.5, 100.0), draw.load());
        let large = format!("exp:{}ms", draw.between(2.0, 100.0));
        let mean = |weight| {
            let classes = [(share, weight, "exp:1ms"), (1.0, 1.0, large.as_str())];
            solve(&with_classes("dps", &classes, load)).overall_mean_sojourn()
        };
        assert!(mean(weight) < mean(1.0) && mean(1.0) < mean(1.0 / weight), "{large} {load}");
    }
}

#[test]
fn srpt_beats_gittins_which_beats_every_other_blind_policy() {
    for mut draw in Draw::cases(40) {
        let other = scenario(&draw.blind_policy(), &draw.sizes(), draw.load());
        let mean = |policy| solve(&under(policy, &other)).overall_mean_sojourn();
        assert_at_most(mean("srpt"), mean("gittins"), &other);
        assert_at_most(mean("gittins"), solve(&other).overall_mean_sojourn(), &other);
    }
}

#[test]
fn every_blind_policy_has_one_mean_for_exponential_sizes() {
    for mut draw in Draw::cases(30) {
        let (policy, load) = (draw.blind_policy(), draw.load());
        // E[T] = (1 + b/2)E[X]/(1−ρ), and b = 2.
        let model = solve(&batched(&policy, "exp:1ms", load, "fixed:3"));
        assert_close(model.mean_sojourn(0), 2.0 * MS / (1.0 - load), 2e-4, (policy, load));
    }
}

#[test]
fn on_two_sizes_fb_is_much_worse_than_ps_and_tlps_is_better() {
    let mean =
        |policy| solve(&scenario(policy, "discrete:0.99@100us,0.01@20ms", 0.8)).mean_sojourn(0);
    assert_close(mean("fb") / mean("ps"), 1.6, 0.05, "fb");
    assert_close(mean("tlps:100us") / mean("ps"), 0.8, 0.05, "tlps");
}
