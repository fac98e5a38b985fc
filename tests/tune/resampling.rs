//! The resampling LIFO queue against its formula.

use timeshare::harness::simulate_resampling;
use timeshare::model::InexactSizes;

use crate::support::*;

#[test]
fn the_simulated_queue_has_the_mean_that_the_formula_gives() {
    for (sizes, load, sigma) in [
        ("exp:1s", 0.5, 0.8),
        ("exp:1ms", 0.7, 0.1),
        ("det:1ms", 0.4, 0.5),
        ("pareto:1.2,100us,200ms", 0.8, 1.0),
    ] {
        let scenario = workload(sizes, load).size_error(sigma).build().unwrap();
        let formula = InexactSizes::new(&scenario).unwrap().resampling.unwrap();
        assert_close(simulate_resampling(&scenario, 1_000_000).unwrap().mean(), formula, 0.02);
    }
}

#[test]
fn where_the_formula_has_no_mean_the_queue_grows() {
    let scenario = workload("det:1ms", 0.9).size_error(0.1).build().unwrap();
    assert_eq!(InexactSizes::new(&scenario).unwrap().resampling, None);
    let mean = |jobs| simulate_resampling(&scenario, jobs).unwrap().mean();
    assert!(mean(100_000) > 5.0 * mean(10_000));
}

#[test]
fn no_jobs_and_too_many_are_refused() {
    let scenario = scenario("exp:1ms", 0.5);
    assert!([0, u64::MAX].iter().all(|&jobs| simulate_resampling(&scenario, jobs).is_err()));
}
