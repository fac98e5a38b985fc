//! What a name says: a column's unit and meaning, and when two spellings are one.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::SizeMeasure;
use super::cell::{Decimal, parse_unit};

/// Names, each with its place in the order in which they were met.
#[derive(Debug, Clone, Default)]
pub(super) struct Names(pub HashMap<String, usize>);

impl Names {
    /// A new name must pass `check`, which is also told how many came before it.
    pub fn place(
        &mut self,
        name: &str,
        check: fn(&str, usize) -> Result<(), String>,
    ) -> Result<usize, String> {
        let next = self.0.len();
        match self.0.get(name) {
            Some(&place) => Ok(place),
            None => check(name, next).map(|()| *self.0.entry(name.to_owned()).or_insert(next)),
        }
    }

    pub fn in_order(self) -> Vec<String> {
        let mut names = vec![String::new(); self.0.len()];
        self.0.into_iter().for_each(|(name, place)| names[place] = name);
        names
    }
}

/// `text` with each accent joined to its letter, as most keyboards write it.
pub(in crate::workload) fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

/// A name without its case, spaces and punctuation: `CPU time` and `cpu_time` are the same.
pub(super) fn simplify(name: &str) -> String {
    letters(&composed(name)).collect()
}

pub(super) fn are_alike(one: &str, other: &str) -> bool {
    letters(&composed(one)).eq(letters(&composed(other)))
}

fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
}

/// The words of `cpu_time`, `CPU time (ms)` or `cpuTimeMs`, in lower case.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for letter in name.replace('/', " per ").chars() {
        if !letter.is_alphanumeric() || previous.is_lowercase() && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase().filter(|c| c.is_alphanumeric()));
        previous = letter;
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// The unit of time that a name ends with, as `duration_ms` does.
pub(in crate::workload) fn unit_in(name: &str) -> Option<Decimal> {
    match &words(name)[..] {
        [.., per, _] if per == "per" => None,
        // As likely a minimum and a height.
        [.., last] if last == "min" || last == "h" => None,
        [.., last] => parse_unit(last),
        [] => None,
    }
}

/// What the lengths of time under this name are, if it says. A word counts alone or before `time`.
pub(in crate::workload) fn measure_in(name: &str) -> Option<SizeMeasure> {
    const CPU: &str = "cpu cputime busy runtime servicetime exectime executiontime";
    const LATENCY: &str = "duration dur latency elapsed taken took rt urt sojourn requesttime \
        reqtime responsetime resptime processingtime walltime wall totaltime handlertime \
        upstreamtime servertime querytime";
    let words = words(name);
    let words: Vec<_> = words.windows(2).map(<[_]>::concat).chain(words.clone()).collect();
    let has = |known: &str| known.split(' ').any(|known| words.iter().any(|word| word == known));
    // Envoy's `upstream_service_time` is a latency.
    let is_cpu = has(CPU) && !has("upstream");
    is_cpu
        .then_some(SizeMeasure::Cpu)
        .or((has(LATENCY) || has(CPU)).then_some(SizeMeasure::Latency))
}
