//! The hook that hears of each job's end, and the job log.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use opentelemetry::KeyValue;
use opentelemetry::metrics::MeterProvider;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::metrics::data::{AggregatedMetrics, MetricData, ResourceMetrics};
use opentelemetry_sdk::metrics::exporter::PushMetricExporter;
use opentelemetry_sdk::metrics::{SdkMeterProvider, Temporality};
use timeshare::stats::{JobEnd, Outcome};
use timeshare::{Builder, Policy, Scheduler, Shutdown};

use crate::support::*;

/// More than a listener can have queued and in hand.
const FLOOD: u64 = 2 * 65_536 + 1000;

/// The receiver gets what `read` makes of each job's end.
fn heard<T: Send + 'static>(
    builder: Builder,
    read: fn(&JobEnd) -> T,
) -> (Scheduler, impl Fn() -> T + use<T>) {
    let (sender, receiver) = mpsc::channel();
    let scheduler = builder.on_job_end(move |job| _ = sender.send(read(job))).build().unwrap();
    (scheduler, move || receiver.recv_timeout(PATIENCE).unwrap())
}

async fn flood(scheduler: &Scheduler) {
    for _ in 1..FLOOD {
        scheduler.spawn(async {});
    }
    scheduler.spawn(async {}).await.unwrap();
}

#[test]
fn the_hook_hears_of_every_outcome_off_the_workers() {
    run(async {
        let (scheduler, next) = heard(with_policy("ps").class("api", 2.0), |job| {
            format!("{} {} on {}", job.class, job.outcome, thread::current().name().unwrap())
        });
        scheduler.job().class("api").spawn(async {}).await.unwrap();
        assert_eq!(next(), "api finished on timeshare-hook");
        scheduler.spawn(async { panic!("on purpose") }).await.unwrap_err();
        assert_eq!(next(), "default panicked on timeshare-hook");
        scheduler.job().timeout(MS).spawn(forever()).await.unwrap_err();
        assert_eq!(next(), "default timed_out on timeshare-hook");
        parked(&scheduler, std::future::pending::<()>()).await.abort();
        assert_eq!(next(), "default cancelled on timeshare-hook");
        scheduler.spawn(forever());
        scheduler.shutdown(Shutdown::Cancel).await;
        assert_eq!(next(), "default cancelled on timeshare-hook");
    });
}

#[test]
fn a_jobs_time_is_split_into_running_queued_and_parked() {
    run(async {
        let read = |job: &JobEnd| [job.arrival, job.running, job.queued, job.parked];
        let (scheduler, next) = heard(with_policy("fcfs"), read);
        thread::sleep(2 * MS);
        let (wake, woken) = tokio::sync::oneshot::channel::<()>();
        let job = parked(&scheduler, async { (woken.await, work_until_age(4 * MS).await) }).await;
        let held = hold(&scheduler).await;
        thread::sleep(6 * MS);
        drop(wake);
        thread::sleep(8 * MS);
        drop(held);
        _ = job.await.unwrap();
        let ([later, ..], times) = (next(), next());
        assert!(times.iter().zip([1, 4, 7, 5]).all(|(&time, ms)| time >= ms * MS), "{times:?}");
        assert!(times[0] < later);
        assert!(times.iter().sum::<Duration>() < scheduler.snapshot().uptime() + MS);
    });
}

#[test]
fn the_hook_hears_that_a_job_was_handed_off() {
    run(async {
        let builder = with_policy("ps").max_handoffs(1).class("held", 1.0);
        let (scheduler, next) = heard(builder, |job| (job.class == "held", job.handed_off));
        let (release, released) = mpsc::channel::<()>();
        let (started, has_started) = tokio::sync::oneshot::channel();
        scheduler.job().class("held").spawn(async move {
            _ = (started.send(()), released.recv());
            timeshare::yield_now().await;
        });
        has_started.await.unwrap();
        scheduler.spawn(async {}).await.unwrap();
        drop(release);
        assert_eq!([next(), next()], [(false, false), (true, true)]);
    });
}

#[test]
fn a_stuck_hook_costs_counted_drops_and_holds_up_neither_jobs_nor_shutdown() {
    run(async {
        let (gate, calls) = (Arc::new(tokio::sync::Mutex::new(())), Counter::default());
        let closed = gate.lock().await;
        let (own_gate, own_calls) = (Arc::clone(&gate), calls.clone());
        let hook = move |_: &JobEnd| _ = (own_gate.blocking_lock(), own_calls.add());
        let scheduler = with_policy("fcfs").on_job_end(hook).build().unwrap();
        flood(&scheduler).await;
        scheduler.shutdown(Shutdown::Drain).await;

        let counts = scheduler.snapshot().counts();
        assert!(counts.finished == FLOOD && counts.events_dropped >= 1000, "{counts:?}");
        drop(closed);
        until(|| calls.get() as u64 + counts.events_dropped == FLOOD).await;
    });
}

#[test]
fn a_hook_that_panics_hears_of_the_next_job() {
    let read = |job: &JobEnd| assert_eq!(job.class, "api", "on purpose");
    let (scheduler, next) = heard(with_policy("fcfs").class("api", 1.0), read);
    scheduler.spawn(async {});
    scheduler.job().class("api").spawn(async {});
    next();
}

/// Sends each point of each histogram: its attributes, its count and its sum.
struct Points(mpsc::Sender<(Vec<KeyValue>, u64, f64)>);

