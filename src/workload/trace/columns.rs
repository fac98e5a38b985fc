//! Which columns hold the time, the size and the class.

use super::TraceFormat;
use super::job_log::HEADER;
use crate::workload::error::{listed, quoted, suggestion};

// The three roles, as places in an array.
pub(super) const TIME: usize = 0;
pub(super) const SIZE: usize = 1;
pub(super) const CLASS: usize = 2;

/// Each role's name, and the flag that chooses its column.
pub(super) const FLAGS: [(&str, &str); 3] =
    [("time", "--time-col"), ("size", "--size-col"), ("class", "--class-col")];
const USUAL_NAMES: [&[&str]; 3] = [&["arrival", "time", "timestamp"], &["size", "cpu"], &["class"]];

/// Places in a row, from 0.
#[derive(Debug, Clone)]
pub(super) struct Columns {
    pub time: usize,
    pub size: usize,
    pub class: Option<usize>,
    /// What messages call each role's column.
    pub labels: [String; 3],
    pub is_job_log: bool,
}

impl Columns {
    /// Finds the columns among a header's `names`, which are none if there is no header.
    pub fn find(format: &TraceFormat, names: &[&str]) -> Result<Self, String> {
        let plain: Vec<String> = names.iter().map(|name| simplify(name)).collect();
        let is_job_log = HEADER.iter().all(|name| plain.iter().any(|plain| plain == name));
        let header = Header { names, plain };
        let time = header.require(TIME, format.time_column.as_deref())?;
        let size = header.require(SIZE, format.size_column.as_deref())?;
        let none_chosen = format.time_column.is_none() && format.size_column.is_none();
        let class = match format.class_column.as_deref() {
            None if is_job_log || none_chosen => header.usual(CLASS)?,
            None => None,
            chosen => Some(header.require(CLASS, chosen)?),
        };
        let label = |place: usize| match names.get(place) {
            Some(name) if !name.is_empty() => (*name).to_owned(),
            _ => (place + 1).to_string(),
        };
        let labels = [time, size, class.unwrap_or(0)].map(label);
        Ok(Self { time, size, class, labels, is_job_log })
    }

    /// The place of each role's column.
    pub fn places(&self) -> [Option<usize>; 3] {
        [Some(self.time), Some(self.size), self.class]
    }
}

struct Header<'a> {
    names: &'a [&'a str],
    plain: Vec<String>,
}

impl Header<'_> {
    fn require(&self, role: usize, chosen: Option<&str>) -> Result<usize, String> {
        let (what, flag) = FLAGS[role];
        let found = match chosen.map(|name| (name, name.trim().parse::<usize>())) {
            Some((_, Ok(0))) => return Err(format!("{flag} 0 is no column; they count from 1")),
            Some((_, Ok(number))) => Some(number - 1),
            Some((name, Err(_))) => self.named(name, flag)?,
            None => self.usual(role)?,
        };
        found.ok_or_else(|| {
            let missing = match chosen {
                Some(name) => {
                    format!("no column {}; {}", quoted(name), suggestion(name, self.names))
                }
                None => format!("no {what} column that goes by a usual name; "),
            };
            format!(
                "there is {missing}give {flag} a number from 1, or one of {}",
                listed(self.names)
            )
        })
    }

    fn usual(&self, role: usize) -> Result<Option<usize>, String> {
        let (what, flag) = FLAGS[role];
        let found = USUAL_NAMES[role].iter().filter_map(|name| self.named(name, flag).transpose());
        match found.collect::<Result<Vec<_>, _>>()?[..] {
            [first, second, ..] => {
                let [first, second] = [first, second].map(|place| quoted(self.names[place]));
                Err(format!(
                    "either {first} or {second} could be the {what}; choose one with {flag}"
                ))
            }
            ref found => Ok(found.first().copied()),
        }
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

/// A name without its case, spaces and punctuation: `CPU time` and `cpu_time` are the same.
pub(super) fn simplify(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
