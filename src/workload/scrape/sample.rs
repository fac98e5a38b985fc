//! One line of the Prometheus text format: `metric{label="value",…} 12.5`.

use crate::workload::error::quoted;
use crate::workload::input::{split_quoted, trim};

pub(super) struct Sample<'a> {
    pub metric: &'a str,
    labels: Vec<(&'a str, String)>,
    value: f64,
}

impl<'a> Sample<'a> {
    /// `None` for a line that is not of one of the `wanted` metrics, none of which is negative.
    pub fn parse(line: &'a str, wanted: &[&str]) -> Result<Option<Self>, String> {
        let line = trim(line);
        let (metric, rest) = line.split_at(Self::metric_of(line).len());
        if !wanted.contains(&metric) {
            return Ok(None);
        }
        let (labels, rest) = parse_labels(rest.trim_start()).ok_or_else(|| {
            format!("the labels of {metric} are malformed or cut short; save the scrape again")
        })?;
        // A timestamp or an exemplar may follow the value.
        let mut words = rest.split_whitespace().take_while(|&word| word != "#");
        let (value, timestamp) = (words.next().unwrap_or_default(), words.next());
        let is_whole_line = timestamp.is_none_or(|word| word.parse::<f64>().is_ok());
        match value.parse::<f64>() {
            Ok(value) if value.is_finite() && value >= 0.0 && is_whole_line => {
                Ok(Some(Self { metric, labels, value }))
            }
            _ => Err(format!(
                "{metric} is {}, not a number of zero or more; save the scrape again",
                quoted(rest.trim())
            )),
        }
    }

    /// Puts the value in `slot`, which is the place of its series.
    pub fn fill(&self, slot: &mut Option<f64>) -> Result<(), String> {
        let twice = "this series comes twice; save one scrape of one replica";
        slot.replace(self.value).map_or(Ok(()), |_| Err(twice.to_owned()))
    }

    pub fn metric_of(line: &str) -> &str {
        trim(line).split(|c: char| c == '{' || c.is_whitespace()).next().unwrap_or_default()
    }

    /// Every label but one, in a form that is the same for every line of a series.
    pub fn labels_but(&self, name: &str) -> String {
        let others = self.labels.iter().filter(|label| label.0 != name);
        let mut others: Vec<_> = others.map(|(name, value)| format!("{name}={value:?}")).collect();
        others.sort_unstable();
        others.join(",")
    }

    pub fn label(&self, name: &str) -> Option<&str> {
        self.labels.iter().find(|label| label.0 == name).map(|label| label.1.as_str())
    }
}

/// The labels, and what follows them.
fn parse_labels(text: &str) -> Option<(Vec<(&str, String)>, &str)> {
    let mut labels = Vec::new();
    let Some(mut rest) = text.strip_prefix('{') else { return Some((labels, text)) };
    loop {
        rest = rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace());
        if let Some(after) = rest.strip_prefix('}') {
            return Some((labels, after));
        }
        let (name, after) = rest.split_once('=')?;
        let (value, after) = split_quoted(after.trim_start())?;
        let pieces = value.split(r"\\").map(|piece| piece.replace(r"\n", "\n").replace('\\', ""));
        labels.push((name.trim_end(), percent_decode(&pieces.collect::<Vec<_>>().join(r"\"))));
        rest = after;
    }
}

/// Undoes the `%XX` that the service writes for `%`, backslashes, quotes and control characters.
fn percent_decode(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let hex = piece.get(..2).filter(|hex| hex.bytes().all(|byte| byte.is_ascii_hexdigit()));
        let (byte, rest) = match hex.and_then(|hex| u8::from_str_radix(hex, 16).ok()) {
            Some(byte) => (byte, &piece[2..]),
            None => (b'%', piece),
        };
        bytes.push(byte);
        bytes.extend_from_slice(rest.as_bytes());
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}
