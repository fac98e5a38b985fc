//! Bad settings.

use std::time::Duration;

use timeshare::Scheduler;
use timeshare::harness::{Family, Objective, Tuner};

use crate::support::*;

#[test]
fn a_setting_out_of_range_is_named() {
    let refusal = |tuner: Tuner| tuner.tune(&scenario(TWO_SIZES, 0.5)).unwrap_err().to_string();
    let short =
        |quantile, share| Tuner::new().objective(Objective::ShortQuantile { quantile, share });
    for bad in [f64::NAN, f64::INFINITY, 0.0, -1.0] {
        assert!(refusal(Tuner::new().long_cap(bad)).starts_with("the cap on long jobs"));
        assert!(refusal(short(bad, 0.9)).starts_with("quantile"));
        assert!(refusal(short(0.99, bad)).starts_with("the share of short jobs"));
    }
    assert!(refusal(Tuner::new().family(Family::Dps)).contains("add classes"));
}

#[test]
fn overload_and_too_many_workers_are_refused() {
    for (load, workers, words) in
        [(1.2, 1, "no steady state"), (1.0, 4, "no steady state"), (0.5, 257, "at most 256")]
    {
        let scenario = workload(TWO_SIZES, load).workers(workers).build().unwrap();
        assert!(Tuner::new().tune(&scenario).unwrap_err().to_string().contains(words));
    }
}

#[test]
fn self_tuning_checks_its_settings_before_it_starts() {
    let scheduler = Scheduler::builder().workers(1).build().unwrap();
    let refusal = |tuner: Tuner, seconds| {
        tuner.self_tune(&scheduler, Duration::from_secs(seconds)).unwrap_err().to_string()
    };
    assert!(refusal(Tuner::new(), 0).starts_with("period"));
    assert!(refusal(Tuner::new().family(Family::Dps), 1).starts_with("family dps"));
    assert!(refusal(Tuner::new().long_cap(0.5), 1).starts_with("the cap"));
}
