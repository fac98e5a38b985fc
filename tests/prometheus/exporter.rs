//! Starting an exporter, or using the host's.

use std::net::{TcpListener, TcpStream};

use futures::executor::block_on;
use metrics_exporter_prometheus::{Matcher, PrometheusBuilder};
use timeshare::prometheus::{ExporterError, buckets, serve, serve_on};
use timeshare::stats::Snapshot;
use timeshare::{Scheduler, Shutdown};

use crate::support::*;

#[test]
fn it_listens_on_loopback_and_an_idle_client_holds_nobody_up() {
    assert!(EXPORTER.ip().is_loopback());
    let _idle = TcpStream::connect(*EXPORTER).unwrap();
    let (head, _) = http_get(*EXPORTER, "/metrics");
    assert!(head.contains("200 OK") && head.contains("version=0.0.4; charset=utf-8"), "{head}");
    assert!(http_get(*EXPORTER, "/favicon.ico").0.contains("404"));
}

#[test]
fn a_busy_port_is_refused_and_another_can_be_tried() {
    in_own_process("exporter::a_busy_port_is_refused_and_another_can_be_tried", || {
        let taken = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = taken.local_addr().unwrap();
        let error = serve_on(address).unwrap_err();
        assert!(matches!(error, ExporterError::PortInUse { .. }), "{error:?}");
        assert!(error.to_string().contains(&format!("{address}: the port is in use")), "{error}");
        serve(0).unwrap();
        assert!(matches!(serve(0), Err(ExporterError::RecorderInstalled)));
    });
}

#[test]
fn it_outlives_the_runtime_that_started_it() {
    in_own_process("exporter::it_outlives_the_runtime_that_started_it", || {
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let address = runtime.block_on(async { serve(0) }).unwrap();
        drop(runtime);
        metrics::counter!("host_events_total").increment(3);
        assert_eq!(values(&scrape(address), "host_events_total"), [3.0]);
    });
}

#[test]
fn the_hosts_recorder_may_come_after_the_scheduler() {
    in_own_process("exporter::the_hosts_recorder_may_come_after_the_scheduler", || {
        let scheduler = Scheduler::builder().workers(1).build().unwrap();
        block_on(scheduler.spawn(async {})).unwrap();
        // Lets that job be published to nobody. The checks hold either way.
        std::thread::sleep(std::time::Duration::from_millis(200));

        let builder = PrometheusBuilder::new().set_buckets(&[7.0]).unwrap();
        let builder = buckets().fold(builder, |builder, (name, limits)| {
            builder.set_buckets_for_metric(Matcher::Full(name.into()), &limits).unwrap()
        });
        let recorder = builder.with_recommended_naming(true).install_recorder();
        metrics::histogram!("host_seconds").record(1.0);
        (0..10).for_each(|_| drop(scheduler.spawn(async {})));
        scheduler.shutdown(Shutdown::Drain).wait();

        let page = recorder.unwrap().render();
        let finished = total(&page, "timeshare_jobs_finished_total{");
        assert_eq!(finished, 11.0, "{page}");
        assert_eq!(total(&page, "timeshare_sojourn_seconds_count{"), finished);
        assert_eq!(values(&page, "timeshare_workers{"), [1.0]);
        assert!(
            page.contains("# HELP timeshare_sojourn_seconds ") && page.contains("le=\"0.00002\"")
        );
        assert_eq!(values(&page, "host_seconds_bucket"), [1.0, 1.0]);
    });
}

#[test]
fn counters_are_at_zero_as_soon_as_the_scheduler_is_built() {
    let address = *EXPORTER;
    let _scheduler = Scheduler::builder().name("new").class("api", 2.0).build().unwrap();
    assert_counters_at_zero(&scrape(address), "new", 2);
}

#[test]
fn serving_shows_an_idle_scheduler_at_once() {
    in_own_process("exporter::serving_shows_an_idle_scheduler_at_once", || {
        let _scheduler = Scheduler::builder().build().unwrap();
        assert_counters_at_zero(&scrape(serve(0).unwrap()), "default", 1);
    });
}

#[test]
fn the_hosts_recorder_has_zeros_before_the_first_job() {
    in_own_process("exporter::the_hosts_recorder_has_zeros_before_the_first_job", || {
        let page = PrometheusBuilder::new().install_recorder().unwrap();
        let _scheduler = Scheduler::builder().build().unwrap();
        assert_counters_at_zero(&page.render(), "default", 1);
    });
}

/// Runs `early` jobs and waits, installs the recorder, and runs 20 more. Gives the page, and
/// snapshots from before and after the last time that the scheduler published.
fn install_after(early: usize) -> (String, [Snapshot; 2]) {
    let scheduler = Scheduler::builder().workers(1).build().unwrap();
    (1..early).for_each(|_| drop(scheduler.spawn(async {})));
    block_on(scheduler.spawn(work(100_000))).unwrap();
    // Lets those jobs be published to nobody. The checks hold either way.
    std::thread::sleep(std::time::Duration::from_millis(300));
    let address = serve(0).unwrap();
    (0..20).for_each(|_| block_on(scheduler.spawn(work(500))).unwrap());
    let before = scheduler.snapshot();
    scheduler.shutdown(Shutdown::Drain).wait();
    (scrape(address), [before, scheduler.snapshot()])
}

#[test]
fn a_late_recorder_is_given_the_past_so_that_its_load_is_true() {
    in_own_process("exporter::a_late_recorder_is_given_the_past_so_that_its_load_is_true", || {
        let (page, [before, after]) = install_after(10);
        let work = 30.0 * after.timings().running().mean().as_secs_f64();
        assert_eq!(total(&page, "timeshare_job_size_seconds_count"), 30.0);
        assert_within_a_percent(total(&page, "timeshare_job_size_seconds_sum"), work);
        let uptimes = before.uptime().as_secs_f64()..after.uptime().as_secs_f64();
        assert!(uptimes.contains(&total(&page, "timeshare_uptime_seconds")), "{page}");
        #[cfg(feature = "analysis")]
        {
            let scrape = timeshare::workload::Scrape::from_reader(page.as_bytes(), "page").unwrap();
            let scenario = scrape.to_builder(None).unwrap().build().unwrap();
            let loads = 0.99 * work / uptimes.end..1.01 * work / uptimes.start;
            assert!(loads.contains(&scenario.load()), "{scenario:?}");
            assert!(!scenario.notes().concat().contains("too low"));
        }
    });
}

#[test]
fn a_past_too_long_to_give_is_left_out_of_the_uptime_too() {
    in_own_process("exporter::a_past_too_long_to_give_is_left_out_of_the_uptime_too", || {
        let (page, [_, after]) = install_after(150_000);
        let finished = total(&page, "timeshare_jobs_finished_total");
        assert!((20.0..100_000.0).contains(&finished), "{finished}");
        assert_eq!(total(&page, "timeshare_job_size_seconds_count"), finished);
        let busy: f64 = after.levels().iter().map(|level| level.busy.as_secs_f64()).sum();
        let work_left_out = busy - total(&page, "timeshare_busy_seconds");
        let time_left_out = after.uptime().as_secs_f64() - total(&page, "timeshare_uptime_seconds");
        assert!(
            0.0 < work_left_out && work_left_out < time_left_out,
            "{work_left_out} s of work in {time_left_out} s"
        );
    });
}
