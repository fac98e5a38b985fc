//! What every result says about how its files were read.

use serde::Serialize;
use timeshare::workload::{
    Reading, Scenario, SizeMeasure, SkippedRows, UnitSource, UsedColumn, format_duration,
};

use crate::flags::with_flags;
use crate::prose;

/// Lines for a result's heading: each column that was used, the rows that were not, and any notes.
pub fn lines(scenario: &Scenario) -> String {
    let mut lines = String::new();
    if let Some(reading) = scenario.reading() {
        let measure = measure(scenario).map_or("", |measure| match measure {
            "cpu" => "; the sizes are CPU time",
            _ => "; the sizes are latency",
        });
        lines +=
            &prose::labelled("format", reading.formats.iter().map(|f| format!("{f}{measure}")));
        lines += &prose::labelled("columns", reading.columns.iter().map(column));
        lines += &prose::labelled("skipped", skipped(reading));
    }
    lines.extend(notes(scenario).into_iter().map(|note| prose::labelled("note", [note])));
    lines
}

pub fn notes(scenario: &Scenario) -> Vec<String> {
    let latency = (scenario.size_measure() == Some(SizeMeasure::Latency)).then(|| {
        "The sizes are latency, which includes waiting, so they and the load are too large."
            .to_owned()
    });
    scenario.notes().iter().map(|note| with_flags(note)).chain(latency).collect()
}

fn measure(scenario: &Scenario) -> Option<&'static str> {
    scenario
        .size_measure()
        .map(|measure| if measure == SizeMeasure::Cpu { "cpu" } else { "latency" })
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
        Some(UnitSource::Format) => format!(", in units of {unit} as in every such log"),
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

#[derive(Clone, Serialize)]
pub struct InputJson {
    files: Vec<String>,
    formats: Vec<String>,
    size_is: Option<&'static str>,
    columns: Vec<ColumnJson>,
    skipped_rows: u64,
    skipped: Vec<SkippedJson>,
    comments: u64,
    notes: Vec<String>,
}

#[derive(Clone, Serialize)]
struct ColumnJson {
    role: &'static str,
    name: String,
    unit: Option<f64>,
    unit_source: Option<&'static str>,
}

#[derive(Clone, Serialize)]
struct SkippedJson {
    reason: String,
    rows: u64,
    first_file: String,
    first_line: u64,
}

impl InputJson {
    pub fn of(scenario: &Scenario) -> Self {
        let Reading { files, formats, columns, skipped, comments, .. } =
            scenario.reading().cloned().unwrap_or_default();
        let column = |UsedColumn { role, name, unit, unit_source, .. }| {
            let unit_source = unit_source.map(|source| match source {
                UnitSource::Given => "given",
                UnitSource::Name => "name",
                UnitSource::Cells => "cells",
                UnitSource::Format => "format",
                _ => "assumed",
            });
            ColumnJson { role, name, unit, unit_source }
        };
        let rows = |SkippedRows { reason, rows, first_file, first_line, .. }| SkippedJson {
            reason,
            rows,
            first_file,
            first_line,
        };
        Self {
            files,
            formats,
            size_is: measure(scenario),
            columns: columns.into_iter().map(column).collect(),
            skipped_rows: skipped.iter().map(|skipped| skipped.rows).sum(),
            skipped: skipped.into_iter().map(rows).collect(),
            comments,
            notes: notes(scenario),
        }
    }
}
