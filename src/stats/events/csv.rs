//! The rows of a job log, and users' text as a cell of one.

use std::fmt::Display;
use std::io::{self, Write};

/// The first four are those of version 1. A word comes last, so a row that was cut short shows it.
pub(crate) const JOB_LOG_COLUMNS: [&str; 8] =
    ["arrival", "size", "class", "sojourn", "parked", "handed_off", "weight", "outcome"];

/// Starts a cell whose name has control characters, which are written as in `%1B`. No other cell
/// starts so, because an apostrophe is otherwise put only before what [`needs_guard`].
const ESCAPED: &str = "'%";

/// Writes the rows of every version.
#[derive(Debug)]
pub(crate) struct JobRows {
    class_cells: Vec<String>,
}

impl JobRows {
    pub fn new(class_names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { class_cells: class_names.into_iter().map(|name| to_cell(name.as_ref())).collect() }
    }

    /// `later` holds the cells after those of version 1, each with a comma before it.
    pub fn write(
        &self,
        writer: &mut impl Write,
        [arrival, size, sojourn]: [impl Display; 3],
        class: usize,
        later: impl Display,
    ) -> io::Result<()> {
        let name = self.class_cells.get(class).ok_or_else(|| {
            io::Error::new(io::ErrorKind::InvalidInput, format!("class {class} has no name"))
        })?;
        writeln!(writer, "{arrival},{size},{name},{sojourn}{later}")
    }
}

/// Whether a spreadsheet could take `name` for a formula, or a reader take it for a guarded one.
fn needs_guard(name: &str) -> bool {
    const FORMULA_STARTS: [char; 9] = ['=', '+', '-', '@', '＝', '＋', '－', '＠', '\''];
    name.starts_with(['\t', '\r', '\n'])
        || name.trim_start_matches(is_invisible).starts_with(FORMULA_STARTS)
}

pub(super) fn to_cell(name: &str) -> String {
    let cell = if name.contains(char::is_control) {
        let escape = |letter: char| match letter.is_control() || letter == '%' {
            true => format!("%{:02X}", u32::from(letter)),
            false => letter.to_string(),
        };
        format!("{ESCAPED}{}", name.chars().map(escape).collect::<String>())
    } else {
        format!("{}{name}", if needs_guard(name) { "'" } else { "" })
    };
    if cell.contains(|c| matches!(c, '"' | ',' | ';') || is_invisible(c)) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell
    }
}

/// The name that a cell stands for, once it is out of its quotes.
#[cfg(feature = "analysis")]
pub(crate) fn from_cell(cell: &str) -> std::borrow::Cow<'_, str> {
    let Some(escaped) = cell.strip_prefix(ESCAPED) else {
        return cell.strip_prefix('\'').filter(|name| needs_guard(name)).unwrap_or(cell).into();
    };
    let mut pieces = escaped.split('%');
    let mut name = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()) {
            Some(code) => name.extend([char::from(code)].into_iter().chain(piece[2..].chars())),
            None => name.extend(["%", piece]),
        }
    }
    name.into()
}

/// What a reader trims from a cell that is not in quotes.
fn is_invisible(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}')
}
