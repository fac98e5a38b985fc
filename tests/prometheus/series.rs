//! What a scrape says, against the snapshot.

use std::collections::BTreeMap;
use std::future::pending;
use std::sync::{Arc, LazyLock, Mutex, mpsc};
use std::time::Duration;

use futures::executor::block_on;
use timeshare::prometheus::render;
use timeshare::{Builder, Scheduler, Shutdown};

use crate::support::*;

fn named(name: &str) -> Builder {
    LazyLock::force(&EXPORTER);
    Scheduler::builder().name(name).workers(1)
}

fn last_scrape(scheduler: &Scheduler) -> String {
    scheduler.shutdown(Shutdown::Drain).wait();
    scrape(*EXPORTER)
}

#[test]
fn each_job_is_published_once_over_many_rounds() {
    let scheduler = named("rounds").build().unwrap();
    let series = |metric| format!("timeshare_{metric}{{scheduler=\"rounds\"");
    for round in 1..=4 {
        (0..50).for_each(|job| drop(scheduler.spawn(work(job % 5 * 300))));
        let finished = || total(&scrape(*EXPORTER), &series("jobs_finished_total"));
        until(|| finished() == f64::from(50 * round));
    }
    let (page, snapshot) = (last_scrape(&scheduler), scheduler.snapshot());
    let timings = snapshot.timings();
    for (count, sum, mean) in [
        ("sojourn_seconds_count", "sojourn_seconds_sum", timings.sojourn().mean().as_secs_f64()),
        ("job_size_seconds_count", "job_size_seconds_sum", timings.running().mean().as_secs_f64()),
        ("slowdown_ratio_count", "slowdown_ratio_sum", timings.slowdown().mean()),
    ] {
        assert_eq!(total(&page, &series(count)), 200.0, "{count}");
        assert_within_a_percent(total(&page, &series(sum)), 200.0 * mean);
    }
    let busy: Duration = snapshot.levels().iter().map(|level| level.busy).sum();
    assert_within_a_percent(total(&page, &series("busy_seconds")), busy.as_secs_f64());
    assert_eq!(total(&page, &series("preemptions_total")), snapshot.preemptions() as f64);
}

#[test]
fn every_fate_has_its_counter() {
    let builder = named("fates").class("api", 4.0).max_ready(1);
    let scheduler = builder.stall_after(Duration::from_millis(2)).build().unwrap();
    let api = || scheduler.job().class("api");
    let told = |metric| {
        let series = format!("timeshare_{metric}{{scheduler=\"fates\",class=\"api\"}}");
        values(&scrape(*EXPORTER), &series)
    };
    let (release, held) = mpsc::channel::<()>();
    api().spawn(async move { held.recv() });
    (0..2).for_each(|_| drop(api().spawn(async { panic!("on purpose") })));
    (0..3).for_each(|_| api().spawn(pending::<()>()).abort());
    (0..4).for_each(|_| assert!(api().try_spawn(async {}).is_err()));
    until(|| told("stalls_total") == [1.0]);
    until(|| total(&scrape(*EXPORTER), "timeshare_ready_jobs{scheduler=\"fates\"") >= 3.0);
    drop(release);
    scheduler.set_class_weight("api", 0.5).unwrap();
    scheduler.shutdown(Shutdown::Drain).wait();

    let fates = ["finished", "panicked", "cancelled", "rejected"];
    let page = scrape(*EXPORTER);
    let counts = fates
        .map(|fate| total(&page, &format!("timeshare_jobs_{fate}_total{{scheduler=\"fates\"")));
    assert_eq!(counts, [1.0, 2.0, 3.0, 4.0]);
    assert_eq!([told("class_weight"), told("alive_jobs")], [[0.5], [0.0]]);
}

#[test]
fn handoffs_and_timeouts_have_their_counters() {
    let scheduler = named("overruns").max_handoffs(1).build().unwrap();
    let (release, held) = mpsc::channel::<()>();
    let held = Arc::new(Mutex::new(held));
    // The first is handed off, and the second keeps the worker while the others run out of time.
    for _ in 0..2 {
        let held = Arc::clone(&held);
        scheduler.spawn(async move { held.lock().unwrap().recv() });
    }
    scheduler.spawn(async {});
    until(|| scheduler.snapshot().counts().handoffs_refused == 1);
    (0..3).for_each(|_| drop(scheduler.job().timeout(Duration::ZERO).spawn(pending::<()>())));
    drop(release);

    let (page, counts) = (last_scrape(&scheduler), scheduler.snapshot().counts());
    let told =
        |name| total(&page, &format!("timeshare_{name}_total{{scheduler=\"overruns\"")) as u64;
    assert!(counts.handoffs > 0);
    assert_eq!(
        ["handoffs", "handoffs_refused"].map(told),
        [counts.handoffs, counts.handoffs_refused]
    );
    assert_eq!(["jobs_timed_out", "jobs_shed", "jobs_cancelled"].map(told), [3, 0, 3]);
}

/// The formula in docs/observing.md.
#[test]
fn the_number_of_series_is_as_documented() {
    let builder = named("count").policy("tlps:1ms".parse().unwrap());
    let scheduler = builder.class("idle", 1.0).build().unwrap();
    for micros in [0, 400, 4000] {
        block_on(scheduler.spawn(work(micros))).unwrap();
    }
    let page = last_scrape(&scheduler);
    let (levels, classes, used_classes) = (2, 2, 1);
    let bins = scheduler.snapshot().classes()[0].bins().len();
    let series = page.lines().filter(|line| line.contains("scheduler=\"count\"")).count();
    assert_eq!(series, 8 + 2 * levels + 12 * classes + 108 * used_classes + 48 * bins);
}

