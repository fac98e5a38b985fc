//! What every result says about how its files were read.

use serde_json::{Value, json};
use timeshare::workload::{
    Reading, Scenario, SkippedRows, UnitSource, UsedColumn, format_duration,
};

use crate::prose;

/// Lines for a result's heading: each column that was used, the rows that were not, and any notes.
pub fn lines(scenario: &Scenario) -> String {
    let mut lines = String::new();
    if let Some(reading) = scenario.reading() {
        lines += &prose::labelled("columns", reading.columns.iter().map(column));
        lines += &prose::labelled("skipped", skipped(reading));
    }
    lines.extend(scenario.notes().iter().map(|note| prose::labelled("note", [note.clone()])));
    lines
}

fn column(UsedColumn { role, name, unit, unit_source, .. }: &UsedColumn) -> String {
    let name = name.parse().map_or(format!("{name:?}"), |number: u64| format!("column {number}"));
    let unit = format_duration(unit.unwrap_or(1.0));
    let units = match unit_source {
        None => String::new(),
        Some(UnitSource::Cells) if ["arrival", "end"].contains(role) => {
            ", whose cells are dates or state their units".to_owned()
        }
        Some(UnitSource::Cells) => ", in the units that its cells state".to_owned(),
        Some(UnitSource::Name) => format!(", in units of {unit} as its name says"),
        Some(UnitSource::Given) => format!(", in units of {unit} as given"),
        Some(_) => format!(", assumed to be in units of {unit}"),
    };
    format!("{role} from {name}{units}")
}

fn skipped(reading: &Reading) -> Vec<String> {
    let rows = |SkippedRows { reason, rows, first_file, first_line, .. }: &SkippedRows| {
        let file =
            if reading.files.len() > 1 { format!(" of {first_file}") } else { String::new() };
        format!("{} where {reason}, first at line {first_line}{file}", prose::count(*rows, "row"))
    };
    let mut lines: Vec<String> = reading.skipped.iter().map(rows).collect();
    if reading.comments > 0 {
        lines.push(format!("{} of titles and comments", prose::count(reading.comments, "line")));
    }
    if lines.is_empty() { vec!["no rows".to_owned()] } else { lines }
}

pub fn as_json(scenario: &Scenario) -> Value {
    let reading = scenario.reading().cloned().unwrap_or_default();
    let column = |UsedColumn { role, name, unit, unit_source, .. }: &UsedColumn| {
        let unit_source = unit_source.map(|source| match source {
            UnitSource::Given => "given",
            UnitSource::Name => "name",
            UnitSource::Cells => "cells",
            _ => "assumed",
        });
        json!({ "role": role, "name": name, "unit": unit, "unit_source": unit_source })
    };
    let skipped = |skipped: &SkippedRows| {
        let SkippedRows { reason, rows, first_file: file, first_line: line, .. } = skipped;
        json!({ "reason": reason, "rows": rows, "first_file": file, "first_line": line })
    };
    json!({
        "files": reading.files,
        "columns": reading.columns.iter().map(column).collect::<Value>(),
        "skipped_rows": reading.skipped.iter().map(|skipped| skipped.rows).sum::<u64>(),
        "skipped": reading.skipped.iter().map(skipped).collect::<Value>(),
        "comments": reading.comments,
        "notes": scenario.notes(),
    })
}
