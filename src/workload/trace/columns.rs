//! Which columns hold the time, the size and the rest.

use std::borrow::Cow;
use std::ops::Range;

use super::names::{measure_in, simplify, unit_in};
use super::row::Row;
use super::skips::BadRow;
use super::{SizeMeasure, TraceFormat, stamp};
use crate::stats::JOB_LOG_COLUMNS;
use crate::workload::error::{listed, quoted, suggestion};

// The roles, as places in an array. Those after the tenant are only hints: no row needs them.
pub(super) const TIME: usize = 0;
pub(super) const SIZE: usize = 1;
pub(super) const CLASS: usize = 2;
pub(super) const IDLE: usize = 3;
pub(super) const TENANT: usize = 4;
pub(super) const LATENCY: usize = 5;
pub(super) const PATH: usize = 7;
pub(super) const ROLES: usize = 9;

/// The name of each role that can be chosen, and the setting that chooses its column.
pub(super) const SETTINGS: [(&str, &str); LATENCY] = [
    ("time", "`time_column`"),
    ("size", "`size_column`"),
    ("class", "`class_column`"),
    ("idle time", "`idle_column`"),
    ("tenant", "`tenant_column`"),
];
const USUAL_NAMES: [&[&str]; 3] = [&["arrival", "time", "timestamp"], &["size", "cpu"], &["class"]];
/// How the names of a request's method, path and length end, with the most telling first.
const KIND_NAMES: [&str; 3] = [
    "method",
    "route path uri uristem url httptarget endpoint operation request req",
    "contentlength requestlength requestbodysize requestcontentsize bytesread bytesin csbytes length",
];

#[derive(Debug, Clone, Default)]
pub(super) struct Columns {
    /// Each role's place in a row, from 0. The time and the size always have one.
    pub places: [Option<usize>; ROLES],
    /// What messages call each role's column.
    pub labels: [String; ROLES],
    /// Whether each role's cell is found by its label, wherever it is in a row.
    pub are_keys: [bool; ROLES],
    /// Semicolons separate the cells, as they do where commas start fractions.
    pub has_semicolons: bool,
    pub is_job_log: bool,
    pub measure: Option<SizeMeasure>,
    /// A column that may be the true size, if the one that was found by the name `size` is bytes.
    pub rival: Option<String>,
    /// The places of the cells that make up the time.
    pub stamp: Range<usize>,
}

impl Columns {
    /// Finds the columns among a header's `names`, which are none if there is no header.
    pub fn find(format: &TraceFormat, names: &[String]) -> Result<Self, String> {
        let header = Header::new(names);
        let is_job_log =
            JOB_LOG_COLUMNS[..4].iter().all(|name| header.plain.iter().any(|n| n == name));
        let time = header.require(TIME, format.time_column.as_deref())?;
        let size = header.require(SIZE, format.size_column.as_deref())?;
        let chosen = |role: usize, name: &Option<String>| {
            name.as_ref().map(|name| header.chosen(name, SETTINGS[role].1)).transpose()
        };
        let is_own = is_job_log || format.pattern.is_some();
        let none_chosen = format.time_column.is_none() && format.size_column.is_none();
        let class = match chosen(CLASS, &format.class_column)? {
            None if is_own || none_chosen => header.usual(CLASS)?,
            class => class,
        };
        let idle = header.idle_beside(size).filter(|_| format.times_are_ends == Some(true));
        let idle = chosen(IDLE, &format.idle_column)?.or(idle);
        let others = || (0..names.len()).filter(|place| ![time, size].contains(place));
        let measure =
            format.known.map(|known| known.measure).or_else(|| measure_in(names.get(size)?));
        // A load tester's table has one column of values, and another that names each row's metric.
        let metrics = format.filters.iter().filter(|filter| filter.key.contains("metric"));
        let measure =
            measure.or_else(|| metrics.flat_map(|f| &f.values).find_map(|v| measure_in(v)));
        let latency = others().find(|&at| measure_in(&names[at]) == Some(SizeMeasure::Latency));
        let latency =
            latency.filter(|_| measure == Some(SizeMeasure::Cpu) && format.known.is_none());
        // An object is no cell, so its members are used.
        let is_cell = |at: usize| {
            !names.iter().any(|n| n.strip_prefix(&names[at]).is_some_and(|n| n.starts_with('.')))
        };
        let [method, path, length] = KIND_NAMES.map(|ends| {
            let ends_in = |end| others().find(|&at| header.plain[at].ends_with(end));
            ends.split(' ').filter_map(ends_in).find(|&at| is_cell(at))
        });
        let tenant = chosen(TENANT, &format.tenant_column)?;
        let places = [Some(time), Some(size), class, idle, tenant, latency, method, path, length];
        let labels = places.map(|place| match names.get(place.unwrap_or(0)) {
            Some(name) if !name.is_empty() => name.clone(),
            _ => (place.unwrap_or(0) + 1).to_string(),
        });
        let may_be_bytes = format.size_column.is_none() && header.plain[size] == "size" && !is_own;
        let is_duration = |name| unit_in(name).is_some() || measure_in(name).is_some();
        let rival = others().map(|at| &names[at]).find(|name| may_be_bytes && is_duration(name));
        let measure = measure.or(is_job_log.then_some(SizeMeasure::Cpu));
        let (rival, stamp) = (rival.cloned(), time..time + 1);
        Ok(Self { places, labels, is_job_log, measure, rival, stamp, ..Self::default() })
    }

