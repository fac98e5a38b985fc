//! One row's cells, whatever syntax they were written in.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::names::are_alike;
use super::skips::BadRow;
use crate::workload::error::quoted;
use crate::workload::input::{is_padding, trim};

/// How far keys are followed into nested objects.
const MAX_DEPTH: usize = 16;

pub(super) struct Row<'a> {
    /// Each cell's key, which is empty if it has none, and its value.
    pub cells: Vec<(Cow<'a, str>, Value<'a>)>,
    /// The start of one more cell, if the line ended inside its quotes.
    pub open: Option<String>,
}

pub(super) enum Value<'a> {
    Text(Cow<'a, str>),
    /// As it was written, so that no digit is lost.
    Json(&'a str),
}

/// `text` without the padding before it, in which a tab that is the delimiter has no part.
pub(super) fn cell_start(text: &str, delimiter: char) -> &str {
    text.trim_start_matches(|c| is_padding(c) && (c != '\t' || delimiter != c))
}

impl<'a> Row<'a> {
    pub fn new() -> Self {
        const USUAL_CELLS: usize = 16;
        Self { cells: Vec::with_capacity(USUAL_CELLS), open: None }
    }

    pub fn from_json(text: &'a str) -> serde_json::Result<Self> {
        let mut json = serde_json::Deserializer::from_str(text);
        let row = json.deserialize_map(Self::new())?;
        json.end().map(|()| row)
    }

    pub fn push(&mut self, key: impl Into<Cow<'a, str>>, text: impl Into<Cow<'a, str>>) {
        self.cells.push((key.into(), Value::Text(text.into())));
    }

    /// Adds a cell after the others, unless the row has that key.
    pub fn add(&mut self, key: &str, text: &str) {
        if self.cells.iter().all(|(name, _)| name != key) {
            self.push(key.to_owned(), text.to_owned());
        }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn trimmed(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|place| trim(self.at(place)))
    }

    pub fn is_blank(&self) -> bool {
        self.open.is_none() && self.trimmed().all(str::is_empty)
    }

    /// The key of each cell in order, and then those of nested objects, written with dots.
    pub fn names(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.add_names("", 0, &mut names);
        names
    }

    fn add_names(&self, prefix: &str, depth: usize, names: &mut Vec<String>) {
        /// Keeps a row with long keys around many others from filling the memory.
        const MAX_PREFIX_BYTES: usize = 256;
        names.extend(self.cells.iter().map(|(key, _)| format!("{prefix}{key}")));
        for (key, value) in &self.cells {
            let goes_on = depth < MAX_DEPTH && prefix.len() + key.len() < MAX_PREFIX_BYTES;
            if let Some(inner) = value.object().filter(|_| goes_on) {
                inner.add_names(&format!("{prefix}{key}."), depth + 1, names);
            }
        }
    }

    /// The text of the cell at `place`, if it is plain text.
    pub fn at(&self, place: usize) -> &str {
        match self.cells.get(place) {
            Some((_, Value::Text(text))) => text,
            _ => "",
        }
    }

    /// The value of `key` as a table would hold it: empty if it is absent or null.
    pub fn get(&self, key: &str) -> Result<Cow<'a, str>, BadRow> {
        Ok(self.find(key, 0)?.unwrap_or_default())
    }

    /// A key may itself hold dots, so any dot may or may not be a step inwards.
    fn find(&self, key: &str, depth: usize) -> Result<Option<Cow<'a, str>>, BadRow> {
        let mut exact = self.cells.iter().filter(|(name, _)| name == key);
        match (exact.next(), exact.next()) {
            (Some((_, value)), None) => return Ok(Some(value.text())),
            (Some(_), Some(_)) => {
                let problem = format!("key {} comes twice; remove one", quoted(key));
                return Err(BadRow::whole("a key comes twice", problem));
            }
            (None, _) => {}
        }
        for (name, value) in self.cells.iter().filter(|_| depth < MAX_DEPTH) {
            if let Some(rest) = key.strip_prefix(&**name).and_then(|rest| rest.strip_prefix('.'))
                && let Some(inner) = value.object()
                && let Some(found) = inner.find(rest, depth + 1)?
            {
                return Ok(Some(found));
            }
        }
        let alike = self.cells.iter().find(|(name, _)| !name.is_empty() && are_alike(name, key));
        Ok(alike.map(|(_, value)| value.text()))
    }
}

impl<'a> Value<'a> {
    /// As a table would hold it.
    fn text(&self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => text.clone(),
            Self::Json("null") => "".into(),
            Self::Json(json) if json.starts_with('"') => {
                serde_json::from_str::<Text>(json).map_or((*json).into(), |text| text.0)
            }
            Self::Json(json) => (*json).into(),
        }
    }

    fn object(&self) -> Option<Row<'a>> {
        match self {
            Self::Json(json) if json.starts_with('{') => Row::from_json(json).ok(),
            _ => None,
        }
    }
}

#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Visitor<'de> for Row<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((Text(key), value)) = map.next_entry::<_, &RawValue>()? {
            self.cells.push((key, Value::Json(value.get())));
        }
        Ok(self)
    }
}
