//! Splits delimited text into cells.
//!
//! The usual CSV readers let a stray quote swallow the rows after it without a word, and do not
//! take spaces before a quote or runs of spaces between cells.

use crate::workload::input::{is_padding, trim};

/// The cells of one row. A space as the delimiter stands for any run of spaces.
#[derive(Debug, Clone, Default)]
pub(super) struct Record {
    text: String,
    ends: Vec<usize>,
    /// The text ended inside quotes, so the row goes on in the next line.
    pub is_open: bool,
    /// A quote that spans lines was closed in the middle of a cell, so it was never meant to.
    pub has_stray_quote: bool,
}

impl Record {
    pub fn of(line: &str, delimiter: char) -> Self {
        let mut record = Self::default();
        record.start(line, delimiter);
        record
    }

    /// Replaces the cells with those of `line`.
    pub fn start(&mut self, line: &str, delimiter: char) {
        self.text.clear();
        self.ends.clear();
        (self.is_open, self.has_stray_quote) = (false, false);
        self.split(line, delimiter);
    }

    /// Goes on with a quoted cell that the line before left open.
    pub fn resume(&mut self, line_end: &str, line: &str, delimiter: char) {
        self.text.push_str(line_end);
        self.split(line, delimiter);
    }

    fn split(&mut self, mut rest: &str, delimiter: char) {
        let mut resumed = self.is_open;
        loop {
            if !self.is_open {
                rest = rest.trim_start_matches(|c| is_padding(c) && (c != '\t' || delimiter != c));
                if let Some(inside) = rest.strip_prefix('"') {
                    (rest, self.is_open) = (inside, true);
                }
            }
            while self.is_open {
                let Some((inside, after)) = rest.split_once('"') else {
                    return self.text.push_str(rest);
                };
                self.text.push_str(inside);
                // Web servers, which put spaces between cells, write a quote inside one as `\"`.
                let slashes = inside.len() - inside.trim_end_matches('\\').len();
                if delimiter == ' ' && slashes % 2 == 1 && after.contains('"') {
                    self.text.pop();
                    self.text.push('"');
                    rest = after;
                    continue;
                }
                (rest, self.is_open) =
                    after.strip_prefix('"').map_or((after, false), |r| (r, true));
                self.text.extend(self.is_open.then_some('"'));
            }
            let end = rest.bytes().position(|byte| char::from(byte) == delimiter);
            let bare = trim(&rest[..end.unwrap_or(rest.len())]);
            self.has_stray_quote |= std::mem::take(&mut resumed) && !bare.is_empty();
            self.text.push_str(bare);
            self.ends.push(self.text.len());
            let Some(end) = end else { return };
            rest = &rest[end + 1..];
        }
    }

    /// The cell at `place`, which is empty if the row is too short.
    pub fn get(&self, place: usize) -> &str {
        let Some(&end) = self.ends.get(place) else { return "" };
        &self.text[place.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub fn trimmed(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|place| trim(self.get(place)))
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + self.ends.len()
    }

    pub fn is_blank(&self) -> bool {
        !self.is_open && trim(&self.text).is_empty()
    }
}