    /// The places of the time and the size.
    pub fn needed(&self) -> [usize; 2] {
        [TIME, SIZE].map(|role| self.places[role].unwrap_or(0))
    }

    /// Finds the cells of the time in some rows. A cell such as `GET /a HTTP/1.1` marks an access
    /// log, whose lengths of time are latencies unless their names say otherwise.
    pub fn learn_from(&mut self, rows: &[Vec<&str>]) {
        if let Some(place) = rows.iter().find_map(|row| row.iter().position(|c| has_request(c))) {
            self.measure.get_or_insert(SizeMeasure::Latency);
            if self.places[PATH].is_none() {
                (self.places[PATH], self.labels[PATH]) = (Some(place), (place + 1).to_string());
            }
        }
        self.stamp = stamp::find(self, rows);
    }

    /// A row's cell for each role. One that the row lacks is empty.
    pub fn cells<'a>(&self, row: &'a Row) -> Result<[Cow<'a, str>; ROLES], BadRow> {
        let mut cells: [Cow<str>; ROLES] = Default::default();
        for (role, label) in self.labels.iter().enumerate() {
            let Some(place) = self.places[role] else { continue };
            cells[role] = match (role, self.are_keys[role]) {
                (LATENCY.., true) => row.get(label).unwrap_or_default(),
                (_, true) => row.get(label)?,
                (TIME, _) if self.stamp.len() > 1 => {
                    self.stamp.clone().map(|at| row.at(at)).collect::<Vec<_>>().join(" ").into()
                }
                _ => row.at(place).into(),
            };
        }
        Ok(cells)
    }
}

pub(super) fn has_request(text: &str) -> bool {
    text.contains(" /") && text.contains(" HTTP/")
}

pub(super) struct Header<'a> {
    names: &'a [String],
    plain: Vec<String>,
}

impl<'a> Header<'a> {
    pub fn new(names: &'a [String]) -> Self {
        Self { names, plain: names.iter().map(|name| simplify(name)).collect() }
    }

    /// The place of the column that `setting` was given, by name or by number.
    pub fn chosen(&self, name: &str, setting: &str) -> Result<usize, String> {
        let found = match name.trim().parse::<usize>() {
            Ok(0) => return Err(format!("{setting} 0 is no column; they count from 1")),
            Ok(number) => Some(number - 1),
            Err(_) => self.named(name, setting)?,
        };
        found.ok_or_else(|| {
            let hint = suggestion(name, self.names);
            format!("there is no column {}; {hint}{}", quoted(name), self.choices(setting))
        })
    }

    fn require(&self, role: usize, chosen: Option<&str>) -> Result<usize, String> {
        let (what, setting) = SETTINGS[role];
        match chosen {
            Some(name) => self.chosen(name, setting),
            None => self.usual(role)?.ok_or_else(|| {
                format!(
                    "there is no {what} column that goes by a usual name; {}",
                    self.choices(setting)
                )
            }),
        }
    }

    fn choices(&self, setting: &str) -> String {
        let names: Vec<_> = self.names.iter().filter(|name| !name.is_empty()).collect();
        format!("give {setting} a number from 1, or one of {}", listed(&names))
    }

    fn usual(&self, role: usize) -> Result<Option<usize>, String> {
        let named = |name: &&str| self.named(name, SETTINGS[role].1).transpose();
        match USUAL_NAMES[role].iter().filter_map(named).collect::<Result<Vec<_>, _>>()?[..] {
            [first, second, ..] => Err(either(&self.names[first], &self.names[second], role)),
            ref found => Ok(found.first().copied()),
        }
    }

    /// `tracing` splits a span's life into `time.busy` and `time.idle`.
    fn idle_beside(&self, size: usize) -> Option<usize> {
        let idle = format!("{}time.idle", self.names.get(size)?.strip_suffix("time.busy")?);
        self.names.iter().position(|name| *name == idle)
    }

    /// A name that is spelt exactly wins over those that differ in case or spacing.
    fn named(&self, name: &str, setting: &str) -> Result<Option<usize>, String> {
        let places = 0..self.names.len();
        let mut found: Vec<usize> = places.clone().filter(|&at| self.names[at] == name).collect();
        if found.is_empty() {
            let plain = simplify(name);
            found = places.filter(|&at| !plain.is_empty() && self.plain[at] == plain).collect();
        }
        match found[..] {
            [first, second, ..] => Err(format!(
                "columns {} and {} are both named {}; give {setting} the number of one",
                first + 1,
                second + 1,
                quoted(name)
            )),
            _ => Ok(found.pop()),
        }
    }
}

pub(super) fn either(first: &str, second: &str, role: usize) -> String {
    let ([first, second], (what, setting)) = ([first, second].map(quoted), SETTINGS[role]);
    format!("either {first} or {second} could be the {what}; choose one with {setting}")
}
