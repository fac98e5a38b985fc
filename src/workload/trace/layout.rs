//! Finds a table's delimiter, its header and its first row, from the top of the file.

use super::cell::{is_placeholder, is_value};
use super::columns::{Columns, Header};
use super::format::Filter;
use super::row::Row;
use super::table::Table;
use super::{TraceFormat, delimited};
use crate::workload::input::{Line, comment, trim};

/// Those that seldom occur inside a cell come first, and win a tie.
pub(super) const DELIMITERS: [char; 5] = ['\t', ';', '|', ',', ' '];
/// How many lines, other than blanks and comments, may be above the header.
const MOST_TITLES: usize = 100;

/// A problem, and the line that it is on.
pub(super) type Fault = (u64, String);

impl Table {
    pub fn detect(top: &[Line], format: &TraceFormat) -> Result<Self, Fault> {
        let mut searched = 0;
        let lines: Vec<Line> = (top.iter().filter(|line| !trim(&line.text).is_empty()))
            .take_while(|line| {
                searched += usize::from(comment(&line.text).is_none());
                // The header follows the titles, and a row shows that it is one.
                searched <= MOST_TITLES + 2
            })
            .cloned()
            .collect();
        match Self::with_header(None, ' ', format) {
            Ok(_) => Self::by_number(&lines, format),
            Err(_) => Self::by_name(&lines, format),
        }
    }

    fn with_header(
        header: Option<&Row>,
        delimiter: char,
        format: &TraceFormat,
    ) -> Result<Self, String> {
        let header = header.map(|row| row.trimmed().map(str::to_owned).collect::<Vec<_>>());
        let names = header.as_deref().unwrap_or_default();
        let columns = Columns::find(format, names)?;
        let place = |filter: &Filter| Header::new(names).chosen(&filter.key, "`keep_where`");
        let filters = format.filters.iter().map(place).collect::<Result<_, _>>()?;
        Ok(Self { delimiter, columns, filters, header, ..Self::default() })
    }

    /// The table under `line`, if that is a header.
    pub fn under(line: &Line, delimiter: char, format: &TraceFormat) -> Result<Self, String> {
        // Some programs write the header as a comment, and some name the first column `#`.
        let header = match (field_names(&line.text), comment(&line.text)) {
            (Some(names), _) => split(names),
            (None, Some(names)) if delimiter == ' ' => delimited::parse(names, delimiter),
            _ => delimited::parse(&line.text, delimiter),
        };
        let table = Self::with_header(Some(&header), delimiter, format)?;
        Ok(Self { first_line: line.number + 1, ..table })
    }

    /// The header is the first line that has the names, and values below them.
    fn by_name(lines: &[Line], format: &TraceFormat) -> Result<Self, Fault> {
        let mut without_values = None;
        for (at, line) in lines.iter().enumerate() {
            let is_directive = field_names(&line.text).is_some();
            for delimiter in
                DELIMITERS.into_iter().filter(|&d| is_directive || line.text.contains(d))
            {
                let Ok(table) = Self::under(line, delimiter, format) else { continue };
                let next = table.rows(&lines[at + 1..]).next();
                if next.is_some_and(|(_, row)| table.values(&row) > 0) {
                    return table.with_no_row_in(&lines[..at]);
                } else if delimiter != ' ' && comment(&line.text).is_none() {
                    without_values.get_or_insert((at, table));
                }
            }
        }
        let without_values = without_values.filter(|&(at, _)| titles(&lines[..at]) <= MOST_TITLES);
        let (at, table) = without_values.ok_or_else(|| explain_missing_header(lines, format))?;
        table.with_no_row_in(&lines[..at])
    }

    fn with_no_row_in(self, titles: &[Line]) -> Result<Self, Fault> {
        let row = self.rows(titles).find(|(_, row)| self.values(row) == 2);
        match row {
            Some((line, _)) => Err((line.number, "this row is above the header; move it".into())),
            None => Ok(self),
        }
    }

