//! Rows that are JSON objects.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::fields::{Fields, Value};
use super::skips::BadRow;
use crate::workload::error::quoted;
use crate::workload::input::{Line, trim};

/// The line of the first object, if the file is JSON. Only titles and comments come before it.
pub(super) fn detect(top: &[Line]) -> Option<u64> {
    let mut content = top.iter().filter(|line| line.is_content()).enumerate();
    let (titles, first) = content.find(|(_, line)| line.text.contains(['{', '}', '"']))?;
    // Broken JSON counts too, so that the message can say what to do.
    let text = trim(&first.text).trim_start_matches(['[', ' ']);
    let is_alone = titles == 0 || text.trim_end_matches(',').ends_with(['{', '}']);
    (text.starts_with('{') && is_alone).then_some(first.number)
}

pub(super) fn parse(text: &str) -> Result<Fields<'_>, BadRow> {
    let object = serde_json::from_str(trim(text)).map_err(|error| {
        let problem = format!(
            "{} is not one JSON object (see character {}); write an object on each line or one \
             list of objects",
            quoted(trim(text)),
            error.column().max(1)
        );
        BadRow::whole("the row is not a JSON object", problem)
    });
    object.map(|Object(fields)| fields)
}

/// A value as a table would hold it.
pub(super) fn text(value: &RawValue) -> Cow<'_, str> {
    match value.get() {
        "null" => "".into(),
        value if value.starts_with('"') => {
            serde_json::from_str::<Text>(value).map_or(value.into(), |text| text.0)
        }
        value => value.into(),
    }
}

struct Object<'a>(Fields<'a>);

#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        const USUAL_MEMBERS: usize = 12;
        deserializer.deserialize_map(Object(Fields(Vec::with_capacity(USUAL_MEMBERS))))
    }
}

impl<'de> Visitor<'de> for Object<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((Text(key), value)) = map.next_entry()? {
            self.0.0.push((key, Value::Json(value)));
        }
        Ok(self)
    }
}
