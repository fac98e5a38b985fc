//! Tries flags on a sample until it is read.

use timeshare::workload::{
    DateOrder, DecimalMark, SizeMeasure, Trace, TraceFormat, UnitSource, WorkloadError,
};

/// Each flag, and its value if it takes one.
pub type Flags = Vec<(&'static str, String)>;

/// The flags that a guess at the columns replaces.
pub const CHOOSERS: [&str; 3] = ["--time-col", "--size-col", "--pattern"];
const MOST_COLUMNS: usize = 48;
/// For lines that have no columns: a date, and then the last length of time or the last number.
const PATTERNS: [&str; 2] = [
    r"(?P<time>\d+[-/]\w+[-/]\d+[T :]\d+:[\d:.]+( ?[+-]\d\d:?\d\d)?).*[^\d.](?P<size>[\d.]+ ?[nuµm]?s)\b",
    r"(?P<time>\d+[-/]\w+[-/]\d+[T :]\d+:[\d:.]+( ?[+-]\d\d:?\d\d)?).*[ /=](?P<size>\d[\d.]*)\b",
];
/// HAProxy's timers are one cell, as in `0/0/1/10/11`. The fourth is the server's.
const TIMERS: &str = r"\[(?P<time>\d+/[^]]+)\] \S+ \S+ \d+/\d+/\d+/(?P<size>\d+)/";
/// k6 writes a row for each of many metrics, as CSV or as JSON. These flags choose its requests.
const K6: [&[(&str, &str)]; 2] = [
    &[
        ("--time-col", "timestamp"),
        ("--size-col", "metric_value"),
        ("--where", "metric_name=http_req_duration"),
    ],
    &[
        ("--time-col", "data.time"),
        ("--size-col", "data.value"),
        ("--where", "metric=http_req_duration"),
        ("--where", "type=Point"),
    ],
];
/// What an error may ask for, and the flag that gives it. Skipping rows is the last resort.
const REMEDIES: [(&str, &str, &str); 6] = [
    ("`time_unit` 1ms", "--time-unit", "ms"),
    ("`time_unit` 1us", "--time-unit", "us"),
    ("`time_unit` 1ns", "--time-unit", "ns"),
    ("`DateOrder::DayFirst`", "--date-order", "day-first"),
    ("`DecimalMark::Comma`", "--decimal", "comma"),
    ("`skip_bad_rows`", "--skip-bad-rows", ""),
];

pub struct Trial<'a>(pub &'a str);

/// A column that was read, as a time or as a size.
struct Column {
    name: String,
    trace: Trace,
}

