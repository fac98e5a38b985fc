//! Saved Prometheus scrapes.

use timeshare::workload::{Scenario, Scrape, WorkloadError};

use crate::support::*;

fn scenario(page: impl AsRef<[u8]>, scheduler: Option<&str>) -> Result<Scenario, WorkloadError> {
    Scrape::from_reader(page.as_ref(), "metrics.txt")?.to_builder(scheduler)?.build()
}

#[test]
fn a_scrape_gives_classes_and_load_in_every_encoding() {
    for (how, page) in encodings(METRICS) {
        let scenario = scenario(page, None).unwrap();
        assert_eq!((scenario.load(), scenario.workers()), (0.25, 2), "{how}");
        let [odd, api] = scenario.classes() else { panic!("{how}: {scenario:?}") };
        assert_eq!((api.name(), api.share(), api.weight()), ("api", 0.9, 4.0));
        assert_eq!((odd.name(), odd.share(), odd.weight()), ("\"café\" 50%\\\n}", 0.1, 1.0));
        assert_close(odd.sizes().mean(), 0.085, 1e-12, "past the last bound");
        assert_close(odd.sizes().tail(0.004), 0.5, 1e-12, "past the last bound");
    }
}

#[test]
fn sizes_stay_in_their_buckets_and_match_the_sum() {
    for sum in [1.21, 1.5, 1.8, 2.3, 2.4] {
        let scenario = scenario(METRICS.replace("} 1.5", &format!("}} {sum}")), None).unwrap();
        let sizes = scenario.classes()[1].sizes();
        assert_close(sizes.mean(), sum / 900.0, 1e-12, sum);
        for (bound, tail) in [(0.000999, 1.0), (0.002000001, 1.0 / 3.0), (0.004000001, 0.0)] {
            assert_close(sizes.tail(bound), tail, 1e-4, sum);
        }
    }
}

#[test]
fn a_sum_that_ran_a_little_ahead_of_its_buckets_is_kept() {
    let scenario = scenario(METRICS.replace("} 1.5", "} 2.43"), None).unwrap();
    assert_close(scenario.classes()[1].sizes().mean(), 0.0027, 1e-12, "mean");
}

#[test]
fn one_of_several_schedulers_is_picked_by_name() {
    let page = format!("{METRICS}{}", METRICS.replace("web", "jobs").replace("} 20 ", "} 10 "));
    assert_refused(scenario(&page, None), &["`Scrape::to_builder`", "\"jobs\", \"web\""]);
    assert_refused(scenario(&page, Some("job")), &["did you mean \"jobs\""]);
    assert_eq!(scenario(&page, Some("jobs")).unwrap().load(), 0.5);
}

#[test]
fn without_an_uptime_the_load_is_not_told() {
    let page = METRICS.replace("timeshare_uptime", "other");
    assert_eq!(Scrape::from_reader(page.as_bytes(), "m").unwrap().load(None).unwrap(), None);
}

#[test]
fn a_damaged_scrape_is_refused() {
    for (from, to, problem) in [
        ("} 600", "} NaN", "line 4"),
        ("} 600", "} -1", "line 4"),
        ("} 600", "} 901", "never fall"),
        ("le=\"0.002\"} 600", "le=\"0.0", "line 4"),
        ("le=\"0.002\"} 600", "le=\"soon\"} 600", "line 4"),
        ("} 1.5", "} 150", "the buckets hold from 1.2s to 2.4s"),
        ("_sum", "_other", "lacks its _sum"),
        ("+Inf", "100", "+Inf bucket"),
        ("timeshare_job", "other", "no job has done any work"),
        ("timeshare_", "other_", "/metrics"),
    ] {
        assert_refused(scenario(METRICS.replace(from, to), None), &["metrics.txt", problem]);
    }
    assert_refused(scenario(METRICS.repeat(2), None), &["line 24", "twice"]);
}

#[test]
fn sizes_that_came_out_as_a_summary_are_refused_with_the_remedy() {
    let page = METRICS.replace("_bucket", "").replace("le=", "quantile=");
    assert_refused(scenario(page, None), &["summary", "buckets()"]);
}

#[test]
fn only_an_earlier_builds_load_is_in_doubt() {
    let doubts = |page| scenario(page, None).unwrap().notes().concat().contains("too low");
    let current = format!("{METRICS}timeshare_handoffs_total{{scheduler=\"web\"}} 0\n");
    assert_eq!((doubts(METRICS), doubts(&current)), (true, false));
}