impl PushMetricExporter for Points {
    async fn export(&self, metrics: &ResourceMetrics) -> OTelSdkResult {
        for metric in metrics.scope_metrics().flat_map(|scope| scope.metrics()) {
            let AggregatedMetrics::F64(MetricData::Histogram(histogram)) = metric.data() else {
                continue;
            };
            for point in histogram.data_points() {
                _ = self.0.send((
                    point.attributes().cloned().collect(),
                    point.count(),
                    point.sum(),
                ));
            }
        }
        Ok(())
    }

    fn force_flush(&self) -> OTelSdkResult {
        Ok(())
    }

    fn shutdown_with_timeout(&self, _: Duration) -> OTelSdkResult {
        Ok(())
    }

    fn temporality(&self) -> Temporality {
        Temporality::Cumulative
    }
}

#[test]
fn the_hook_feeds_an_opentelemetry_histogram() {
    let (sender, points) = mpsc::channel();
    let provider = SdkMeterProvider::builder().with_periodic_exporter(Points(sender)).build();
    let sojourn = provider.meter("test").f64_histogram("timeshare.job.sojourn").build();
    let (recorded, are_recorded) = mpsc::channel();
    let hook = move |job: &JobEnd| {
        sojourn
            .record(job.sojourn().as_secs_f64(), &[KeyValue::new("outcome", job.outcome.as_str())]);
        _ = recorded.send(());
    };
    let scheduler = with_policy("ps").on_job_end(hook).build().unwrap();
    (0..20).for_each(|_| _ = scheduler.spawn(work_until_age(MS)));
    (0..20).for_each(|_| are_recorded.recv_timeout(PATIENCE).unwrap());

    provider.force_flush().unwrap();
    let (attributes, count, sum) = points.recv_timeout(PATIENCE).unwrap();
    assert_eq!(
        (attributes, count),
        (vec![KeyValue::new("outcome", Outcome::Finished.as_str())], 20)
    );
    let mean = scheduler.snapshot().timings().sojourn().mean().as_secs_f64();
    assert!((sum / 20.0 - mean).abs() < 1e-9, "{sum} and {mean}");
}

/// A file in memory, which takes no write while it is locked.
#[derive(Clone, Default)]
struct File(Arc<Mutex<Vec<u8>>>);

impl File {
    fn lines(&self) -> Vec<String> {
        str::from_utf8(&self.0.lock().unwrap()).unwrap().lines().map(String::from).collect()
    }
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_log_has_the_settings_and_ends_at_its_bound() {
    run(async {
        let scheduler = with_policy("mldps:9,1ms,1").class("=a,b", 2.5).build().unwrap();
        scheduler.spawn(async {}).await.unwrap();
        let file = File::default();
        let log = scheduler.log_jobs(file.clone(), 3).unwrap();
        for _ in 0..5 {
            scheduler.job().class("=a,b").spawn(async {}).await.unwrap();
        }
        until(|| log.is_finished()).await;
        assert_eq!(log.finish().unwrap(), 3);

        let lines = file.lines();
        let top = ["# version,2", "# policy,\"mldps:9,1ms,1\"", "# workers,1", "# quantum,100us"];
        assert_eq!((&lines[..4], lines.len()), (&top.map(String::from)[..], 8));
        for row in &lines[5..] {
            assert!(row.contains(",\"'=a,b\",") && row.ends_with(",0,0,2.5,finished"), "{row}");
        }
        assert_eq!(scheduler.snapshot().counts().events_dropped, 0);
    });
}

#[test]
fn a_log_ends_when_a_setting_changes_and_at_shutdown() {
    let changes: [fn(&Scheduler); 3] = [
        |scheduler| scheduler.set_policy(Policy::fb()),
        |scheduler| scheduler.set_class_weight("default", 2.0).unwrap(),
        |scheduler| scheduler.shutdown(Shutdown::Drain).wait(),
    ];
    for change in changes {
        let scheduler = one_worker("ps");
        let log = scheduler.log_jobs(io::sink(), 100).unwrap();
        scheduler.set_policy(Policy::ps());
        scheduler.set_class_weight("default", 1.0).unwrap();
        run(scheduler.spawn(async {})).unwrap();
        change(&scheduler);
        _ = run(scheduler.spawn(async {}));
        run(until(|| log.is_finished()));
        assert_eq!(log.finish().unwrap(), 1);
    }
}

#[test]
fn a_log_that_cannot_keep_up_ends_and_says_so() {
    let (scheduler, file) = (one_worker("fcfs"), File::default());
    let log = scheduler.log_jobs(file.clone(), u64::MAX).unwrap();
    let stuck = file.0.lock().unwrap();
    run(flood(&scheduler));
    drop(stuck);
    let error = log.finish().unwrap_err().to_string();
    assert!(error.contains(&format!("stops after {};", file.lines().len() - 5)), "{error}");
}

#[test]
fn a_full_disk_is_reported_at_once_or_at_the_end() {
    let scheduler = one_worker("ps");
    assert!(scheduler.log_jobs(io::Cursor::new([0; 10]), 100).is_err());
    let log = scheduler.log_jobs(io::Cursor::new([0; 200]), 100).unwrap();
    (0..10).for_each(|_| run(scheduler.spawn(async {})).unwrap());
    assert_eq!(log.finish().unwrap_err().kind(), io::ErrorKind::WriteZero);
}
