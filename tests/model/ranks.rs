//! SRPT and Gittins, where they become simpler policies or have a formula.

use crate::support::*;

#[test]
fn srpt_on_equal_sizes_is_fcfs() {
    for batch in ["fixed:1", "geometric:3"] {
        let mean = |policy| solve(&batched(policy, "det:1ms", 0.9, batch)).mean_sojourn(0);
        assert_close(mean("srpt"), mean("fcfs"), 1e-5, batch);
    }
}

#[test]
fn srpt_on_uniform_sizes_follows_schrage_and_miller() {
    for load in [0.5, 0.999] {
        let model = solve(&scenario("srpt", "uniform:0s,1s", load));
        for size in [0.001_f64, 0.3, 0.9, 0.9999] {
            let wait =
                load * size.powi(2) * (1.0 - 2.0 * size / 3.0) / (1.0 - load * size * size).powi(2);
            let residence = (load.sqrt() * size).atanh() / load.sqrt();
            assert_close(model.sojourn(0, size), wait + residence, 1e-5, (load, size));
        }
    }
}

#[test]
fn srpt_on_two_sizes_lets_only_smaller_jobs_in() {
    // At rate 1/4, jobs of size 1 bring load 1/8 and all jobs bring 1/2.
    let model = solve(&scenario("srpt", "discrete:0.5@1s,0.5@3s", 0.5));
    let small = 0.25 * 1.0 / (2.0 * 0.875) + 1.0;
    let large = 0.25 * 5.0 / (2.0 * 0.5 * 0.875) + 1.0 + 2.0 / 0.875;
    assert_close(model.sojourn(0, 1.0), small, 1e-4, "small");
    assert_close(model.sojourn(0, 3.0), large, 1e-4, "large");
    assert_close(model.mean_sojourn(0), small.midpoint(large), 1e-4, "mean");
}

#[test]
fn rank_tables_match_the_strict_levels_that_they_spell() {
    for (table, levels) in [
        ("gittins:3ms,1ms,2ms,4ms,1ms", "fcfs"),
        ("gittins:1ms,1ms,2ms,4ms,3ms", "mlps:fcfs,1ms,fcfs,4ms,fcfs"),
        ("gittins:1ms,1ms,3ms,4ms,2ms", "mlps:fcfs,1ms,fcfs"),
    ] {
        for batch in ["fixed:1", "uniform:1,4"] {
            let [ranked, strict] =
                [table, levels].map(|p| solve(&batched(p, HYPEREXP, 0.8, batch)));
            for size in all_sizes() {
                assert_close(ranked.sojourn(0, size), strict.sojourn(0, size), 1e-9, (table, size));
            }
        }
    }
}

#[test]
fn gittins_is_fb_when_the_hazard_rate_falls_and_fcfs_when_it_rises() {
    let mean = |policy, sizes| solve(&scenario(policy, sizes, 0.8)).mean_sojourn(0);
    assert_close(mean("gittins", "weibull:1ms,0.5"), mean("fb", "weibull:1ms,0.5"), 1e-3, "fb");
    assert_close(mean("gittins", "weibull:1ms,2"), mean("fcfs", "weibull:1ms,2"), 1e-3, "fcfs");
}
