//! The series that a snapshot holds, whichever way they are exported.

use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

use metrics::Label;

use super::catalogue::{self as metric, Metric};
use crate::stats::distribution::RATIO_SCALE;
use crate::stats::{BinStats, ClassStats, Distribution, Snapshot, Timings, process};

const NANOS_PER_SECOND: f64 = 1e9;

pub(super) struct Series {
    pub metric: Metric,
    /// The values need no escaping.
    pub labels: Vec<Label>,
    pub value: Value,
}

pub(super) enum Value {
    /// What a counter has gained.
    Counter(u64),
    /// What a gauge is now.
    Gauge(f64),
    /// What a gauge that only rises has gained.
    RisingGauge(f64),
    /// The values that a histogram has gained, each with how often it was seen.
    Histogram(Vec<(f64, u64)>),
}

/// What happened between `last`, or else the scheduler's start, and `now`.
///
/// Every counter is there even if it gained nothing, so that `increase` sees its first event. A
/// histogram is there only if it gained something, because each is tens of series.
pub(super) fn between(last: Option<&Snapshot>, now: &Snapshot, name: &str) -> Vec<Series> {
    let mut all = Vec::new();
    let mut root = Scope { all: &mut all, labels: Vec::new() };
    add_scheduler(root.with("scheduler", name), last, now);
    all
}

/// The one series that belongs to no scheduler.
pub(super) fn of_process() -> Option<Series> {
    let value = Value::Gauge(process::cpu_time()?.as_secs_f64());
    Some(Series { metric: metric::PROCESS_CPU, labels: Vec::new(), value })
}

fn add_scheduler(mut scope: Scope, last: Option<&Snapshot>, now: &Snapshot) {
    let gained = |count: fn(&Snapshot) -> u64| Value::Counter(count(now) - last.map_or(0, count));
    let time = now.uptime().saturating_sub(last.map(Snapshot::uptime).unwrap_or_default());
    scope.add(metric::WORKERS, Value::Gauge(now.workers() as f64));
    scope.add(metric::LONG_CALLS_RUNNING, Value::Gauge(now.long_calls_running() as f64));
    scope.add(metric::LONG_CALLS_WAITING, Value::Gauge(now.long_calls_waiting() as f64));
    scope.add(metric::UPTIME, Value::RisingGauge(time.as_secs_f64()));
    scope.add(metric::PREEMPTIONS, gained(Snapshot::preemptions));
    let (quota, before) = (now.quota(), last.map(Snapshot::quota).unwrap_or_default());
    let rise = |now: Duration, before| Value::RisingGauge(now.saturating_sub(before).as_secs_f64());
    scope.add(metric::QUOTA, Value::Gauge(quota.cores.unwrap_or(0.0)));
    scope.add(metric::THROTTLED, rise(quota.throttled, before.throttled));
    scope.add(metric::PACED, rise(quota.paced, before.paced));
    for (index, level) in now.levels().iter().enumerate() {
        let before = last.and_then(|last| last.levels().get(index)).copied().unwrap_or_default();
        let busy = level.busy.saturating_sub(before.busy);
        let mut scope = scope.with("level", &index.to_string());
        scope.add(metric::READY, Value::Gauge(level.ready as f64));
        scope.add(metric::BUSY, Value::RisingGauge(busy.as_secs_f64()));
    }
    let unused = ClassStats::default();
    for (index, class) in now.classes().iter().enumerate() {
        let before = last.map_or(&unused, |last| &last.classes()[index]);
        add_class(scope.with("class", class.name()), before, class);
    }
}

/// The histograms come first, so that whoever sees a job counted as finished sees its times too.
fn add_class(mut scope: Scope, last: &ClassStats, now: &ClassStats) {
    let mut sizes = Vec::new();
    for bin in now.bins() {
        let before = last.bins().iter().find(|before| before.index == bin.index);
        let (before, timings) = (before.map(BinStats::timings), bin.timings());
        if before.is_some_and(|before| before.count() == timings.count()) {
            continue;
        }
        sizes.extend(samples(before, timings, Timings::running, NANOS_PER_SECOND));
        let sojourns = samples(before, timings, Timings::sojourn, NANOS_PER_SECOND);
        let slowdowns = samples(before, timings, Timings::slowdown, RATIO_SCALE);
        let limit = bin.up_to().map(|size| (size.as_nanos() as f64 / NANOS_PER_SECOND).to_string());
        let mut scope = scope.with("size", limit.as_deref().unwrap_or("+Inf"));
        scope.add(metric::SOJOURN, Value::Histogram(sojourns));
        scope.add(metric::SLOWDOWN, Value::Histogram(slowdowns));
    }
    if !sizes.is_empty() {
        scope.add(metric::JOB_SIZE, Value::Histogram(sizes));
    }
    scope.add(metric::CLASS_WEIGHT, Value::Gauge(now.weight()));
    scope.add(metric::ALIVE, Value::Gauge(now.counts().alive as f64));
    for (metric, count) in metric::CLASS_COUNTERS {
        scope.add(metric, Value::Counter(count(now.counts()) - count(last.counts())));
    }
}

/// The values of one quantity that are in `now` and not in `last`.
fn samples<T>(
    last: Option<&Timings>,
    now: &Timings,
    quantity: fn(&Timings) -> &Distribution<T>,
    scale: f64,
) -> Vec<(f64, u64)> {
    // Both rise, and every earlier value is still there.
    let mut earlier = last.map(quantity).into_iter().flat_map(Distribution::recorded).peekable();
    let gained = quantity(now).recorded().map(|(value, count)| {
        let before = earlier.next_if(|&(seen, _)| seen == value).map_or(0, |(_, count)| count);
        (value as f64 / scale, count - before)
    });
    gained.filter(|&(_, count)| count > 0).collect()
}

/// Collects the series that have one set of labels.
struct Scope<'a> {
    all: &'a mut Vec<Series>,
    labels: Vec<Label>,
}

impl Scope<'_> {
    fn with(&mut self, name: &'static str, value: &str) -> Scope<'_> {
        let label = Label::new(name, Arc::<str>::from(encode(value)));
        Scope { all: self.all, labels: self.labels.iter().cloned().chain([label]).collect() }
    }

    fn add(&mut self, metric: Metric, value: Value) {
        self.all.push(Series { metric, labels: self.labels.clone(), value });
    }
}

/// Percent-encodes what the text format would have to escape. The exporter's own escaping gives
/// some different names the same label.
fn encode(value: &str) -> String {
    let mut label = String::with_capacity(value.len());
    for character in value.chars() {
        if matches!(character, '%' | '\\' | '"') || character.is_control() {
            for byte in character.encode_utf8(&mut [0; 4]).bytes() {
                _ = write!(label, "%{byte:02X}");
            }
        } else {
            label.push(character);
        }
    }
    label
}
