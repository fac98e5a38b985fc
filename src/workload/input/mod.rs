//! The one way in for every file: numbered lines of text, however they were saved.

mod decode;
mod objects;

use std::collections::VecDeque;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, Cursor, Read};
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

use self::objects::Objects;
use super::WorkloadError;

pub(super) const MAX_LINE_BYTES: usize = 1 << 20;

/// One line, without its end.
#[derive(Debug, Clone, Default)]
pub(super) struct Line {
    pub number: u64,
    pub text: String,
    /// The line end as it was written, which matters inside a quoted cell.
    pub end: &'static str,
}

impl Line {
    /// Whether it is neither blank nor a comment.
    pub fn is_content(&self) -> bool {
        !trim(&self.text).is_empty() && comment(&self.text).is_none()
    }
}

/// Changes a line, perhaps by taking in those that follow it.
pub(super) type Rewrite = fn(&mut Line, &mut Lines) -> Result<(), WorkloadError>;

/// Rewritten lines as text again. Blank lines stand for those taken in, so all keep their numbers.
struct Rewritten<'a> {
    lines: Lines<'a>,
    rewrite: Rewrite,
    written: u64,
    text: VecDeque<u8>,
}

impl Read for Rewritten<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut line = Line::default();
        if self.text.is_empty() && self.lines.advance(&mut line).map_err(io::Error::other)? {
            (self.rewrite)(&mut line, &mut self.lines).map_err(io::Error::other)?;
            self.text.extend((self.written + 1..line.number).map(|_| b'\n'));
            self.text.extend(line.text.as_bytes().iter().chain(b"\n"));
            self.written = line.number;
        }
        self.text.read(buffer)
    }
}

/// Reads a line at a time, so memory does not grow with the file.
pub(super) struct Lines<'a> {
    name: String,
    bytes: Box<dyn BufRead + 'a>,
    read: u64,
    ahead: VecDeque<Line>,
    /// Set if each "line" is a JSON object, however the file's own lines fall.
    objects: Option<Objects>,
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
        Ok(Self { name: name.to_owned(), bytes, read: 0, ahead: VecDeque::new(), objects: None })
    }

    pub fn rewritten(self, rewrite: Rewrite) -> Self {
        let name = self.name.clone();
        let text = Rewritten { lines: self, rewrite, written: 0, text: VecDeque::new() };
        let bytes = Box::new(io::BufReader::new(text));
        Self { name, bytes, read: 0, ahead: VecDeque::new(), objects: None }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn error(&self, line: u64, problem: impl Display) -> WorkloadError {
        WorkloadError::on_line(&self.name, line, None, problem)
    }

    /// If the file is a JSON list, indented objects or an export of spans, gives an object in place
    /// of each line from now on, and says so. Nothing may have been read yet.
    pub fn split_into_objects(&mut self) -> Result<bool, WorkloadError> {
        const PEEKED_BYTES: u64 = 4096;
        let mut start = Vec::new();
        let peeked = self.bytes.by_ref().take(PEEKED_BYTES).read_to_end(&mut start);
        peeked.map_err(|cause| WorkloadError::io(&self.name, cause))?;
        let lines = start.split_inclusive(|&byte| byte == b'\n');
        let remarks = lines.take_while(|line| comment(&String::from_utf8_lossy(line)).is_some());
        let (remarks, length) = remarks.fold((0, 0), |sum, line| (sum.0 + 1, sum.1 + line.len()));
        self.objects = Objects::detect(&start[length..], remarks);
        if self.objects.is_some() {
            start.drain(..length);
        }
        let rest = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
        self.bytes = Box::new(Cursor::new(start).chain(rest));
        Ok(self.objects.is_some())
    }

    /// Makes `line` the next that `advance` gives.
    pub fn unread(&mut self, line: Line) {
        self.ahead.push_front(line);
    }

    /// The next lines of the file, which `advance` will still give.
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
        let read = match &mut self.objects {
            Some(objects) => objects.next(&mut self.bytes, &mut bytes).map(|first| ("", first)),
            None => self.read_to_line_end(&mut bytes).map(|end| (end, self.read + 1)),
        };
        let (end, number) = read.map_err(|cause| WorkloadError::io(&self.name, cause))?;
        if end.is_empty() && bytes.is_empty() {
            return Ok(false);
        }
        self.read = number;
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

#[inline]
pub(super) fn trim(text: &str) -> &str {
    // Nearly every cell has no padding, which shows without decoding its characters.
    let is_plain = |end: Option<&u8>| end.is_none_or(u8::is_ascii_graphic);
    let is_bare = is_plain(text.as_bytes().first()) && is_plain(text.as_bytes().last());
    if is_bare { text } else { text.trim_matches(is_padding) }
}

/// What follows the mark, if `line` starts as a comment does.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start_matches(|c| c != '\t' && is_padding(c));
    line.strip_prefix(['#', ';']).or_else(|| line.strip_prefix("//"))
}

/// What is inside the quotes that `text` starts with, with its backslashes, and what follows them.
pub(super) fn split_quoted(text: &str) -> Option<(&str, &str)> {
    let (text, mut escaped) = (text.strip_prefix('"')?, false);
    let end = text.bytes().position(|byte| {
        let closes = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        closes
    })?;
    Some((&text[..end], &text[end + 1..]))
}

/// Removes the codes that colour a terminal, which loggers write to files as well.
pub(super) fn remove_colours(line: &mut String) {
    static COLOUR: LazyLock<Regex> =
        LazyLock::new(|| Regex::new("\u{1b}\\[[0-9;]*m").expect("the pattern is valid"));
    if line.contains('\u{1b}') {
        *line = COLOUR.replace_all(line, "").into_owned();
    }
}

pub(super) fn without_colours(lines: &[Line]) -> Vec<Line> {
    let mut lines = lines.to_vec();
    lines.iter_mut().for_each(|line| remove_colours(&mut line.text));
    lines
}
