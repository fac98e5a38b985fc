//! The histograms' bucket limits. Replicas can be summed only while they agree on these.

use super::catalogue::{JOB_SIZE, SLOWDOWN, SOJOURN};

const LONGEST_NANOS: u64 = 100_000_000_000;
/// From 10 µs. There is a set of these for every size bin, so they are few.
const FIRST_SOJOURN_DECADE: [u64; 4] = [10_000, 20_000, 30_000, 50_000];
/// From 1 µs, and about four to an octave: fine enough to tune a policy from.
const FIRST_SIZE_DECADE: [u64; 13] =
    [1000, 1200, 1400, 1700, 2000, 2400, 3000, 3500, 4200, 5000, 6000, 7000, 8500];
/// No slowdown is below 1. Without that limit, `histogram_quantile` would interpolate from 0.
const SLOWDOWNS: [f64; 13] =
    [1.0, 1.1, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0, 300.0, 1000.0, 10_000.0];

/// The name and the bucket limits of each of timeshare's histograms, for a host's own exporter on
/// `metrics` 0.25.
///
/// Without buckets the exporter makes summaries, which cannot be summed across replicas. Serve
/// the exporter's `render`, and call its `run_upkeep` every few seconds.
///
/// ```
/// use metrics_exporter_prometheus::{Matcher, PrometheusBuilder};
/// use timeshare::{Scheduler, Shutdown};
///
/// let mut exporter = PrometheusBuilder::new();
/// for (name, limits) in timeshare::prometheus::buckets() {
///     exporter = exporter.set_buckets_for_metric(Matcher::Full(name.into()), &limits)?;
/// }
/// let page = exporter.install_recorder()?;
///
/// let scheduler = Scheduler::builder().build()?;
/// scheduler.spawn(async {});
/// scheduler.shutdown(Shutdown::Drain).wait();
/// assert!(page.render().contains("# TYPE timeshare_sojourn_seconds histogram"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn buckets() -> impl Iterator<Item = (&'static str, Vec<f64>)> {
    [
        (SOJOURN.name, decades_from(&FIRST_SOJOURN_DECADE)),
        (JOB_SIZE.name, decades_from(&FIRST_SIZE_DECADE)),
        (SLOWDOWN.name, SLOWDOWNS.to_vec()),
    ]
    .into_iter()
}

/// In seconds. Working in whole nanoseconds keeps the `le` labels short.
fn decades_from(first: &[u64]) -> Vec<f64> {
    (0..)
        .flat_map(|decade| first.iter().map(move |limit| limit * 10_u64.pow(decade)))
        .take_while(|&limit| limit <= LONGEST_NANOS)
        .map(|limit| limit as f64 / 1e9)
        .collect()
}
