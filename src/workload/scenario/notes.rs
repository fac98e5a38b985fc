//! What the reader of a result should know about its input, and what is done about ties.

use crate::workload::trace::Ties;
use crate::workload::{SizeMeasure, Sizes, Trace, UnitSource, format_duration};

pub(super) const DEFAULT_LOAD: f64 = 0.7;

/// A tick is coarse if it is this many times a job's size. Below that, jobs of one tick would have
/// been in the queue together anyway.
const COARSE: f64 = 2.0;

/// With this share of its sizes at zero, a log is too coarse for its short jobs.
const MANY_ZEROS: f64 = 0.25;

/// What a scrape told.
#[derive(Debug, Clone)]
pub(in crate::workload) struct Scraped {
    pub notes: Vec<String>,
    pub load: Option<f64>,
    pub measure: SizeMeasure,
    pub unit_source: UnitSource,
}

impl Scraped {
    /// `load` is the one in force, if there is any.
    pub fn notes_at(&self, load: Option<f64>) -> Vec<String> {
        let on_load = match load {
            None => Some(format!(
                "The scrape does not tell the load, so {DEFAULT_LOAD} is assumed. Give yours with \
                 `load`."
            )),
            load if load == self.load => Some(
                "The load is the service's mean since it started. Give its peak with `load`."
                    .to_owned(),
            ),
            _ => None,
        };
        self.notes.iter().cloned().chain(on_load).collect()
    }
}

/// The trace with its ties spread, if they should be, and a note if they matter. `stretch` is
/// the factor on its times.
pub(super) fn settle_ties(
    trace: &Trace,
    sizes: &Sizes,
    stretch: f64,
    spread: Option<bool>,
    seed: u64,
) -> Result<(Trace, Option<String>), String> {
    let Some(Ties { count: tied, written_tick, round_tick }) = trace.recorded().ties else {
        return Ok((trace.clone(), None));
    };
    let is_coarse = |tick: f64, size: f64| tick * stretch > COARSE * size;
    let tick = format_duration(round_tick);
    if spread.unwrap_or_else(|| is_coarse(written_tick, sizes.mean())) {
        let tick = if spread.is_some() { round_tick } else { written_tick };
        let note = format!(
            "The times are coarse: they move in ticks of {}, and {tied} jobs share a tick with \
             another. Those were spread at random across their tick, by seed {seed}. If they did \
             arrive together, use `spread_ties(false)`.",
            format_duration(tick)
        );
        return Ok((trace.spread(tick, seed)?, Some(note)));
    }
    let median = sizes.quantile(1.0 - sizes.tail(0.0) / 2.0);
    let note = is_coarse(round_tick, median).then(|| {
        format!(
            "{tied} jobs share a time with another, and were taken to arrive together. Every \
             time is a multiple of {tick}; if that is the clock's tick, use `spread_ties(true)`."
        )
    });
    Ok((trace.clone(), note))
}

/// For recorded jobs whose load is 1 or more.
pub(super) fn overload_note(load: f64, is_given: bool, workers: usize) -> String {
    if load.is_infinite() {
        return "All jobs arrive at once, so there is no load to measure. Check `time_column`."
            .to_owned();
    }
    let load: f64 = format!("{load:.2e}").parse().unwrap_or(load);
    let finding = format!(
        "The load is {load}: the workers cannot keep up, so without a limit the queue only \
         grows, and the figures depend on the length of the trace."
    );
    if is_given {
        return finding;
    }
    format!(
        "{finding} If the service did keep up, the likely causes are a wrong unit \
         (`size_unit`, `time_unit`), more workers than {workers} (`workers`), or latency logged in \
         place of CPU time."
    )
}

/// For a log whose last digit is worth more than many of its jobs, as nginx's millisecond can be.
pub(super) fn zeros_note(trace: &Trace, sizes: &Sizes) -> Option<String> {
    let zeros = 1.0 - sizes.tail(0.0);
    (trace.reading().is_some() && zeros > MANY_ZEROS).then(|| {
        format!(
            "{:.0}% of the sizes are zero. If the log rounded them, short jobs take longer than \
             these figures say, and the load may be higher. Log a finer unit if you can.",
            (100.0 * zeros).min(99.0)
        )
    })
}

/// For sizes that no request could have. The less that was said of their unit, the less it takes.
pub(super) fn unit_question(mean: f64, source: UnitSource) -> Option<String> {
    let most = if source == UnitSource::Assumed { 10.0 } else { 600.0 };
    (mean >= most && source != UnitSource::Given).then(|| {
        let mean = format_duration(mean);
        format!(
            "Do the jobs really take {mean} on average? Say what their unit is with `size_unit`."
        )
    })
}
