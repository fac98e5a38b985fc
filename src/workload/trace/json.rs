//! Rows that are JSON objects.

use super::row::Row;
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

pub(super) fn parse(text: &str) -> Result<Row<'_>, BadRow> {
    Row::from_json(trim(text)).map_err(|error| {
        let problem = format!(
            "{} is not one JSON object (see character {}); write an object on each line or one \
             list of objects",
            quoted(trim(text)),
            error.column().max(1)
        );
        BadRow::whole("the row is not a JSON object", problem)
    })
}
