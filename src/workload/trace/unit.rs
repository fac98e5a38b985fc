//! What a bare number in a column stands for.

use super::cell::{Decimal, Number};
use super::names::unit_in;
use super::{UnitSource, UsedColumn};

#[derive(Default)]
pub(super) struct ColumnUnit {
    unit: Option<(Decimal, UnitSource)>,
    was_needed: bool,
}

impl ColumnUnit {
    pub fn new(given: Option<f64>, name: &str) -> Self {
        let given = given.map(|unit| (Decimal::from_f64(unit), UnitSource::Given));
        Self { unit: given.or_else(|| Some((unit_in(name)?, UnitSource::Name))), was_needed: false }
    }

    pub fn is_known(&self) -> bool {
        self.unit.is_some()
    }

    /// The unit of `number`, whose own wins over the column's. `None` if it is seconds by default.
    pub fn of(&mut self, number: &Number) -> Option<Decimal> {
        self.was_needed |= number.unit.is_none();
        number.unit.or(self.unit.map(|unit| unit.0))
    }

    pub fn describe(&self, role: &'static str, name: &str) -> UsedColumn {
        let (unit, source) = match self.unit {
            _ if !self.was_needed => (None, UnitSource::Cells),
            Some((unit, source)) => (Some(unit.to_f64()), source),
            None => (Some(1.0), UnitSource::Assumed),
        };
        UsedColumn { role, name: name.to_owned(), unit, unit_source: Some(source) }
    }
}
