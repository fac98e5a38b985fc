//! Takes a program's own lines out of what a container's runtime, or pretty printing, made of them.

use std::sync::LazyLock;

use regex::Regex;

use super::row::Row;
use crate::workload::WorkloadError;
use crate::workload::input::{Line, Lines, MAX_LINE_BYTES, Rewrite, remove_colours};

/// What `kubectl logs --prefix` or Docker Compose, then `--timestamps` or CRI, put before a line.
static PREFIX: LazyLock<Regex> = LazyLock::new(|| {
    let stamp = r"([0-9]{4}-[0-9-]+T[0-9:.]+(?:Z|[+-][0-9:]+))(?: std(?:out|err) ([FP]))?(?: |$)";
    let name = r"\[pod/[^ ]+\] |[A-Za-z][A-Za-z0-9_.-]* +\| ";
    Regex::new(&format!("^(?:{name})?(?:{stamp})?")).expect("the pattern is valid")
});
static PRETTY_KEY: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?:,( )|(\{))([\w.]+): ").expect("the pattern is valid"));

/// The name of what is around the lines of `top`, and how to undo it.
pub(super) fn find(top: &[Line]) -> Option<(&'static str, Rewrite)> {
    let content = || top.iter().filter(|line| line.is_content()).take(100).map(|line| &*line.text);
    // A time alone is the program's own, unless a whole line of the program's follows it.
    let is_wrapped = |line: &&str| {
        open(line).is_some_and(|Wrapped { time, text, .. }| {
            line.strip_prefix(&time).and_then(|rest| rest.strip_prefix(' ')) != Some(&text)
                || has_own_start(&text)
                || text.starts_with('{')
        })
    };
    if 2 * content().filter(is_wrapped).count() > content().count() {
        return Some(("a container's log", unwrap));
    }
    let is_pretty = |line: &Line| ["    at ", "    in "].iter().any(|s| line.text.starts_with(s));
    top.iter().any(is_pretty).then_some(("the pretty form", flatten))
}

struct Wrapped {
    time: String,
    text: String,
    /// A long line is cut into several, of which all but the last are partial.
    is_partial: bool,
}

fn open(line: &str) -> Option<Wrapped> {
    if line.starts_with('{') {
        let docker = Row::from_json(line).ok()?;
        let [time, text, stream] = ["time", "log", "stream"].map(|key| docker.get(key).ok());
        let (time, text) =
            (time?.into_owned(), text.filter(|_| stream.is_some_and(|s| !s.is_empty()))?);
        let whole = text.trim_end_matches(['\n', '\r']);
        return Some(Wrapped { time, text: whole.to_owned(), is_partial: whole == text });
    }
    let found = PREFIX.captures(line).filter(|found| !found[0].is_empty())?;
    let [time, tag] = [1, 2].map(|group| found.get(group).map_or("", |group| group.as_str()));
    let text = line[found[0].len()..].to_owned();
    Some(Wrapped { time: time.to_owned(), text, is_partial: tag == "P" })
}

/// Whether `text` starts with a date, or goes on from the line before.
fn has_own_start(text: &str) -> bool {
    let year = text.trim_start_matches([' ', '[']).split_once('-').map_or("", |date| date.0);
    year.len() == 4 && year.parse::<u16>().is_ok() || text.starts_with("    ") || text.is_empty()
}

/// A line that has no time of its own gets the wrapper's.
fn unwrap(line: &mut Line, rest: &mut Lines) -> Result<(), WorkloadError> {
    let Some(Wrapped { time, mut text, mut is_partial }) = open(&line.text) else { return Ok(()) };
    let (mut next, mut seen) = (Line::default(), 0);
    while is_partial && seen <= 2 * MAX_LINE_BYTES && rest.advance(&mut next)? {
        let Some(piece) = open(&next.text) else {
            rest.unread(next);
            break;
        };
        (text, is_partial, seen) = (text + &piece.text, piece.is_partial, seen + next.text.len());
    }
    remove_colours(&mut text);
    // Without its time, a line of `tracing` starts with its level.
    let has_time = time.is_empty() || text.contains("\"timestamp\"") || text.contains("\"time\"");
    line.text = match text.trim_start() {
        _ if has_time || has_own_start(&text) => text,
        json if json.starts_with("{\"level\"") => {
            format!("{{\"timestamp\":\"{time}\",{}", &json[1..])
        }
        words if words.starts_with(char::is_uppercase) => format!("{time} {text}"),
        _ => text,
    };
    Ok(())
}

/// Writes an event of `tracing`'s pretty form, and the spans below it, as its one-line form would.
fn flatten(line: &mut Line, rest: &mut Lines) -> Result<(), WorkloadError> {
    const MOST_SPANS: usize = 100;
    let (mut next, mut spans) = (Line::default(), String::new());
    for _ in 0..MOST_SPANS {
        if !rest.advance(&mut next)? {
            break;
        }
        remove_colours(&mut next.text);
        if !next.text.starts_with("    ") {
            rest.unread(next);
            break;
        } else if let Some(span) = next.text.strip_prefix("    in ") {
            let (name, fields) = span.split_once(" with ").unwrap_or((span, ""));
            spans = format!("{name}{{{fields}}}: {spans}");
        }
    }
    remove_colours(&mut line.text);
    if let Some((before, after)) = line.text.split_once("Z ").or(line.text.trim().split_once(' ')) {
        let zone = if line.text.contains("Z ") { "Z" } else { "" };
        line.text =
            PRETTY_KEY.replace_all(&format!("{before}{zone} {spans}{after}"), "$1$2$3=").into();
    }
    Ok(())
}
