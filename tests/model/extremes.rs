//! Weights, loads and sizes that are far apart, and traces.

use timeshare::workload::{Job, Scenario, Sizes, Trace};

use crate::support::*;

#[test]
fn weights_a_million_apart_act_as_strict_levels() {
    for sizes in [PARETO, HYPEREXP, "discrete:0.99@100us,0.01@20ms"] {
        for batch in ["fixed:1", "uniform:1,4"] {
            for (weighted, strict) in [
                ("mldps:1000000,2ms,1", "tlps:2ms"),
                ("mldps:1000000,1ms,1,5ms,0.000001", "mlps:ps,1ms,ps,5ms,ps"),
            ] {
                let [near, limit] =
                    [weighted, strict].map(|p| solve(&batched(p, sizes, 0.9, batch)));
                for size in all_sizes() {
                    let case = (weighted, sizes, batch, size);
                    assert_close(
                        near.sojourn(0, size),
                        limit.sojourn(0, size),
                        2.0 * ACCURACY,
                        case,
                    );
                }
                assert_close(near.mean_sojourn(0), limit.mean_sojourn(0), 2e-4, (weighted, sizes));
            }
        }
    }
}

#[test]
fn a_weight_that_rises_a_million_times_still_conserves_work() {
    for policy in ["mldps:1,1ms,1000000", "mldps:1,1ms,1000000,2ms,1"] {
        let model = solve(&scenario(policy, "exp:1ms", 0.8));
        assert_close(model.mean_sojourn(0), MS / 0.2, 2e-4, policy);
        // Both weights are all but infinite.
        let milder = solve(&scenario(&policy.replace("1000000", "50000"), "exp:1ms", 0.8));
        for size in [0.01, 0.5, 1.001, 1.5, 2.5, 6.0].map(|size| size * MS) {
            assert_close(model.sojourn(0, size), milder.sojourn(0, size), ACCURACY, (policy, size));
        }
    }
}

#[test]
fn the_default_policy_conserves_work_over_nine_decades_at_load_0_999() {
    for sizes in [PARETO, "pareto:1.05,10ns,10s", "lognormal:1ms,3", "weibull:1ms,0.2", "det:3ms"] {
        for load in [0.01, 0.7, 0.999] {
            let model = solve(&scenario("default", sizes, load));
            assert!(model.conservation_residual().unwrap().abs() < 2e-4, "{sizes} {load}");
        }
    }
}

#[test]
fn hundreds_of_falling_weights_keep_the_exponential_mean() {
    let levels: String =
        (1..=400).map(|level| format!("{},{}us,", 402 - level, 10 * level)).collect();
    let model = solve(&scenario(&format!("mldps:{levels}1"), "exp:1ms", 0.8));
    assert_close(model.mean_sojourn(0), MS / 0.2, 2e-4, "mean");
}

const POLICIES: [&str; 7] =
    ["ps", "fcfs", "fb", "default", "mlps:fb,100us,ps,2ms,fcfs", "srpt", "gittins"];

fn recorded(sizes: Vec<f64>) -> Scenario {
    let batch = "uniform:1,3".parse().unwrap();
    Scenario::builder().sizes(Sizes::empirical(sizes).unwrap()).batch(batch).build().unwrap()
}

#[test]
fn a_fine_sample_of_a_distribution_has_its_curve() {
    let smooth = batched("ps", PARETO, 0.7, "uniform:1,3");
    let (sizes, count) = (smooth.pooled_sizes(), 500_000);
    let quantile = |index| sizes.quantile((f64::from(index) + 0.5) / f64::from(count));
    let sample = recorded((0..count).map(quantile).collect());
    for policy in POLICIES {
        let [sample, smooth] = [&sample, &smooth].map(|scenario| solve(&under(policy, scenario)));
        assert_close(sample.mean_sojourn(0), smooth.mean_sojourn(0), 0.002, policy);
        for size in [0.15 * MS, 3.0 * MS, 40.0 * MS] {
            assert_close(sample.sojourn(0, size), smooth.sojourn(0, size), 0.002, (policy, size));
        }
    }
}

#[test]
fn the_mean_of_a_trace_is_the_mean_over_its_jobs() {
    let mut draw = Draw::cases(1).next().unwrap();
    let mut sizes: Vec<f64> = (0..2000).map(|_| draw.between(1e-9, 1.0)).collect();
    sizes.extend([0.0, 0.1 * MS, 2.0 * MS, 0.3].repeat(300));
    let scenario = recorded(sizes.clone());
    for policy in POLICIES {
        let model = solve(&under(policy, &scenario));
        let total: f64 = sizes.iter().map(|&size| model.sojourn(0, size)).sum();
        assert_close(model.mean_sojourn(0), total / sizes.len() as f64, 2e-4, policy);
        assert!(model.conservation_residual().is_none_or(|residual| residual.abs() < 2e-4));
    }
}

#[test]
fn a_class_with_no_work_or_no_jobs_still_has_a_curve() {
    let jobs = [Job::new(0.0, 0.0, 0), Job::new(1.0, 0.002, 1), Job::new(2.0, 0.0001, 1)];
    let names = ["free", "paid", "absent"].map(String::from);
    let trace = Trace::from_jobs(jobs.to_vec(), names.to_vec()).unwrap();
    let scenario = Scenario::builder().trace(trace).load(0.5).build().unwrap();
    for policy in POLICIES {
        let model = solve(&under(policy, &scenario));
        assert_eq!(model.mean_sojourn(0), model.sojourn(0, 0.0), "{policy}");
        let mean = [0.0, 0.002, 0.0001].map(|size| model.sojourn(1, size) / 3.0).iter().sum();
        assert_close(model.overall_mean_sojourn(), mean, 1e-5, policy);
        assert!(model.mean_sojourn(2).is_finite(), "{policy}");
    }
}
