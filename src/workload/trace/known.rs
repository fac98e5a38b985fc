//! The logs that are recognised without being described. Each gives the settings that read it.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use super::cell::is_value;
use super::keyed::Syntax;
use super::row::Row;
use super::{SizeMeasure, TraceFormat};
use crate::workload::input::{Line, trim};

#[derive(Debug)]
pub(super) struct Known {
    pub name: &'static str,
    /// Text that every request's line holds.
    pub mark: &'static str,
    /// The columns in which the time and the size may be. The first that has a value is used.
    times: &'static [&'static str],
    sizes: &'static [&'static str],
    /// The seconds that a bare 1 stands for in the time and in the size.
    pub units: [Option<f64>; 2],
    times_are_ends: bool,
    pub measure: SizeMeasure,
    /// Adds the cells that a row only implies, and says how deep inside a request the row is.
    pub complete: fn(&str, &mut Row) -> Option<usize>,
}

const TOWER_HTTP: Known = Known {
    name: "tower-http's responses",
    mark: "finished processing request",
    times: &["timestamp", "1"],
    sizes: &["fields.latency", "latency"],
    units: [None, None],
    times_are_ends: true,
    measure: SizeMeasure::Latency,
    complete: |_, _| Some(0),
};

/// The better source of sizes comes first, since one log may hold several.
static FORMATS: [Known; 6] = [
    Known {
        name: "tracing's outermost spans",
        mark: "time.busy",
        sizes: &["fields.time.busy", "time.busy"],
        measure: SizeMeasure::Cpu,
        complete: tracing_span,
        ..TOWER_HTTP
    },
    TOWER_HTTP,
    Known {
        name: "actix-web's logger",
        mark: "actix_web::middleware::logger",
        sizes: &["time taken"],
        units: [None, Some(1.0)],
        complete: actix_request,
        ..TOWER_HTTP
    },
    Known {
        name: "OTLP's request spans",
        mark: "\"startTimeUnixNano\"",
        times: &["startTimeUnixNano"],
        sizes: &["durationNano"],
        times_are_ends: false,
        complete: exported_span,
        ..TOWER_HTTP
    },
    Known {
        name: "Jaeger's request spans",
        mark: "\"operationName\"",
        times: &["startTime"],
        sizes: &["duration"],
        units: [Some(1e-6), Some(1e-6)],
        times_are_ends: false,
        complete: exported_span,
        ..TOWER_HTTP
    },
    Known {
        name: "Traefik's access log",
        mark: "\"StartUTC\"",
        times: &["StartUTC"],
        sizes: &["Duration"],
        units: [None, Some(1e-9)],
        times_are_ends: false,
        ..TOWER_HTTP
    },
];

pub(super) fn is_marked(line: &Line) -> bool {
    FORMATS.iter().any(|known| line.text.contains(known.mark))
}

/// How to read the file that starts with `top`, if it is known. What was `given` is kept. If that
/// `suffices` to find jobs, its times keep their meaning, and only what it would misread changes.
pub(super) fn recognise(
    top: &[Line],
    given: &TraceFormat,
    suffices: bool,
) -> Option<(Syntax, TraceFormat)> {
    FORMATS.iter().find_map(|known| {
        let marked = || top.iter().filter(|line| line.text.contains(known.mark));
        let syntax = match trim(&marked().next()?.text).starts_with('{') {
            true => Syntax::Json { first_line: 0 },
            false => Syntax::Pairs { delimiter: ' ' },
        };
        let (mut depths, mut columns) = (BTreeMap::<usize, usize>::new(), None);
        for line in marked() {
            let Some(Ok(mut row)) = syntax.parse(line) else { continue };
            let Some(depth) = (known.complete)(&line.text, &mut row) else { continue };
            *depths.entry(depth).or_default() += 1;
            let value = |column: &str| syntax.cell(&row, column).ok().filter(|c| is_value(c));
            let first =
                |columns: &[&'static str]| columns.iter().copied().find(|c| value(c).is_some());
            columns = columns.or_else(|| {
                let time = given.time_column.as_deref().or_else(|| first(known.times))?;
                let own = first(known.sizes)?;
                let size = given.size_column.as_deref().unwrap_or(own);
                // A column that is chosen by its number may hold the same digits as the size does.
                (value(size)?.split(' ').next() == value(own)?.split(' ').next())
                    .then_some((time, size))
            });
        }
        let (time, size) = columns?;
        // A lone span around many others is the server's, not a request's.
        let rows: usize = depths.values().sum();
        let depth = depths.into_iter().find(|&(_, count)| count > 1 || rows < 10)?.0;
        let chooses_spans = (given.filters.iter())
            .any(|f| f.key.ends_with("name") || suffices && !f.key.ends_with("message"));
        let mut format = given.clone().size_column(size);
        (format.known, format.depth) = (Some(known), Some(depth).filter(|_| !chooses_spans));
        if !suffices || given.size_unit.is_none() && known.units[1].is_some_and(|unit| unit < 1.0) {
            format.time_column = Some(time.to_owned());
            format.times_are_ends.get_or_insert(known.times_are_ends);
        }
        Some((syntax, format))
    })
}

/// JSON lists the spans around one. Text writes each as `name{fields}:` before the message.
fn tracing_span(line: &str, row: &mut Row) -> Option<usize> {
    if trim(line).starts_with('{') {
        let spans = row.get("spans").ok()?;
        return Some(
            serde_json::from_str::<Vec<serde::de::IgnoredAny>>(&spans).map_or(0, |s| s.len()),
        );
    }
    let (before, _) = line.split_once("close time.busy=")?;
    let names = before.split("}:").map(|part| part.split('{').next().unwrap_or_default());
    Some(names.map(|names| names.replace("::", "").split(':').count()).sum())
}

/// The default format has the request's line in quotes, and ends with seconds to six places.
fn actix_request(line: &str, row: &mut Row) -> Option<usize> {
    let message = row.get("fields.message").ok().filter(|message| !message.is_empty());
    let text = trim(message.as_deref().unwrap_or(line));
    let taken =
        text.rsplit(' ').next().filter(|last| last.rfind('.') == last.len().checked_sub(7))?;
    row.add("time taken", taken);
    row.add("path", text.split('"').nth(1).unwrap_or_default());
    Some(0)
}

/// A request's span is a server's or, in a file that has none such, one without a parent.
fn exported_span(line: &str, row: &mut Row) -> Option<usize> {
    let span: Json = serde_json::from_str(line).ok()?;
    let text = |value: &Json| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    for tag in ["attributes", "tags"].iter().filter_map(|list| span[list].as_array()).flatten() {
        let typed = tag["value"].as_object().and_then(|typed| typed.values().next());
        row.add(&text(&tag["key"]), &text(typed.unwrap_or(&tag["value"])));
    }
    let nanos = |key| text(&span[key]).parse::<i128>().ok();
    if let Some((start, end)) = nanos("startTimeUnixNano").zip(nanos("endTimeUnixNano")) {
        row.add("durationNano", &end.saturating_sub(start).to_string());
    }
    row.add("operation", span["name"].as_str().or(span["operationName"].as_str()).unwrap_or(""));
    let is = |key, values: &[&str]| row.get(key).is_ok_and(|cell| values.contains(&&*cell));
    let is_server = is("kind", &["2", "SPAN_KIND_SERVER"]) || is("span.kind", &["server"]);
    let is_root = is("parentSpanId", &["", "0"]) && span["references"][0].is_null();
    (is_server || is_root).then_some(usize::from(!is_server))
}