#[cfg(feature = "analysis")]
#[test]
fn a_scrape_reads_back_as_a_scenario_whatever_the_names() {
    let name = "read \"back\"\\";
    let classes = || ODD_NAMES.into_iter().zip(1_u32..);
    let declare = |builder: Builder, (class, nth)| builder.class(class, f64::from(nth));
    let scheduler = classes().fold(named(name).workers(2), declare).build().unwrap();
    for (class, nth) in classes() {
        (0..nth).for_each(|_| drop(scheduler.job().class(class).spawn(work(300))));
    }
    let (page, snapshot) = (last_scrape(&scheduler), scheduler.snapshot());

    let scrape = timeshare::workload::Scrape::from_reader(page.as_bytes(), "scrape").unwrap();
    let scenario = scrape.to_builder(Some(name)).unwrap().build().unwrap();
    assert_eq!((scenario.classes().len(), scenario.workers()), (ODD_NAMES.len(), 2));
    let jobs = snapshot.counts().finished as f64;
    for class in scenario.classes() {
        let measured = snapshot.class(class.name()).unwrap();
        assert_eq!(class.weight(), measured.weight());
        assert_within_a_percent(class.share(), measured.counts().finished as f64 / jobs);
        let mean_size = measured.timings().running().mean();
        assert_within_a_percent(class.sizes().mean(), mean_size.as_secs_f64());
    }
    // The snapshot is later than the scrape, so the same work is a lower load there.
    let work = jobs * snapshot.timings().running().mean().as_secs_f64();
    let least = 0.99 * work / (2.0 * snapshot.uptime().as_secs_f64());
    assert!((least..1.01).contains(&scrape.load(Some(name)).unwrap().unwrap()));
}

#[test]
fn jobs_and_rejections_are_published_whatever_the_stall_watch_does() {
    let scheduler = named("unwatched").stall_after(Duration::from_secs(3600)).build().unwrap();
    let published = |fate: &str| {
        let series = format!("timeshare_jobs_{fate}_total{{scheduler=\"unwatched\"");
        total(&scrape(*EXPORTER), &series) == 1.0
    };
    assert!(scheduler.job().class("undeclared").try_spawn(async {}).is_err());
    until(|| published("rejected"));
    scheduler.spawn(async {});
    until(|| published("finished"));
}

#[test]
fn the_rendered_page_is_the_recorders() {
    let builder = ODD_NAMES.iter().fold(named("both"), |builder, &class| builder.class(class, 2.0));
    let scheduler = builder.build().unwrap();
    for (job, class) in ODD_NAMES.iter().cycle().take(60).enumerate() {
        scheduler.job().class(class).spawn(work(job as u64 % 5 * 300));
    }
    let samples = |page: String| -> BTreeMap<String, f64> {
        let ours = page.lines().filter(|line| line.contains("scheduler=\"both\""));
        let pairs = ours.map(|line| line.rsplit_once(' ').unwrap());
        pairs.map(|(series, value)| (series.to_owned(), value.parse().unwrap())).collect()
    };
    let (recorded, rendered) = (samples(last_scrape(&scheduler)), samples(render([&scheduler])));
    assert!(recorded.len() > 1000 && recorded.keys().eq(rendered.keys()));
    for (series, value) in recorded.iter().filter(|(series, _)| !series.contains("uptime")) {
        assert!((rendered[series] - value).abs() <= value * 1e-9, "{series}");
    }
}

#[test]
fn the_quota_and_the_time_throttled_are_published() {
    let root = tempfile::tempdir().unwrap();
    let write = |file, text| std::fs::write(root.path().join(file), text).unwrap();
    std::fs::create_dir_all(root.path().join("proc/self")).unwrap();
    write("proc/self/cgroup", "0::/");
    write("proc/self/mountinfo", "1 1 0:1 / / rw - cgroup2 none rw");
    write("cpu.max", "50000 100000");
    write("cpu.stat", "throttled_usec 1000000");
    let (address, scheduler) =
        (*EXPORTER, named("quota").read_quota_under(root.path()).build().unwrap());
    let series = |name| values(&scrape(address), &format!("timeshare_{name}{{scheduler=\"quota\""));
    assert_eq!(
        ["quota_cores", "throttled_seconds", "paced_seconds"].map(series),
        [[0.5], [0.0], [0.0]]
    );

    write("new", "throttled_usec 1250000");
    std::fs::rename(root.path().join("new"), root.path().join("cpu.stat")).unwrap();
    until(|| {
        scheduler.spawn(async {});
        series("throttled_seconds") == [0.25]
    });
}

#[cfg(feature = "tower")]
#[test]
fn inline_requests_are_published_though_the_workers_sleep() {
    use tower::{Layer, ServiceExt};

    let layer = timeshare::layer::TimeshareLayer::new(named("inline").build().unwrap());
    let handler = tower::service_fn(async |_| Ok::<_, ()>(http::Response::new(String::new())));
    let service = layer.inline(|_| true).layer(handler);
    for sent in [1.0, 2.0, 3.0] {
        block_on(service.clone().oneshot(http::Request::new(()))).unwrap();
        let series = "timeshare_sojourn_seconds_count{scheduler=\"inline\"";
        until(|| total(&scrape(*EXPORTER), series) == sent);
    }
}