    /// The delimiter is the one that puts values in the columns. A header is optional.
    fn by_number(lines: &[Line], format: &TraceFormat) -> Result<Self, Fault> {
        let bare = |delimiter| Self::with_header(None, delimiter, format);
        let tables = DELIMITERS.map(|d| bare(d).expect("every column has a number"));
        let [time, size] = tables[0].columns.needed();
        let score = |table: &Self| {
            let (mut values, mut fits) = (0, false);
            for (_, row) in table.rows(lines) {
                let has_both = row.len() > time.max(size);
                values += table.values(&row) * (1 + usize::from(has_both));
                fits |= has_both;
            }
            (values, fits)
        };
        let table = tables.into_iter().rev().max_by_key(score).expect("there are delimiters");

        // Titles may hold a stray value. Below a header, the first value starts the rows.
        let (mut header, mut first_row) = (None, None);
        for (line, row) in table.rows(lines) {
            let cells = [time, size].map(|place| trim(row.at(place)));
            let values = table.values(&row);
            if values > 0 || row.open.is_some() || cells.into_iter().any(is_placeholder) {
                first_row.get_or_insert(line.number);
                if values == 2 || header.is_some() {
                    break;
                }
            } else if !cells.contains(&"") {
                header = Some(line);
            }
        }
        match (header, first_row) {
            (Some(line), _) => {
                Self::under(line, table.delimiter, format).map_err(|e| (line.number, e))
            }
            (None, first_row) => Ok(Self { first_line: first_row.unwrap_or(0), ..table }),
        }
    }

    /// Those of `lines` that are neither blank nor comments, each split on its own.
    pub fn rows<'a>(&self, lines: &'a [Line]) -> impl Iterator<Item = (&'a Line, Row<'a>)> {
        let split = lines.iter().map(|line| (line, delimited::parse(&line.text, self.delimiter)));
        split.filter(|(line, row)| !row.is_blank() && !self.is_comment(&line.text, row))
    }

    /// How many of the row's time and size are numbers or dates.
    pub fn values(&self, row: &Row) -> usize {
        self.columns.needed().into_iter().filter(|&place| is_value(trim(row.at(place)))).count()
    }

    /// A row may start with `#` too: with a name such as `#12`, or a spreadsheet's `#N/A`.
    pub fn is_comment(&self, line: &str, row: &Row) -> bool {
        let Some(remark) = comment(line) else { return false };
        let first = row.at(0);
        if self.delimiter == ';' && trim(line).starts_with(';') {
            // Otherwise it is a row whose first cell is empty.
            return row.len() == 2 && self.values(row) == 0;
        }
        let overflowed = first.len() > 2 && first.bytes().all(|byte| byte == b'#');
        let starts_with_name = !self.columns.needed().contains(&0) && !remark.starts_with(' ');
        !(self.values(row) > 0 && (starts_with_name || overflowed) || is_placeholder(first))
    }
}

/// The names in a line such as `#Fields: date time`, which are spaced whatever the rows are.
pub(super) fn field_names(line: &str) -> Option<&str> {
    let (label, names) = trim(comment(line)?).split_once([':', '\t'])?;
    ["fields", "columns"].iter().any(|known| known.eq_ignore_ascii_case(label)).then(|| trim(names))
}

fn titles(lines: &[Line]) -> usize {
    lines.iter().filter(|line| line.is_content()).count()
}

/// The cells of `text`, at the likeliest delimiter that it holds.
fn split(text: &str) -> Row<'_> {
    delimited::parse(text, DELIMITERS.into_iter().find(|&d| text.contains(d)).unwrap_or(','))
}

/// Blames the line that looks most like a header: the last one above the first row of values.
fn explain_missing_header(lines: &[Line], format: &TraceFormat) -> Fault {
    let is_row = |row: &Row| row.trimmed().filter(|cell| is_value(cell)).count() >= 2;
    let has_cells = |text: &str| text.starts_with(';') && text[1..].contains(';');
    let content = lines.iter().filter(|Line { text, .. }| {
        comment(text).is_none() || field_names(text).is_some() || has_cells(text)
    });
    let content = content.map(|l| (l.number, split(field_names(&l.text).unwrap_or(&l.text))));
    let content: Vec<_> = content.filter(|(_, row)| !row.is_blank()).collect();
    let header = match content.iter().position(|(_, row)| is_row(row)) {
        Some(first_row) => content[..first_row].last(),
        None if titles(lines) > MOST_TITLES => None,
        None => content.iter().find(|(_, row)| row.len() > 1).or(content.first()),
    };
    let problem = header.and_then(|(line, header)| {
        Some((*line, Table::with_header(Some(header), ' ', format).err()?))
    });
    problem.unwrap_or_else(|| {
        let problem = format!(
            "there is no header that names the columns, below at most {MOST_TITLES} lines of titles; \
             add one, or choose them by number, as in `time_column` 1 `size_column` 2, or describe the \
             lines with `pattern`"
        );
        (content.first().map_or(1, |first| first.0), problem)
    })
}
