//! The lines above a job log's header, such as `# workers,4`.

use crate::Policy;
use crate::policy::duration::MAX_SECONDS;
use crate::workload::error::{in_range, parse_in_range, quoted};
use crate::workload::input::{is_padding, trim};
use crate::workload::parse_duration;
use crate::workload::scenario::WORKERS;

const NEWEST_VERSION: u32 = 2;
/// A spreadsheet saves these lines with its own delimiter, and may quote and pad them.
const SEPARATORS: [char; 7] = [',', ';', '\t', '|', ':', '=', '"'];

#[derive(Debug, Clone, Default)]
pub(super) struct Settings {
    version: Option<u32>,
    pub policy: Option<Policy>,
    pub workers: Option<usize>,
    /// In seconds.
    pub quantum: Option<f64>,
}

impl Settings {
    /// Takes the setting in a comment, if it holds one.
    pub fn read(&mut self, comment: &str) -> Result<(), String> {
        let Some((key, value)) = comment.split_once(SEPARATORS) else { return Ok(()) };
        let value = value.trim_matches(|c| SEPARATORS.contains(&c) || is_padding(c));
        let key = trim(key).to_lowercase();
        let was_set = match key.as_str() {
            "version" => self.version.replace(version(value)?).is_some(),
            "policy" => self.policy.replace(value.parse().map_err(|e| format!("{e}"))?).is_some(),
            "workers" => self.workers.replace(workers(value)?).is_some(),
            "quantum" => self.quantum.replace(quantum(value)?).is_some(),
            _ => false,
        };
        if was_set {
            return Err(format!(
                "{key:?} is given a second time, as in two logs that were joined; judge each alone"
            ));
        }
        Ok(())
    }
}

fn version(text: &str) -> Result<u32, String> {
    text.parse().ok().filter(|version| (1..=NEWEST_VERSION).contains(version)).ok_or_else(|| {
        format!(
            "this is a job log of version {}, and only versions up to {NEWEST_VERSION} can be \
             read; use the timeshare that wrote it",
            quoted(text)
        )
    })
}

fn workers(text: &str) -> Result<usize, String> {
    match parse_in_range("workers", text, WORKERS)? {
        workers if workers.fract() == 0.0 => Ok(workers as usize),
        workers => Err(format!("workers {workers} is not a whole number; correct it")),
    }
}

fn quantum(text: &str) -> Result<f64, String> {
    in_range("quantum", parse_duration(text).map_err(|e| e.to_string())?, 1e-9..=MAX_SECONDS)
}
