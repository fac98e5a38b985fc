//! What one cell says, read without regard to the rest of its file.

mod date;
mod decimal;
mod number;

pub(super) use self::date::{Day, Moment};
pub(super) use self::decimal::{Attos, Decimal, SECOND, to_seconds};
pub use self::number::DecimalMark;
pub(super) use self::number::{Marks, Number, parse_unit};

/// Whether the cell holds a number or a date, as a row does and a header does not.
pub(super) fn is_value(text: &str) -> bool {
    Number::parse(text).is_some() || Moment::parse(text).is_some()
}

/// Whether the cell holds a program's or a spreadsheet's word for a value that it did not have.
pub(super) fn is_placeholder(text: &str) -> bool {
    const WORDS: [&str; 10] = ["n/a", "na", "nan", "null", "none", "nil", "inf", "-", "?", "#n/a"];
    let spreadsheet_error = text.starts_with('#')
        && text.ends_with(['!', '?'])
        && !text.contains(|c: char| c.is_lowercase() || c.is_whitespace());
    spreadsheet_error || WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}
