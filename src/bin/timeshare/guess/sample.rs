//! The top of a file, as a few whole rows.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use serde_json::{Deserializer, Value};

const GZIP: &[u8] = b"\x1f\x8b";
/// Nested JSON must fit in this to be understood.
const HEAD_BYTES: u64 = 16 << 20;
/// Every guess reads the sample again. This leaves room for all the titles that a table may have.
const ROWS: usize = 200;
const SAMPLE_BYTES: usize = 64 << 10;

/// What cannot be read is left out. The reader of the whole file says why.
pub fn read_head(reader: impl Read) -> Vec<u8> {
    let mut head = Vec::new();
    let _ = reader.take(HEAD_BYTES).read_to_end(&mut head);
    head
}

pub fn text_of(head: &[u8]) -> String {
    let bytes: Box<dyn Read> =
        if head.starts_with(GZIP) { Box::new(MultiGzDecoder::new(head)) } else { Box::new(head) };
    let text = read_head(DecodeReaderBytesBuilder::new().strip_bom(true).build(bytes));
    String::from_utf8_lossy(&text).into_owned()
}

pub struct Sample {
    pub text: String,
    /// What `jq` needs to find the rows, if they are in a list inside an object.
    pub filter: Option<String>,
    pub is_gzipped: bool,
}

impl Sample {
    pub fn of(head: &[u8]) -> Option<Self> {
        let (is_gzipped, text) = (head.starts_with(GZIP), text_of(head));
        let first = Deserializer::from_str(&text).into_iter::<Value>().next().and_then(Result::ok);
        let (filter, text) = match first.as_ref().and_then(rows_in) {
            Some((path, rows)) => {
                let rows = rows.iter().take(ROWS).map(|row| format!("{row}\n"));
                (
                    Some(format!(".{}", path.trim_start_matches('.'))).filter(|_| path != "[]"),
                    rows.collect(),
                )
            }
            None => (None, text),
        };
        let mut bytes = 0;
        let lines = text.split_inclusive(['\n', '\r']).take(ROWS).take_while(|line| {
            bytes += line.len();
            bytes <= SAMPLE_BYTES
        });
        Some(Self { text: lines.collect(), filter, is_gzipped })
            .filter(|sample| !sample.text.is_empty())
    }
}

/// The most objects that one path through lists reaches, and that path as `jq` writes it.
fn rows_in(value: &Value) -> Option<(String, Vec<&Value>)> {
    let mut best: Option<(String, Vec<&Value>)> = None;
    let mut pending = vec![(String::new(), vec![value])];
    while let Some((path, values)) = pending.pop() {
        let items: Vec<_> = values.iter().filter_map(|value| value.as_array()).flatten().collect();
        if !items.is_empty() {
            pending.push((format!("{path}[]"), items));
        }
        let Some(first) = values[0].as_object() else { continue };
        for key in first.iter().filter(|(_, v)| v.is_array() || v.is_object()).map(|(key, _)| key) {
            let is_plain = key.chars().all(|c| c.is_ascii_alphabetic() || c == '_');
            let step = if is_plain && !key.is_empty() {
                key.clone()
            } else {
                Value::from(&**key).to_string()
            };
            pending.push((
                format!("{path}.{step}"),
                values.iter().filter_map(|v| v.get(key)).collect(),
            ));
        }
        // A row has a time and a size, which the key and the value of a tag are not.
        if path.ends_with("[]")
            && numbers_in(values[0]) >= 2
            && best.as_ref().is_none_or(|(_, most)| values.len() > most.len())
        {
            best = Some((path, values));
        }
    }
    best.filter(|(_, rows)| rows.len() > 1)
}

/// How many cells start with a digit, in a value and in the objects that it holds.
fn numbers_in(value: &Value) -> usize {
    match value {
        Value::Object(members) => members.values().map(numbers_in).sum(),
        Value::String(text) => text.starts_with(|c: char| c.is_ascii_digit()).into(),
        value => value.is_number().into(),
    }
}
