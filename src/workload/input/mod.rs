//! The one way in for every file: numbered lines of text, however they were saved.

mod decode;

use std::collections::VecDeque;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::Path;

use super::WorkloadError;

pub(super) const MAX_LINE_BYTES: usize = 1 << 20;

/// One line, without its end.
#[derive(Debug, Default)]
pub(super) struct Line {
    pub number: u64,
    pub text: String,
    /// The line end as it was written, which matters inside a quoted cell.
    pub end: &'static str,
}

/// Reads a line at a time, so memory does not grow with the file.
pub(super) struct Lines<'a> {
    name: String,
    bytes: Box<dyn BufRead + 'a>,
    read: u64,
    ahead: VecDeque<Line>,
}

impl<'a> Lines<'a> {
    /// The path `-` is standard input.
    pub fn open(path: &Path) -> Result<Self, WorkloadError> {
        if path == Path::new("-") {
            return Self::new(io::stdin().lock(), "standard input");
        }
        let name = path.display().to_string().replace(char::is_control, "\u{fffd}");
        Self::new(File::open(path).map_err(|cause| WorkloadError::io(&name, cause))?, &name)
    }

    pub fn new(reader: impl Read + 'a, name: &str) -> Result<Self, WorkloadError> {
        let bytes = decode::text(Box::new(reader)).map_err(|e| WorkloadError::io(name, e))?;
        Ok(Self { name: name.to_owned(), bytes, read: 0, ahead: VecDeque::new() })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn error(&self, line: u64, problem: impl Display) -> WorkloadError {
        WorkloadError::on_line(&self.name, line, problem)
    }

    /// The first lines of the file, which `advance` will still give.
    pub fn preview(&mut self) -> Result<&[Line], WorkloadError> {
        const LINES: usize = 10_000;
        const BYTES: usize = 4 * MAX_LINE_BYTES;
        let mut bytes: usize = self.ahead.iter().map(|line| line.text.len()).sum();
        while self.ahead.len() < LINES && bytes < BYTES {
            let mut line = Line::default();
            if !self.read_line(&mut line)? {
                break;
            }
            bytes += line.text.len();
            self.ahead.push_back(line);
        }
        Ok(self.ahead.make_contiguous())
    }

    /// Puts the next line in `line`. False at the end of the file.
    pub fn advance(&mut self, line: &mut Line) -> Result<bool, WorkloadError> {
        match self.ahead.pop_front() {
            Some(next) => *line = next,
            None => return self.read_line(line),
        }
        Ok(true)
    }

    fn read_line(&mut self, line: &mut Line) -> Result<bool, WorkloadError> {
        let mut bytes = std::mem::take(&mut line.text).into_bytes();
        bytes.clear();
        let end =
            self.read_to_line_end(&mut bytes).map_err(|e| WorkloadError::io(&self.name, e))?;
        if end.is_empty() && bytes.is_empty() {
            return Ok(false);
        }
        self.read += 1;
        if bytes.len() > MAX_LINE_BYTES {
            let problem = "the line is longer than the limit of 1 MiB; put each entry on its own";
            return Err(self.error(self.read, problem));
        }
        let text = String::from_utf8(bytes).unwrap_or_else(|error| decode::mixed(error.as_bytes()));
        *line = Line { number: self.read, text, end };
        Ok(true)
    }

    /// Gives the line end that it stopped at: none at the end of the file, or past the limit.
    fn read_to_line_end(&mut self, bytes: &mut Vec<u8>) -> io::Result<&'static str> {
        while bytes.len() <= MAX_LINE_BYTES {
            let buffer = self.bytes.fill_buf()?;
            let length = buffer.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            let length = length.unwrap_or(buffer.len());
            bytes.extend_from_slice(&buffer[..length]);
            let end = buffer.get(length).copied();
            self.bytes.consume(length + usize::from(end.is_some()));
            match end {
                Some(b'\n') => return Ok("\n"),
                Some(_) if self.bytes.fill_buf()?.first() == Some(&b'\n') => {
                    self.bytes.consume(1);
                    return Ok("\r\n");
                }
                Some(_) => return Ok("\r"),
                None if length == 0 => break,
                None => {}
            }
        }
        Ok("")
    }
}

/// Spaces, and the invisible marks that joining files or pasting text leaves behind.
pub(super) fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(is_padding)
}

/// What follows the mark, if `line` starts as a comment does.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start_matches(|c| c != '\t' && is_padding(c));
    line.strip_prefix('#').or_else(|| line.strip_prefix("//"))
}
