//! What a name says: a column's unit and meaning, and when two spellings are one.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::cell::{Decimal, parse_unit};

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
pub(super) fn unit_in(name: &str) -> Option<Decimal> {
    match &words(name)[..] {
        [.., per, _] if per == "per" => None,
        // As likely a minimum and a height.
        [.., last] if last == "min" || last == "h" => None,
        [.., last] => parse_unit(last),
        [] => None,
    }
}

/// As [`unit_in`], in seconds.
pub(in crate::workload) fn seconds_in(name: &str) -> Option<f64> {
    unit_in(name).map(Decimal::to_f64)
}

/// Whether a name is one that logs give to how long a request took, or ends in a unit of time.
pub(super) fn is_duration(name: &str) -> bool {
    const ALONE: [&str; 10] =
        ["duration", "dur", "latency", "elapsed", "taken", "took", "runtime", "busy", "rt", "cpu"];
    const BEFORE_TIME: &str = "request req response resp service run exec execution processing \
        wall total handler upstream server query";
    let words = words(name);
    let is_timed =
        |word: &str| BEFORE_TIME.split(' ').any(|before| word.strip_suffix("time") == Some(before));
    unit_in(name).is_some()
        || words.iter().any(|word| ALONE.contains(&word.as_str()) || is_timed(word))
        || words.windows(2).any(|pair| is_timed(&pair.concat()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_a_word_of_its_own_at_the_end() {
        for name in ["duration_ms", "durationMs", "CPU time (ms)", "took[msec]", "a.b.millis"] {
            assert_eq!(seconds_in(name), Some(1e-3), "{name}");
        }
        assert_eq!(seconds_in("startTimeUnixNano"), Some(1e-9));
        for name in ["items", "status", "ms_count", "tokens/s", "calls_per_second", "cpu_min", ""] {
            assert_eq!(seconds_in(name), None, "{name}");
        }
    }
}
