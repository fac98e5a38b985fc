use std::fmt::Display;
use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use timeshare::workload::{Sizes, Trace, TraceFormat, WorkloadError};

pub const REQUESTS: &str = include_str!("../data/cases/requests.csv");
pub const REQUESTS_JSON: &str = include_str!("../data/cases/requests.jsonl");
pub const DATES: &str = include_str!("../data/cases/dates.csv");
pub const SERVICE: &str = include_str!("../data/cases/service.toml");
pub const METRICS: &str = include_str!("../data/cases/metrics.txt");

pub fn sizes(text: &str) -> Sizes {
    text.parse().unwrap()
}

pub fn auto() -> TraceFormat {
    TraceFormat::default()
}

pub fn columns(time: &str, size: &str) -> TraceFormat {
    auto().time_column(time).size_column(size)
}

pub fn read(file: impl AsRef<[u8]>, format: &TraceFormat) -> Result<Trace, WorkloadError> {
    Trace::from_reader(file.as_ref(), "log.csv", format)
}

/// Each job's arrival and size.
#[track_caller]
pub fn rows(file: &str, format: &TraceFormat) -> Vec<(f64, f64)> {
    let trace = read(file, format).unwrap_or_else(|error| panic!("{file:?}: {error}"));
    trace.jobs().iter().map(|job| (job.arrival, job.size)).collect()
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T, impl Display>, expected: &[&str]) {
    let Err(error) = result else { panic!("accepted, though it should say {expected:?}") };
    let message = error.to_string();
    assert!(expected.iter().all(|part| message.contains(part)), "{expected:?} in: {message}");
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, relative: f64, what: impl Display) {
    let close = (actual - expected).abs() <= relative * expected.abs();
    assert!(close, "{what}: {actual} is not {expected}");
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// `text`, which is all Latin-1, in each way that it might be saved.
pub fn encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    };
    let marked = format!("\u{feff}{text}");
    let (front, back) = text.as_bytes().split_at(text.len() / 2);
    vec![
        ("UTF-8", text.into()),
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("unmarked UTF-16LE", utf16(text, u16::to_le_bytes)),
        ("unmarked UTF-16BE", utf16(text, u16::to_be_bytes)),
        ("Windows-1252", text.chars().map(|c| u8::try_from(c).unwrap()).collect()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("CRCRLF", text.replace('\n', "\r\r\n").into()),
        ("no last line end", text.trim_end().into()),
        ("gzip", gzip(text.as_bytes())),
        ("joined gzip", [gzip(front), gzip(back)].concat()),
        ("gzipped UTF-16", gzip(&utf16(&marked, u16::to_le_bytes))),
    ]
}
