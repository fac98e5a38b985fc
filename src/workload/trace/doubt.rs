//! Cells with two readings, held until the rest of the file has had its say.

use super::cell::{Attos, Marks};
use super::{DateOrder, DecimalMark};
use crate::workload::error::quoted;

const EITHER_MARK: &str = " is ambiguous: its mark could start a fraction or group thousands; say \
    which is the decimal mark with `DecimalMark::Point` or `DecimalMark::Comma`";
const EITHER_ORDER: &str = " could be day-first or month-first; say which with \
    `DateOrder::DayFirst` or `DateOrder::MonthFirst`";
const OTHER_MARK: &str = " has the other decimal mark; change it or `decimal_mark`";
const OTHER_ORDER: &str = " has its day and month the other way round from `date_order` or an \
    earlier date; write every date in one order";

/// A cell that the whole file did not settle.
pub(super) struct Doubt {
    pub row: usize,
    pub line: u64,
    pub problem: String,
}

/// Where a cell is: its job's place in the file, its line, and its text.
#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    pub row: usize,
    pub line: u64,
    pub text: &'a str,
}

/// The second readings of some cells, by row, and what to say of the first if none is settled.
#[derive(Default)]
struct Held<T> {
    readings: Vec<(usize, T)>,
    first: Option<Doubt>,
}

impl<T> Held<T> {
    fn push(&mut self, Cell { row, line, text }: Cell, reading: T, why: &str) {
        self.first.get_or_insert_with(|| Doubt { row, line, problem: quoted(text) + why });
        self.readings.push((row, reading));
    }
}

/// What the numbers that have one reading show, for the point and then for the comma.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Usage {
    starts_fraction: [bool; 2],
    groups_thousands: [bool; 2],
}

/// The numbers like `1,234` in one column. Each is first read as having a fraction.
#[derive(Default)]
pub(super) struct MarkDoubts<T> {
    given: Option<DecimalMark>,
    pub usage: Usage,
    held: [Held<T>; 2],
}

const POINT: usize = DecimalMark::Point as usize;

impl<T: Default> MarkDoubts<T> {
    pub fn new(given: Option<DecimalMark>) -> Self {
        Self { given, usage: Usage::default(), held: Default::default() }
    }

    /// Reads a number. `value` gives it with its mark moved so many places to the right.
    pub fn read(
        &mut self,
        cell: Cell,
        marks: Marks,
        value: impl Fn(i32) -> Result<T, String>,
    ) -> Result<T, String> {
        const THOUSANDS: i32 = 3;
        match (marks, self.given) {
            (Marks::Neither, _) => {}
            (Marks::Doubtful(mark), Some(given)) if mark != given => return value(THOUSANDS),
            (Marks::Fraction(mark) | Marks::Grouped(mark), Some(given)) if mark != given => {
                return Err(quoted(cell.text) + OTHER_MARK);
            }
            (_, Some(_)) => {}
            (Marks::Doubtful(mark), None) => {
                self.held[mark as usize].push(cell, value(THOUSANDS)?, EITHER_MARK)
            }
            (Marks::Fraction(mark), None) => self.usage.starts_fraction[mark as usize] = true,
            (Marks::Grouped(mark), None) => self.usage.groups_thousands[1 - mark as usize] = true,
        }
        value(0)
    }

    /// The rows whose marks turned out to group thousands, with their values. A column that shows
    /// nothing itself goes by `elsewhere`. A point starts a fraction unless something speaks
    /// against it, as `semicolons` between the cells do; a comma is never taken for granted.
    pub fn settle(&mut self, elsewhere: Usage, semicolons: bool) -> Result<Vec<(usize, T)>, Doubt> {
        let usage = if self.usage == Usage::default() { elsewhere } else { self.usage };
        let is_decimal =
            |mark: usize| usage.starts_fraction[mark] || usage.groups_thousands[1 - mark];
        let mut corrections = Vec::new();
        for (mark, held) in std::mem::take(&mut self.held).into_iter().enumerate() {
            let Some(doubt) = held.first else { continue };
            match (is_decimal(mark), is_decimal(1 - mark)) {
                (true, false) => {}
                (false, false) if mark == POINT && !semicolons => {}
                (false, true) if usage.groups_thousands[mark] => corrections.extend(held.readings),
                _ => return Err(doubt),
            }
        }
        Ok(corrections)
    }
}

/// The dates like `03/04/2026` in one column. Each is first read with the day first.
#[derive(Default)]
pub(super) struct OrderDoubts {
    /// What was given, or what the first date with one reading showed.
    order: Option<DateOrder>,
    /// How much later each date is with the month first.
    held: Held<Attos>,
}

impl OrderDoubts {
    pub fn new(order: Option<DateOrder>) -> Self {
        Self { order, held: Held::default() }
    }

    pub fn read(
        &mut self,
        cell: Cell,
        day_first: Option<Attos>,
        month_first: Option<Attos>,
    ) -> Result<Attos, String> {
        let (order, day) = match (self.order, day_first, month_first) {
            (None, Some(day), Some(other)) => {
                if day != other {
                    self.held.push(cell, other - day, EITHER_ORDER);
                }
                return Ok(day);
            }
            (None | Some(DateOrder::DayFirst), Some(day), _) => (DateOrder::DayFirst, day),
            (None | Some(DateOrder::MonthFirst), _, Some(day)) => (DateOrder::MonthFirst, day),
            _ => return Err(quoted(cell.text) + OTHER_ORDER),
        };
        self.order = Some(order);
        Ok(day)
    }

    /// What to add to the times of some of the `rows`.
    pub fn settle(&mut self, rows: usize) -> Result<Vec<(usize, Attos)>, Doubt> {
        let Held { readings, first } = std::mem::take(&mut self.held);
        // If every row moves alike, as when all are on one day, the gaps are the same either way.
        let harmless = readings.len() == rows && readings.iter().all(|r| r.1 == readings[0].1);
        match (self.order, first) {
            (Some(DateOrder::MonthFirst), _) => Ok(readings),
            (None, Some(doubt)) if !harmless => Err(doubt),
            _ => Ok(Vec::new()),
        }
    }
}
