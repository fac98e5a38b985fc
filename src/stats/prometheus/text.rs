//! Snapshots in Prometheus's text format, with no recorder between.
//!
//! A recorder takes samples one by one, so a private one would have to be kept and fed. This needs
//! no state, and its cost does not grow with the number of jobs.

use std::collections::{BTreeMap, HashSet};
use std::fmt::{Display, Write};

use super::buckets;
use super::series::{self, Series, Value};
use crate::stats::Snapshot;

/// The format wants all the lines of one metric together, under one heading.
pub(crate) fn page(snapshots: impl Iterator<Item = Snapshot>) -> String {
    let limits: BTreeMap<_, _> = buckets().collect();
    let mut families = BTreeMap::new();
    let mut names = HashSet::new();
    let mut process = series::of_process();
    for snapshot in snapshots {
        let name = unique(snapshot.name(), &mut names);
        for series in series::between(None, &snapshot, &name).into_iter().chain(process.take()) {
            let family = families.entry(series.metric.name).or_insert_with(|| heading(&series));
            match &series.value {
                Value::Counter(count) => line(family, &series, "", None, count),
                Value::Gauge(value) | Value::RisingGauge(value) => {
                    line(family, &series, "", None, value);
                }
                Value::Histogram(samples) => {
                    histogram(family, &series, samples, &limits[series.metric.name]);
                }
            }
        }
    }
    families.into_values().collect()
}

/// Prometheus drops a series that comes twice on a page.
fn unique(name: &str, taken: &mut HashSet<String>) -> String {
    let numbered = (2_usize..).map(|number| format!("{name}-{number}"));
    let mut names = [name.to_owned()].into_iter().chain(numbered);
    names.find(|name| taken.insert(name.clone())).expect("there are more numbers than schedulers")
}

fn heading(Series { metric, value, .. }: &Series) -> String {
    let kind = match value {
        Value::Counter(_) => "counter",
        Value::Gauge(_) | Value::RisingGauge(_) => "gauge",
        Value::Histogram(_) => "histogram",
    };
    format!("# HELP {0} {1}\n# TYPE {0} {kind}\n", metric.name, metric.help)
}

fn histogram(text: &mut String, series: &Series, samples: &[(f64, u64)], limits: &[f64]) {
    let (mut counts, mut sum) = (vec![0; limits.len() + 1], 0.0);
    for &(value, count) in samples {
        counts[limits.partition_point(|&limit| limit < value)] += count;
        sum += value * count as f64;
    }
    let mut so_far = 0;
    for (limit, count) in limits.iter().map(f64::to_string).chain(["+Inf".into()]).zip(counts) {
        so_far += count;
        line(text, series, "_bucket", Some(&limit), so_far);
    }
    line(text, series, "_sum", None, sum);
    line(text, series, "_count", None, so_far);
}

fn line(text: &mut String, series: &Series, suffix: &str, le: Option<&str>, value: impl Display) {
    let labels = series.labels.iter().map(|label| (label.key(), label.value()));
    _ = write!(text, "{}{suffix}", series.metric.name);
    for (index, (name, label)) in labels.chain(le.map(|limit| ("le", limit))).enumerate() {
        _ = write!(text, "{}{name}=\"{label}\"", if index == 0 { '{' } else { ',' });
    }
    _ = writeln!(text, "{} {value}", if series.labels.is_empty() { "" } else { "}" });
}
