//! Any histogram of durations in a scrape, summed over its labels.

use std::collections::{BTreeMap, BTreeSet};

use super::each_line;
use super::histogram::Histogram;
use super::sample::Sample;
use crate::policy::duration::MAX_SECONDS;
use crate::workload::error::{in_range, listed, quoted, suggestion};
use crate::workload::input::{Lines, trim};
use crate::workload::scenario::Scraped;
use crate::workload::trace::{measure_in, unit_in};
use crate::workload::{
    Scenario, ScenarioBuilder, SizeMeasure, Sizes, UnitSource, WorkloadError, format_duration,
};

const MAX_SERIES: usize = 100_000;
/// How many other histograms are remembered, to suggest in place of one that is absent.
const MAX_OTHERS: usize = 1000;

pub(super) fn read(
    mut lines: Lines,
    metric: &str,
    unit: Option<f64>,
) -> Result<ScenarioBuilder, WorkloadError> {
    let metric = trim(metric).strip_suffix("_bucket").unwrap_or(trim(metric));
    let (unit, unit_source, source) = find_unit(metric, unit).map_err(WorkloadError::setting)?;
    let [bucket, sum] = ["_bucket", "_sum"].map(|end| format!("{metric}{end}"));
    let (mut series, mut others) = (BTreeMap::<String, Histogram>::new(), BTreeSet::new());
    each_line(&mut lines, |line| {
        let Some(sample) = Sample::parse(line, &[&bucket, &sum])? else {
            let other = Sample::metric_of(line).strip_suffix("_bucket");
            others.extend(other.filter(|_| others.len() < MAX_OTHERS).map(str::to_owned));
            return Ok(());
        };
        series.entry(sample.labels_but("le")).or_default().record(&sample, MAX_SECONDS / unit)?;
        if series.len() > MAX_SERIES {
            return Err(format!("there are over {MAX_SERIES} series; keep fewer of its lines"));
        }
        Ok(())
    })?;
    let refuse = |problem: String| WorkloadError::in_file(lines.name(), problem);
    if series.is_empty() {
        return Err(refuse(explain_absence(metric, &others.into_iter().collect::<Vec<_>>())));
    } else if series.values().all(Histogram::is_summary) {
        return Err(refuse(format!(
            "{} has no buckets: it is a summary, whose few quantiles do not tell the sizes; export \
             it as a histogram, or use a log with `Trace::open`",
            quoted(metric)
        )));
    }
    let count = series.len();
    let (jobs, sizes) = sum_up(series, unit).map_err(refuse)?;
    let note = format!(
        "The sizes are those of {jobs} jobs in {}, summed over {count} series, in units of {} \
         ({source}).",
        quoted(metric),
        format_duration(unit),
    );
    // Nearly every histogram of a service's requests is of their latency.
    let measure = measure_in(metric).unwrap_or(SizeMeasure::Latency);
    let scraped = Scraped { notes: vec![note], load: None, measure, unit_source };
    Ok(Scenario::builder().sizes(sizes).scraped(scraped))
}

/// In seconds, with words for what told it.
fn find_unit(metric: &str, given: Option<f64>) -> Result<(f64, UnitSource, &'static str), String> {
    match (given, unit_in(metric)) {
        (Some(unit), _) => {
            Ok((in_range("size unit", unit, 1e-18..=MAX_SECONDS)?, UnitSource::Given, "as given"))
        }
        (None, Some(unit)) => Ok((unit.to_f64(), UnitSource::Name, "from its name")),
        (None, None) if metric.ends_with("_bytes") => Err(format!(
            "{} counts bytes; give `Scrape::open_histogram` a histogram of durations, or `size_unit` the time \
             that a byte takes",
            quoted(metric)
        )),
        (None, None) => Ok((1.0, UnitSource::Assumed, "assumed; see `size_unit`")),
    }
}

/// Counts can be added only between series that have the same bounds.
fn sum_up(series: BTreeMap<String, Histogram>, unit: f64) -> Result<(f64, Sizes), String> {
    let mut by_bounds = BTreeMap::<Vec<u64>, Histogram>::new();
    for (labels, histogram) in series {
        histogram.check().map_err(|problem| format!("series {}: {problem}", quoted(&labels)))?;
        by_bounds.entry(histogram.bounds()).or_default().add(&histogram, unit);
    }
    let parts = by_bounds.values().filter_map(|histogram| histogram.spread().transpose());
    let parts = parts.collect::<Result<Vec<_>, _>>()?;
    if !parts.iter().any(|(_, sizes)| super::has_work(sizes)) {
        return Err(super::NO_WORK.to_owned());
    }
    Ok((parts.iter().map(|part| part.0).sum(), Sizes::mixture(parts)))
}

fn explain_absence(metric: &str, others: &[String]) -> String {
    let remedy = match others {
        [] => "save the service's /metrics page as text".to_owned(),
        _ => format!(
            "{}give `Scrape::open_histogram` one of {}",
            suggestion(metric, others),
            listed(others)
        ),
    };
    format!("there is no histogram {}; {remedy}", quoted(metric))
}
