//! Starting an exporter, or using the host's.

use std::net::{TcpListener, TcpStream};

use futures::executor::block_on;
use metrics_exporter_prometheus::{Matcher, PrometheusBuilder};
use timeshare::prometheus::{ExporterError, buckets, serve, serve_on};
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
        assert!([10.0, 11.0].contains(&finished), "{page}");
        assert_eq!(total(&page, "timeshare_sojourn_seconds_count{"), finished);
        assert_eq!(values(&page, "timeshare_workers{"), [1.0]);
        assert!(
            page.contains("# HELP timeshare_sojourn_seconds ") && page.contains("le=\"0.00002\"")
        );
        assert_eq!(values(&page, "host_seconds_bucket"), [1.0, 1.0]);
    });
}
