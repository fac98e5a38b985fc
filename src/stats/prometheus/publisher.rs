//! From a scheduler's cumulative snapshots to the facade's increments and samples.

use std::fmt::Write;
use std::sync::Arc;

use metrics::{Gauge, Key, Label, Level, Metadata, Recorder};

use super::catalogue::{self as metric, Metric};
use crate::stats::distribution::RATIO_SCALE;
use crate::stats::{BinStats, ClassStats, Distribution, Snapshot};

const NANOS_PER_SECOND: f64 = 1e9;
static METADATA: Metadata<'static> = Metadata::new("timeshare", Level::INFO, Some(module_path!()));

/// Publishes what each snapshot adds to the one before.
#[derive(Default)]
pub(crate) struct Publisher {
    last: Option<Snapshot>,
}

impl Publisher {
    /// No handle is kept: one from before the recorder was installed would stay a no-op, and one
    /// that the recorder has let expire would be orphaned.
    pub fn publish(&mut self, now: &Snapshot) {
        let last = self.last.replace(now.clone());
        metrics::with_recorder(|recorder| {
            let all = Series { recorder, labels: Vec::new() };
            publish_scheduler(&all.with("scheduler", now.name()), now, last.as_ref());
        });
    }
}

fn publish_scheduler(series: &Series, now: &Snapshot, last: Option<&Snapshot>) {
    series.gauge(metric::WORKERS).set(now.workers() as f64);
    series.gauge(metric::UPTIME).set(now.uptime());
    series.count(metric::PREEMPTIONS, now.preemptions(), last.map_or(0, Snapshot::preemptions));
    for (index, level) in now.levels().iter().enumerate() {
        let before = last.and_then(|last| last.levels().get(index)).copied().unwrap_or_default();
        let series = series.with("level", &index.to_string());
        series.gauge(metric::READY).set(level.ready as f64);
        series.gauge(metric::BUSY).increment(level.busy.saturating_sub(before.busy));
    }
    let unused = ClassStats::default();
    for (index, class) in now.classes().iter().enumerate() {
        let before = last.map_or(&unused, |last| &last.classes()[index]);
        publish_class(&series.with("class", class.name()), class, before);
    }
}

fn publish_class(series: &Series, now: &ClassStats, last: &ClassStats) {
    for bin in now.bins() {
        let before = last.bins().iter().find(|before| before.index == bin.index);
        publish_bin(series, bin, before);
    }
    series.gauge(metric::CLASS_WEIGHT).set(now.weight());
    let (now, last) = (now.counts(), last.counts());
    series.gauge(metric::ALIVE).set(now.alive as f64);
    series.count(metric::CANCELLED, now.cancelled, last.cancelled);
    series.count(metric::PANICKED, now.panicked, last.panicked);
    series.count(metric::REJECTED, now.rejected, last.rejected);
    series.count(metric::STALLS, now.stalls, last.stalls);
    series.count(metric::FINISHED, now.finished, last.finished);
}

fn publish_bin(class: &Series, bin: &BinStats, last: Option<&BinStats>) {
    let (now, last) = (bin.timings(), last.map(BinStats::timings));
    if last.is_some_and(|last| last.count() == now.count()) {
        return;
    }
    let limit = bin.up_to().map(|size| (size.as_nanos() as f64 / NANOS_PER_SECOND).to_string());
    let sized = class.with("size", limit.as_deref().unwrap_or("+Inf"));
    class.sample(metric::JOB_SIZE, NANOS_PER_SECOND, now.running(), last.map(|l| l.running()));
    sized.sample(metric::SOJOURN, NANOS_PER_SECOND, now.sojourn(), last.map(|l| l.sojourn()));
    sized.sample(metric::SLOWDOWN, RATIO_SCALE, now.slowdown(), last.map(|l| l.slowdown()));
}

/// The series that have one set of labels.
struct Series<'a> {
    recorder: &'a dyn Recorder,
    labels: Vec<Label>,
}

impl Series<'_> {
    fn with(&self, name: &'static str, value: &str) -> Self {
        let label = Label::new(name, Arc::<str>::from(encode(value)));
        Self { labels: self.labels.iter().cloned().chain([label]).collect(), ..*self }
    }

    fn key(&self, metric: &Metric) -> Key {
        Key::from_parts(metric.name, self.labels.clone())
    }

    fn gauge(&self, metric: Metric) -> Gauge {
        self.recorder.describe_gauge(metric.name.into(), None, metric.help.into());
        self.recorder.register_gauge(&self.key(&metric), &METADATA)
    }

    /// Adding zero makes the series exist, so that `increase` sees its first event.
    fn count(&self, metric: Metric, now: u64, last: u64) {
        self.recorder.describe_counter(metric.name.into(), None, metric.help.into());
        self.recorder.register_counter(&self.key(&metric), &METADATA).increment(now - last);
    }

    fn sample<T>(
        &self,
        metric: Metric,
        scale: f64,
        now: &Distribution<T>,
        last: Option<&Distribution<T>>,
    ) {
        self.recorder.describe_histogram(metric.name.into(), None, metric.help.into());
        let histogram = self.recorder.register_histogram(&self.key(&metric), &METADATA);
        // Both rise, and every earlier value is still there.
        let mut earlier = last.into_iter().flat_map(Distribution::recorded).peekable();
        for (value, count) in now.recorded() {
            let published = earlier.next_if(|&(seen, _)| seen == value).map_or(0, |(_, n)| n);
            if count > published {
                histogram.record_many(value as f64 / scale, (count - published) as usize);
            }
        }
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