impl Trial<'_> {
    fn read(&self, base: &TraceFormat, flags: &Flags) -> Result<Trace, WorkloadError> {
        let unit = |name: &str| timeshare::workload::parse_duration(&format!("1{name}"));
        let mut format = base.clone();
        for (flag, value) in flags {
            format = match *flag {
                "--time-col" => format.time_column(value),
                "--size-col" => format.size_column(value),
                "--pattern" => format.pattern(value),
                "--where" => {
                    let (key, value) = value.split_once('=').expect("a filter has a key");
                    format.keep_where(key, value)
                }
                "--time-unit" => format.time_unit(unit(value)?),
                "--size-unit" => format.size_unit(unit(value)?),
                "--date-order" => format.date_order(DateOrder::DayFirst),
                "--decimal" => format.decimal_mark(DecimalMark::Comma),
                "--time-is" => format.times_are_ends(true),
                _ => format.skip_bad_rows(true),
            };
        }
        Trace::from_reader(self.0.as_bytes(), "sample", &format)
    }

    /// Adds what the errors ask for, until at least a quarter of the rows are jobs.
    pub fn repair(&self, base: &TraceFormat, mut flags: Flags) -> Option<(Flags, Trace)> {
        loop {
            let problem = match self.read(base, &flags) {
                Ok(trace) => {
                    let bad =
                        trace.reading()?.skipped.iter().filter(|s| s.reason.starts_with("the "));
                    let is_sound =
                        bad.map(|s| s.rows).sum::<u64>() <= 3 * trace.jobs().len() as u64;
                    return is_sound.then_some((flags, trace));
                }
                Err(error) => error.to_string(),
            };
            let is_new = |flag: &str| flags.iter().all(|given| given.0 != flag);
            let (_, flag, value) =
                REMEDIES.iter().find(|r| problem.contains(r.0) && is_new(r.1))?;
            flags.push((flag, (*value).to_owned()));
        }
    }

    /// Flags that choose the likeliest columns, or else a pattern. They must suit what was `given`.
    pub fn guess(&self, given: &TraceFormat) -> Option<Flags> {
        let pattern = |pattern: &str| vec![("--pattern", pattern.to_owned())];
        let k6 = K6.map(|flags| flags.iter().map(|&(flag, value)| (flag, value.into())).collect());
        let known = k6.into_iter().chain([pattern(TIMERS)]);
        let mut choices = known.chain(self.columns()).chain(PATTERNS.map(pattern));
        let (mut flags, trace) = choices.find_map(|flags| {
            let base = if flags[0].0 == "--pattern" { &TraceFormat::default() } else { given };
            self.repair(base, flags)
        })?;
        let [time, size, ..] = &trace.reading()?.columns[..] else { return None };
        let lacks_unit = size.unit_source == Some(UnitSource::Assumed);
        if lacks_unit && flags.iter().any(|flag| flag.0 == "--where") {
            // Only k6's rows are filtered, and its durations are milliseconds.
            flags.push(("--size-unit", "ms".to_owned()));
        } else if lacks_unit && are_whole(&trace) {
            // Whole seconds would be too coarse to log. The time's unit is the likeliest other one.
            let mean =
                trace.jobs().iter().map(|job| job.size).sum::<f64>() / trace.jobs().len() as f64;
            let by_size = if mean < 2e3 {
                "ms"
            } else if mean < 2e6 {
                "us"
            } else {
                "ns"
            };
            let of_time = flags.iter().find(|flag| flag.0 == "--time-unit").map(|f| f.1.clone());
            flags.push(("--size-unit", of_time.unwrap_or(by_size.to_owned())));
        }
        if has_word(&time.name, &["end", "finish"]) {
            flags.push(("--time-is", "end".to_owned()));
        }
        Some(flags)
    }

    /// A column that can be both the time and the size holds numbers. Beside one, dates show too.
    fn columns(&self) -> Option<Flags> {
        let chosen = |time: String, size: String| vec![("--time-col", time), ("--size-col", size)];
        // A header that is a comment is passed over when columns are chosen by number.
        let fields = self.0.lines().find_map(|line| line.strip_prefix("#Fields:")).unwrap_or("");
        let key =
            |at: usize| fields.split_whitespace().nth(at - 1).map_or(at.to_string(), str::to_owned);
        let column = |time: usize, size: usize, role: usize, base: &TraceFormat| {
            let (_, trace) = self.repair(base, chosen(key(time), key(size)))?;
            Some(Column { name: trace.reading()?.columns[role].name.clone(), trace })
        };
        let (plain, places) = (TraceFormat::default(), 1..=MOST_COLUMNS);
        let tiny = plain.clone().time_unit(1e-12);
        let sizes = places.clone().filter_map(|at| Some((at, column(at, at, 1, &tiny)?)));
        let (size_at, size) =
            sizes.filter(|(_, column)| column.may_be_size()).max_by_key(|&(at, ref column)| {
                // Among equals, the first that has a name, or else the last: formats are extended at the end.
                let is_named = column.name.parse::<usize>().is_err();
                (column.likeness_to_size(), if is_named { 2 * MOST_COLUMNS - at } else { at })
            })?;
        let times = places
            .rev()
            .filter(|&at| at != size_at)
            .filter_map(|at| column(at, size_at, 0, &plain));
        let time = times
            .max_by_key(Column::likeness_to_time)
            .filter(|time| time.likeness_to_time() > 0)?;
        Some(chosen(time.name, size.name))
    }
}

impl Column {
    fn unit_source(&self, role: usize) -> Option<UnitSource> {
        self.trace.reading()?.columns[role].unit_source
    }

    fn may_be_size(&self) -> bool {
        const OTHERS: [&str; 9] =
            ["stamp", "start", "unix", "epoch", "arriv", "status", "code", "port", "bytes"];
        let jobs = self.trace.jobs();
        let varies = jobs.iter().any(|job| job.size != jobs[0].size)
            || self.unit_source(1) != Some(UnitSource::Assumed)
            || !are_whole(&self.trace);
        varies && jobs[0].size < 1e9 && !has_word(&self.name, &OTHERS)
    }

    fn likeness_to_size(&self) -> [bool; 5] {
        let measure = self.trace.reading().and_then(|reading| reading.size_measure);
        [
            measure == Some(SizeMeasure::Cpu),
            // An access log tells what its sizes measure, but not which column holds them.
            measure.is_some() && self.name.parse::<usize>().is_err(),
            self.unit_source(1) != Some(UnitSource::Assumed),
            !are_whole(&self.trace),
            self.trace.reading().is_some_and(|reading| reading.skipped.is_empty()),
        ]
    }

    fn likeness_to_time(&self) -> u8 {
        let jobs = self.trace.jobs();
        let moves = jobs[jobs.len() - 1].arrival > 0.0 || jobs.len() == 1;
        let is_start = has_word(&self.name, &["start", "arriv", "begin"]);
        let is_named = is_start
            || has_word(&self.name, &["time", "ts", "date", "end"])
            || ["at", "t", "1"].contains(&&*self.name);
        let is_date = self.unit_source(0) == Some(UnitSource::Cells);
        u8::from(moves) * (2 * u8::from(is_date) + 2 * u8::from(is_named) + u8::from(is_start))
    }
}

fn are_whole(trace: &Trace) -> bool {
    trace.jobs().iter().all(|job| job.size.fract() == 0.0)
}

fn has_word(name: &str, words: &[&str]) -> bool {
    words.iter().any(|word| name.to_lowercase().contains(word))
}
