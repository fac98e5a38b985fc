//! Traces with one JSON object on each line.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::collector::Collector;
use super::columns::{CLASS, Columns, simplify};
use super::{Trace, TraceFormat};
use crate::workload::WorkloadError;
use crate::workload::error::quoted;
use crate::workload::input::{Line, Lines, comment, trim};

/// The line of the first object, if the file is JSON. Only titles and comments come before it.
pub(super) fn detect(top: &[Line]) -> Option<u64> {
    let mut content = top.iter().filter(|line| is_content(line)).enumerate();
    let (titles, first) = content.find(|(_, line)| line.text.contains(['{', '}', '"']))?;
    // Broken JSON and lists count too, so that the message can say what to do.
    let text = trim(&first.text).trim_start_matches(['[', ' ']);
    let is_alone = titles == 0 || text.trim_end_matches(',').ends_with(['{', '}']);
    (text.starts_with('{') && is_alone).then_some(first.number)
}

/// The keys of the object on `first_line` serve as the header.
pub(super) fn read(
    mut lines: Lines,
    first_line: u64,
    format: &TraceFormat,
) -> Result<Trace, WorkloadError> {
    const SEARCHED_OBJECTS: usize = 100;
    let top = lines.preview()?.iter().filter(|line| line.number >= first_line && is_content(line));
    let mut headers = top.take(SEARCHED_OBJECTS).map(|line| find_keys(&line.text, format));
    let header = headers.next().expect("the first line was found in the preview");
    let header = header.map(|(mut columns, mut keys)| {
        // That the first job lacks a class must not hide the others'.
        if let Some((later, [.., key])) = headers.flatten().find(|later| later.0.class.is_some()) {
            columns.class = columns.class.or(later.class);
            columns.labels[CLASS] = keys[CLASS].get_or_insert(key.unwrap_or_default()).clone();
        }
        (columns, keys)
    });
    let (columns, keys) = header.map_err(|problem| lines.error(first_line, problem))?;
    let mut collector = Collector::new(lines.name(), columns, format);
    let mut line = Line::default();
    while lines.advance(&mut line)? {
        if line.number < first_line || !is_content(&line) {
            collector.skip(line.number)?;
            continue;
        }
        let locate = |problem| lines.error(line.number, problem);
        let object = Object::parse(&line.text).map_err(locate)?;
        let [time, size, class] = keys.each_ref().map(|key| match key {
            Some(key) => object.cell(key).map_err(locate),
            None => Ok(Cow::Borrowed("")),
        });
        collector.push(line.number, [&time?, &size?, &class?])?;
    }
    collector.finish(false)
}

fn is_content(line: &Line) -> bool {
    !trim(&line.text).is_empty() && comment(&line.text).is_none()
}

fn find_keys(first: &str, format: &TraceFormat) -> Result<(Columns, [Option<String>; 3]), String> {
    let object = Object::parse(first)?;
    let names: Vec<&str> = object.0.iter().map(|(key, _)| key.0.as_ref()).collect();
    let columns = Columns::find(format, &names)?;
    if let Some(place) = columns.places().into_iter().flatten().find(|&at| at >= names.len()) {
        return Err(format!("there is no key number {}; choose the key by name", place + 1));
    }
    let keys = columns.places().map(|place| place.map(|place| names[place].to_owned()));
    Ok((columns, keys))
}

/// An object's members in order, with their values as written, so that no digit is lost.
struct Object<'a>(Vec<(Text<'a>, &'a RawValue)>);

#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Object<'a> {
    fn parse(line: &'a str) -> Result<Self, String> {
        serde_json::from_str(trim(line)).map_err(|error| {
            format!(
                "{} is not one JSON object (see character {}); put each job on a line of its own, \
                 as `jq -c '.[]'` does for a list",
                quoted(trim(line)),
                error.column().max(1)
            )
        })
    }

    /// The value of `key` as a table would hold it: empty if it is absent or null.
    fn cell(&self, key: &str) -> Result<Cow<'a, str>, String> {
        let mut exact = self.0.iter().filter(|(name, _)| name.0 == key);
        let alike = || self.0.iter().find(|(name, _)| simplify(&name.0) == simplify(key));
        let value = exact.next().or_else(alike).map_or("null", |(_, value)| value.get());
        if exact.next().is_some() {
            return Err(format!("key {} comes twice; remove one", quoted(key)));
        }
        Ok(match value {
            "null" => "".into(),
            _ if value.starts_with('"') => {
                serde_json::from_str::<Text>(value).map_or(value.into(), |text| text.0)
            }
            _ => value.into(),
        })
    }
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Object(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Object<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
