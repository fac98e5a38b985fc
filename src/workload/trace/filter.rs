//! Which rows to keep.

use super::names::composed;
use crate::workload::input::trim;

/// A row is kept if its cell under `key` is one of `values`.
#[derive(Debug, Clone)]
pub(super) struct Filter {
    pub key: String,
    pub values: Vec<String>,
}

impl Filter {
    /// Adds a value to the filter on `key`.
    pub fn add(filters: &mut Vec<Self>, key: &str, value: &str) {
        let (key, value) = (trim(key), composed(trim(value)).into_owned());
        match filters.iter_mut().find(|filter| filter.key == key) {
            Some(filter) => filter.values.push(value),
            None => filters.push(Self { key: key.to_owned(), values: vec![value] }),
        }
    }

    pub fn keeps(&self, cell: &str) -> bool {
        let cell = composed(trim(cell));
        self.values.iter().any(|value| *value == cell)
    }
}
