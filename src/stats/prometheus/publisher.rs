//! From a scheduler's cumulative snapshots to the facade's increments and samples.

use std::ptr;
use std::sync::{Arc, Weak};

use crate::lock::Mutex;
use metrics::{Key, Level, Metadata, Recorder};

use super::series::{self, Series, Value};
use crate::stats::Snapshot;

/// A recorder that comes late is given the scheduler's whole past only up to this many jobs. The
/// facade takes samples one by one, and the exporter holds 48 bytes for each job until its upkeep.
const MOST_JOBS_TO_CATCH_UP: u64 = 100_000;
static METADATA: Metadata<'static> = Metadata::new("timeshare", Level::INFO, Some(module_path!()));
static PUBLISHERS: Mutex<Vec<Weak<Mutex<Published>>>> = Mutex::new(Vec::new());

/// Publishes what each snapshot adds to the one before.
///
/// All the figures that one recorder gets count from the same moment, the uptime included, so a
/// ratio of any two is true.
pub(crate) struct Publisher(Arc<Mutex<Published>>);

#[derive(Default)]
struct Published {
    last: Option<Snapshot>,
    /// The address of the recorder that was given `last`. The facade does not say whether one is
    /// installed, but until then it gives a stand-in, which has another address.
    recorder: usize,
}

impl Publisher {
    pub fn new() -> Self {
        let (published, mut all) = (Arc::default(), PUBLISHERS.lock());
        all.retain(|publisher| publisher.strong_count() > 0);
        all.push(Arc::downgrade(&published));
        Self(published)
    }

    pub fn publish(&self, now: &Snapshot) {
        self.0.lock().publish(now.clone());
    }
}

/// Tells a recorder that has just been installed of every scheduler, even one that is idle.
pub(super) fn publish_again() {
    let all: Vec<_> = PUBLISHERS.lock().iter().filter_map(Weak::upgrade).collect();
    for published in all {
        let mut published = published.lock();
        if let Some(last) = published.last.clone() {
            published.publish(last);
        }
    }
}

impl Published {
    fn publish(&mut self, now: Snapshot) {
        let last = self.last.take();
        let now = self.last.insert(now);
        metrics::with_recorder(|recorder| {
            let address = ptr::from_ref(recorder).addr();
            let is_new = std::mem::replace(&mut self.recorder, address) != address;
            let catches_up = is_new && now.counts().finished <= MOST_JOBS_TO_CATCH_UP;
            let last = last.as_ref().filter(|_| !catches_up);
            for series in series::between(last, now, now.name()) {
                record(recorder, series);
            }
            // One scheduler at a time, or an older reading could replace a newer, and look like a restart.
            let _alone = PUBLISHERS.lock();
            series::of_process().into_iter().for_each(|series| record(recorder, series));
        });
    }
}

/// No handle is kept: one that the recorder has let expire would be orphaned.
fn record(recorder: &dyn Recorder, Series { metric, labels, value }: Series) {
    let key = Key::from_parts(metric.name, labels);
    let gauge = || {
        recorder.describe_gauge(metric.name.into(), None, metric.help.into());
        recorder.register_gauge(&key, &METADATA)
    };
    match value {
        Value::Gauge(value) => gauge().set(value),
        Value::RisingGauge(gained) => gauge().increment(gained),
        Value::Counter(gained) => {
            recorder.describe_counter(metric.name.into(), None, metric.help.into());
            recorder.register_counter(&key, &METADATA).increment(gained);
        }
        Value::Histogram(samples) => {
            recorder.describe_histogram(metric.name.into(), None, metric.help.into());
            let histogram = recorder.register_histogram(&key, &METADATA);
            for (value, count) in samples {
                histogram.record_many(value, count as usize);
            }
        }
    }
}
