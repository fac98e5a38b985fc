//! Rows of `key=value` cells, or of LTSV's `key:value`, among which some cells may have no key.

use std::borrow::Cow;

use super::fields::{Fields, Value};
use crate::workload::input::{is_padding, trim};

/// A space as the delimiter stands for any run of spaces.
pub(super) fn parse(mut rest: &str, delimiter: char) -> Fields<'_> {
    let mut fields = Vec::new();
    loop {
        rest = rest.trim_start_matches(|c| is_padding(c) && (c != '\t' || delimiter != c));
        let (key, after) = split_key(rest, delimiter);
        let (inside, after) = split_quoted(after).map_or((None, after), |(i, a)| (Some(i), a));
        let end = after.find(delimiter);
        let value = inside.unwrap_or_else(|| trim(&after[..end.unwrap_or(after.len())]).into());
        fields.push((key.into(), Value::Text(value)));
        let Some(end) = end else { return Fields(fields) };
        rest = &after[end + 1..];
    }
}

/// The key, which is empty if there is none, and what follows it.
fn split_key(cell: &str, delimiter: char) -> (&str, &str) {
    let is_in_key = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '-' | '@');
    let (key, rest) = cell.split_at(cell.find(|c| !is_in_key(c)).unwrap_or(cell.len()));
    let value = rest.strip_prefix(|c| c == '=' || c == ':' && delimiter == '\t');
    match value {
        Some(value) if key.starts_with(|c: char| !c.is_ascii_digit()) => (key, value),
        _ => ("", cell),
    }
}

/// What is inside the quotes that `text` starts with, and what follows them.
fn split_quoted(text: &str) -> Option<(Cow<'_, str>, &str)> {
    let text = text.strip_prefix('"')?;
    let mut escaped = false;
    let end = text.bytes().position(|byte| {
        let closes = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        closes
    })?;
    let inside = &text[..end];
    let inside = match inside.contains('\\') {
        true => inside.replace("\\\"", "\"").replace("\\\\", "\\").into(),
        false => inside.into(),
    };
    Some((inside, &text[end + 1..]))
}

/// Removes the codes that colour a terminal, which loggers write to files as well.
pub(super) fn remove_colours(line: &mut String) {
    const START: &str = "\u{1b}[";
    if line.contains('\u{1b}') {
        let mut pieces = line.split(START);
        let mut plain = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            match piece
                .trim_start_matches(|c: char| c.is_ascii_digit() || c == ';')
                .strip_prefix('m')
            {
                Some(text) => plain.push_str(text),
                None => plain.extend([START, piece]),
            }
        }
        *line = plain;
    }
}
