//! A column of lengths of time: the sizes, or the idle times.

use super::cell::{Decimal, Marks, Number};
use super::columns::SIZE;
use super::doubt::{Cell, MarkDoubts};
use super::skips::BadRow;
use super::unit::ColumnUnit;
use super::{MAX_RAW_SIZE, TraceFormat};

#[derive(Default)]
pub(super) struct Lengths {
    role: usize,
    pub unit: ColumnUnit,
    pub marks: MarkDoubts<f64>,
    /// Whether every cell so far could be a count of bytes.
    pub are_whole: bool,
}

/// A cell that is sound in itself.
pub(super) struct Length {
    seconds: Decimal,
    value: f64,
    marks: Marks,
}

impl Lengths {
    pub fn new(role: usize, format: &TraceFormat) -> Self {
        Self { role, marks: MarkDoubts::new(format.decimal_mark), ..Self::default() }
    }

    pub fn parse(&mut self, text: &str) -> Result<Length, BadRow> {
        let bad = |reason, remedy: &str| BadRow::cell(self.role, text, reason, remedy);
        let number = Number::parse(text)
            .ok_or_else(|| bad("is not a number", "write it as in 0.5 or 12ms"))?;
        if number.negative {
            let what = if self.role == SIZE { "a size" } else { "an idle time" };
            return Err(bad("is negative", &format!("{what} cannot be negative, so correct it")));
        }
        let seconds = self.unit.seconds(&number);
        let value = Some(seconds.to_f64()).filter(|&value| value <= MAX_RAW_SIZE);
        let value = value.ok_or_else(|| bad("is too large", "check `size_unit`"))?;
        self.are_whole = self.are_whole
            && number.unit.is_none()
            && (number.magnitude.to_f64().fract() == 0.0
                || matches!(number.marks, Marks::Doubtful(_)));
        Ok(Length { seconds, value, marks: number.marks })
    }

    /// In seconds.
    pub fn push(&mut self, cell: Cell, length: &Length) -> Result<f64, String> {
        self.marks.read(cell, length.marks, |places| {
            Ok(if places == 0 { length.value } else { length.seconds.shifted(places).to_f64() })
        })
    }
}
