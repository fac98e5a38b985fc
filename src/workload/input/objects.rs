//! Cuts JSON into its outermost objects, so that a list of any length is read a piece at a time.

use std::io::{self, BufRead};

use super::MAX_LINE_BYTES;
use super::decode::invalid;

/// What opens each list of spans, which OTLP and Jaeger nest deep inside their files.
const SPANS: &[u8] = br#""spans":["#;

/// What is between objects is passed over only if it belongs to a list, or is around spans.
#[derive(Default)]
pub(super) struct Objects {
    line_ends: u64,
    previous: u8,
    open_lists: usize,
    /// If only spans are wanted, how much of [`SPANS`] has just been read.
    sought: Option<usize>,
}

#[derive(Default)]
struct Nesting {
    depth: usize,
    in_string: bool,
    escaped: bool,
}

impl Objects {
    /// `None` unless `start` opens a list of objects, or an object that goes on in the next line.
    /// `line_ends` have come before it.
    pub fn detect(start: &[u8], line_ends: u64) -> Option<Self> {
        let start = start.trim_ascii_start();
        let first = start.iter().position(|&byte| byte != b'[' && !byte.is_ascii_whitespace())?;
        let has = |text: &str| start.windows(text.len()).any(|window| window == text.as_bytes());
        let is_otlp = has(r#""resourceSpans""#) || has(r#""scopeSpans""#);
        let is_jaeger = has(r#""spans""#) && has(r#""traceID""#) && has(r#""operationName""#);
        let sought = (is_otlp || is_jaeger).then_some(0);
        let next = start[first + 1..].iter().find(|byte| !matches!(byte, b' ' | b'\t'));
        let is_indented = matches!(next, Some(b'\n' | b'\r'));
        let found = match start[first] {
            b'{' => first > 0 || is_indented || sought.is_some(),
            b']' => start[first..].trim_ascii_end() == b"]",
            _ => false,
        };
        found.then(|| Self { line_ends, sought, ..Self::default() })
    }

    /// Puts the next object in `object`, or whatever stands in its place, and gives its first line.
    /// It is left empty at the end of the file.
    pub fn next(&mut self, bytes: &mut dyn BufRead, object: &mut Vec<u8>) -> io::Result<u64> {
        let (mut nesting, mut first_line, mut seen) = (Nesting::default(), self.line_ends + 1, 0);
        while object.len() <= MAX_LINE_BYTES {
            let buffer = bytes.fill_buf()?;
            if buffer.is_empty() && object.is_empty() && self.open_lists > 0 {
                return Err(invalid("its list is cut short; copy it again, or end it with ]"));
            } else if seen > 2 * MAX_LINE_BYTES {
                return Err(invalid("over 2 MiB of its list holds no object; cut that"));
            }
            let end = buffer.iter().position(|&byte| {
                self.line_ends +=
                    u64::from(byte == b'\r' || byte == b'\n' && self.previous != b'\r');
                self.previous = byte;
                if object.is_empty() && self.is_between_objects(byte) {
                    first_line = self.line_ends + 1;
                    return false;
                }
                object.push(byte);
                nesting.ends_at(byte)
            });
            let used = end.map_or(buffer.len(), |end| end + 1);
            bytes.consume(used);
            seen += used;
            if end.is_some() || used == 0 {
                break;
            }
        }
        Ok(first_line)
    }

    fn is_between_objects(&mut self, byte: u8) -> bool {
        if let Some(sought) = self.sought.as_mut().filter(|_| self.open_lists == 0) {
            match byte {
                b'[' if *sought == SPANS.len() - 1 => (*sought, self.open_lists) = (0, 1),
                _ if byte == SPANS[*sought] => *sought += 1,
                _ if !byte.is_ascii_whitespace() => *sought = usize::from(byte == b'"'),
                _ => {}
            }
            return true;
        }
        match byte {
            b'[' => self.open_lists += 1,
            b']' if self.open_lists > 0 => self.open_lists -= 1,
            _ => return matches!(byte, b',' | 0x1a) || byte.is_ascii_whitespace(),
        }
        true
    }
}

impl Nesting {
    /// Whether `byte` is the last of a value.
    fn ends_at(&mut self, byte: u8) -> bool {
        let escaped = std::mem::take(&mut self.escaped);
        match byte {
            b'\\' if self.in_string => self.escaped = !escaped,
            b'"' => self.in_string ^= !escaped,
            _ if self.in_string => {}
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' if self.depth > 1 => self.depth -= 1,
            b'}' | b']' => return true,
            b',' | b'\n' | b'\r' => return self.depth == 0,
            _ => {}
        }
        false
    }
}
