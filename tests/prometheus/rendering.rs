//! The page that needs no recorder.

use futures::executor::block_on;
use timeshare::Scheduler;
use timeshare::prometheus::render;

use crate::support::*;

fn named(name: &str) -> Scheduler {
    Scheduler::builder().name(name).workers(1).build().unwrap()
}

#[test]
fn counters_start_at_zero_and_a_job_shows_as_soon_as_it_ends() {
    let scheduler = named("web");
    assert_counters_at_zero(&render([&scheduler]), "web", 1);
    block_on(scheduler.spawn(async {})).unwrap();
    let page = render([&scheduler]);
    for series in ["jobs_finished_total", "sojourn_seconds_count", "job_size_seconds_count"] {
        assert_eq!(values(&page, &format!("timeshare_{series}")), [1.0], "{series}");
    }
}

#[test]
fn several_schedulers_share_each_heading_and_never_a_name() {
    let page = render(&["a", "a-2", "a", "b"].map(named));
    let lines: Vec<_> = page.lines().skip_while(|line| !line.contains("_workers")).collect();
    assert_eq!(
        lines[1..],
        [
            "# TYPE timeshare_workers gauge",
            "timeshare_workers{scheduler=\"a\"} 1",
            "timeshare_workers{scheduler=\"a-2\"} 1",
            "timeshare_workers{scheduler=\"a-3\"} 1",
            "timeshare_workers{scheduler=\"b\"} 1",
        ]
    );
}

#[test]
fn no_schedulers_make_an_empty_page() {
    assert_eq!(render([]), "");
}
