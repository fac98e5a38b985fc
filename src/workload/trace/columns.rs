//! Which columns hold the time, the size and the class.

use super::TraceFormat;
use super::job_log::HEADER;
use super::names::{is_duration, simplify};
use crate::workload::error::{listed, quoted, suggestion};

// The roles, as places in an array.
pub(super) const TIME: usize = 0;
pub(super) const SIZE: usize = 1;
pub(super) const CLASS: usize = 2;
pub(super) const IDLE: usize = 3;
pub(super) const TENANT: usize = 4;
pub(super) const ROLES: usize = 5;

/// Each role's name, and the flag that chooses its column.
pub(super) const FLAGS: [(&str, &str); ROLES] = [
    ("time", "--time-col"),
    ("size", "--size-col"),
    ("class", "--class-col"),
    ("idle time", "--idle-col"),
    ("tenant", "--tenant-col"),
];
const USUAL_NAMES: [&[&str]; ROLES] =
    [&["arrival", "time", "timestamp"], &["size", "cpu"], &["class"], &[], &[]];

/// Places in a row, from 0.
#[derive(Debug, Clone)]
pub(super) struct Columns {
    pub time: usize,
    pub size: usize,
    pub class: Option<usize>,
    pub idle: Option<usize>,
    pub tenant: Option<usize>,
    /// What messages call each role's column.
    pub labels: [String; ROLES],
    pub is_job_log: bool,
    /// A column that may be the true size, if the one that was found by the name `size` is bytes.
    pub rival: Option<String>,
}

impl Columns {
    /// Finds the columns among a header's `names`, which are none if there is no header.
    pub fn find(format: &TraceFormat, names: &[&str]) -> Result<Self, String> {
        let header = Header::new(names);
        let is_job_log = HEADER.iter().all(|name| header.plain.iter().any(|plain| plain == name));
        let time = header.require(TIME, format.time_column.as_deref())?;
        let size = header.require(SIZE, format.size_column.as_deref())?;
        let has_pattern = format.pattern.is_some();
        let none_chosen = format.time_column.is_none() && format.size_column.is_none();
        let class = match format.class_column.as_deref() {
            None if is_job_log || none_chosen || has_pattern => header.usual(CLASS)?,
            None => None,
            chosen => Some(header.require(CLASS, chosen)?),
        };
        let idle = match format.idle_column.as_deref() {
            None => header.idle_beside(size).filter(|_| format.times_are_ends),
            chosen => Some(header.require(IDLE, chosen)?),
        };
        let tenant = format.tenant_column.as_deref().map(|name| header.require(TENANT, Some(name)));
        let tenant = tenant.transpose()?;
        let may_be_bytes = format.size_column.is_none()
            && header.plain[size] == "size"
            && !(is_job_log || has_pattern);
        let others = names.iter().enumerate().filter(|&(place, _)| may_be_bytes && place != time);
        let rival = others.map(|(_, &name)| name).find(|name| is_duration(name)).map(str::to_owned);
        let label = |place: usize| match names.get(place) {
            Some(name) if !name.is_empty() => (*name).to_owned(),
            _ => (place + 1).to_string(),
        };
        let labels =
            [time, size, class.unwrap_or(0), idle.unwrap_or(0), tenant.unwrap_or(0)].map(label);
        Ok(Self { time, size, class, idle, tenant, labels, is_job_log, rival })
    }

    /// The place of each role's column.
    pub fn places(&self) -> [Option<usize>; ROLES] {
        [Some(self.time), Some(self.size), self.class, self.idle, self.tenant]
    }
}

pub(super) struct Header<'a> {
    names: &'a [&'a str],
    plain: Vec<String>,
}

impl<'a> Header<'a> {
    pub fn new(names: &'a [&'a str]) -> Self {
        Self { names, plain: names.iter().map(|name| simplify(name)).collect() }
    }

    /// The place of the column that `flag` was given, by name or by number.
    pub fn chosen(&self, name: &str, flag: &str) -> Result<usize, String> {
        let found = match name.trim().parse::<usize>() {
            Ok(0) => return Err(format!("{flag} 0 is no column; they count from 1")),
            Ok(number) => Some(number - 1),
            Err(_) => self.named(name, flag)?,
        };
        found.ok_or_else(|| {
            let hint = suggestion(name, self.names);
            format!("there is no column {}; {hint}{}", quoted(name), self.choices(flag))
        })
    }

    fn require(&self, role: usize, chosen: Option<&str>) -> Result<usize, String> {
        let (what, flag) = FLAGS[role];
        match chosen {
            Some(name) => self.chosen(name, flag),
            None => self.usual(role)?.ok_or_else(|| {
                format!(
                    "there is no {what} column that goes by a usual name; {}",
                    self.choices(flag)
                )
            }),
        }
    }

    fn choices(&self, flag: &str) -> String {
        let names: Vec<_> = self.names.iter().filter(|name| !name.is_empty()).collect();
        format!("give {flag} a number from 1, or one of {}", listed(&names))
    }

    fn usual(&self, role: usize) -> Result<Option<usize>, String> {
        let (what, flag) = FLAGS[role];
        let found = USUAL_NAMES[role].iter().filter_map(|name| self.named(name, flag).transpose());
        match found.collect::<Result<Vec<_>, _>>()?[..] {
            [first, second, ..] => Err(either(self.names[first], self.names[second], what, flag)),
            ref found => Ok(found.first().copied()),
        }
    }

    /// `tracing` splits a span's life into `time.busy` and `time.idle`.
    fn idle_beside(&self, size: usize) -> Option<usize> {
        let idle = format!("{}time.idle", self.names.get(size)?.strip_suffix("time.busy")?);
        self.names.iter().position(|&name| name == idle)
    }

    /// A name that is spelt exactly wins over those that differ in case or spacing.
    fn named(&self, name: &str, flag: &str) -> Result<Option<usize>, String> {
        let places = 0..self.names.len();
        let mut found: Vec<usize> = places.clone().filter(|&at| self.names[at] == name).collect();
        if found.is_empty() {
            let plain = simplify(name);
            found = places.filter(|&at| !plain.is_empty() && self.plain[at] == plain).collect();
        }
        match found[..] {
            [first, second, ..] => Err(format!(
                "columns {} and {} are both named {}; give {flag} the number of one",
                first + 1,
                second + 1,
                quoted(name)
            )),
            _ => Ok(found.pop()),
        }
    }
}

pub(super) fn either(first: &str, second: &str, what: &str, flag: &str) -> String {
    let [first, second] = [first, second].map(quoted);
    format!("either {first} or {second} could be the {what}; choose one with {flag}")
}
