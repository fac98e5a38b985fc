//! Splits delimited text into cells.
//!
//! The usual CSV readers let a stray quote swallow the rows after it without a word, and do not
//! take spaces before a quote or runs of spaces between cells.

use std::borrow::Cow;
use std::mem::take;

use super::row::{Row, cell_start};
use crate::workload::input::trim;

/// A space as the delimiter stands for any run of spaces.
pub(super) fn parse(line: &str, delimiter: char) -> Row<'_> {
    resume(None, line, delimiter).0
}

/// Goes on with a quoted cell that the line before left `open`. Also says whether its quote closes
/// in the middle of a cell, and so was never meant to span lines.
pub(super) fn resume(open: Option<String>, mut rest: &str, delimiter: char) -> (Row<'_>, bool) {
    let (mut row, mut is_stray) = (Row::new(), false);
    let (mut is_open, mut cell) = (open.is_some(), open.map_or(Cow::from(""), Cow::from));
    loop {
        if !is_open {
            rest = cell_start(rest, delimiter);
            (rest, is_open) = rest.strip_prefix('"').map_or((rest, false), |inside| (inside, true));
        }
        while is_open {
            let Some((inside, after)) = rest.split_once('"') else {
                return (Row { open: Some(cell.into_owned() + rest), ..row }, is_stray);
            };
            // Web servers, which put spaces between cells, write a quote inside one as `\"`.
            let slashes = inside.len() - inside.trim_end_matches('\\').len();
            let is_escaped = delimiter == ' ' && slashes % 2 == 1 && after.contains('"');
            let still_inside = if is_escaped { Some(after) } else { after.strip_prefix('"') };
            (rest, is_open) = (still_inside.unwrap_or(after), still_inside.is_some());
            cell += &inside[..inside.len() - usize::from(is_escaped)];
            if is_open {
                cell += "\"";
            }
        }
        let end = rest.bytes().position(|byte| char::from(byte) == delimiter);
        let bare = trim(&rest[..end.unwrap_or(rest.len())]);
        is_stray |= row.cells.is_empty() && !bare.is_empty();
        row.push("", if cell.is_empty() { bare.into() } else { take(&mut cell) + bare });
        let Some(end) = end else { return (row, is_stray) };
        rest = &rest[end + 1..];
    }
}
