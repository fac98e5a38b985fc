//! Rows of `key=value` cells, or of LTSV's `key:value`, among which some cells may have no key.

use std::borrow::Cow;

use super::cell::Number;
use super::row::{Row, cell_start};
use crate::workload::input::{split_quoted, trim};

/// A space as the delimiter stands for any run of spaces.
pub(super) fn parse(mut rest: &str, delimiter: char) -> Row<'_> {
    let mut row = Row::new();
    loop {
        let (key, after) = split_key(cell_start(rest, delimiter), delimiter);
        let (inside, after) = split_quoted(after).map_or((None, after), |(i, a)| (Some(i), a));
        row.push(key, inside.map_or_else(|| bare_value(after, key, delimiter).into(), unescape));
        let Some(end) = after.find(delimiter) else { return row };
        rest = &after[end + 1..];
    }
}

/// The value that `text` starts with. Under a key it ends with its span's fields, or takes in a unit
/// that follows it, as in `latency=150 ms`.
fn bare_value<'a>(text: &'a str, key: &str, delimiter: char) -> &'a str {
    let mut ends = text.match_indices(delimiter).map(|(at, _)| at).chain([text.len()]);
    let value = trim(&text[..ends.next().unwrap_or(0)]);
    match ends.next().map(|end| &text[..end]).filter(|_| delimiter == ' ') {
        _ if key.is_empty() => value,
        Some(both) if both.ends_with('s') && Number::parse(both).is_some() => both,
        _ => value.split_once("}:").map_or(value, |(value, _)| value),
    }
}

/// The key, which is empty if there is none, and what follows it.
fn split_key(cell: &str, delimiter: char) -> (&str, &str) {
    let is_in_key = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '-' | '@');
    let (key, rest) = cell.split_at(cell.find(|c| !is_in_key(c)).unwrap_or(cell.len()));
    let value = rest.strip_prefix(|c| c == '=' || c == ':' && delimiter == '\t');
    match value {
        Some(value) if key.starts_with(|c: char| !c.is_ascii_digit()) => (key, value),
        // The first field of one of `tracing`'s spans, as in `request{method=GET`.
        _ => match cell.split(delimiter).next().and_then(|word| word.rfind('{')) {
            Some(at) if !key.is_empty() && cell.contains("}:") => {
                Some(split_key(&cell[at + 1..], delimiter)).filter(|pair| !pair.0.is_empty())
            }
            _ => None,
        }
        .unwrap_or(("", cell)),
    }
}

fn unescape(text: &str) -> Cow<'_, str> {
    match text.contains('\\') {
        true => text.replace("\\\"", "\"").replace("\\\\", "\\").into(),
        false => text.into(),
    }
}
