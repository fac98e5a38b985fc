//! What a bare number in a column stands for.

use super::UnitSource;
use super::cell::{Decimal, Number};
use super::names::unit_in;

#[derive(Default)]
pub(super) struct ColumnUnit {
    unit: Option<(Decimal, UnitSource)>,
    was_needed: bool,
}

impl ColumnUnit {
    /// `usual` is the unit in a log that was recognised.
    pub fn new(given: Option<f64>, usual: Option<f64>, name: &str) -> Self {
        let told = |unit: Option<f64>, source| Some((Decimal::from_f64(unit?), source));
        let unit = told(given, UnitSource::Given).or(told(usual, UnitSource::Format));
        Self { unit: unit.or_else(|| Some((unit_in(name)?, UnitSource::Name))), was_needed: false }
    }

    pub fn is_known(&self) -> bool {
        self.unit.is_some()
    }

    /// The unit of `number`, whose own wins over the column's. `None` if it is seconds by default.
    pub fn of(&mut self, number: &Number) -> Option<Decimal> {
        self.was_needed |= number.unit.is_none();
        number.unit.or(self.unit.map(|unit| unit.0))
    }

    pub fn seconds(&mut self, number: &Number) -> Decimal {
        self.of(number).map_or(number.magnitude, |unit| number.magnitude.times(unit))
    }

    /// The unit, if any cell needed it, and what told it.
    pub fn describe(&self) -> (Option<f64>, Option<UnitSource>) {
        match self.unit {
            _ if !self.was_needed => (None, Some(UnitSource::Cells)),
            Some((unit, source)) => (Some(unit.to_f64()), Some(source)),
            None => (Some(1.0), Some(UnitSource::Assumed)),
        }
    }
}
