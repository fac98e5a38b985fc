//! Durations as text: `250us`, `1.5ms`, `2s`.

use std::fmt;
use std::time::Duration;

use super::Nanos;

/// A unit's names, of which the first is its symbol, and its seconds as digits and a power of ten.
pub(crate) type Unit = (&'static [&'static str], u32, i32);

/// Both the micro sign and the Greek mu are in use.
pub(crate) static UNITS: [Unit; 6] = [
    (&["s", "sec", "secs", "second", "seconds"], 1, 0),
    (&["ms", "msec", "millis", "millisecond", "milliseconds"], 1, -3),
    (&["us", "\u{b5}s", "\u{3bc}s", "usec", "micros", "microsecond", "microseconds"], 1, -6),
    (&["ns", "nsec", "nano", "nanos", "nanosecond", "nanoseconds"], 1, -9),
    (&["min", "mins", "minute", "minutes"], 60, 0),
    (&["h", "hr", "hour", "hours"], 3600, 0),
];

pub(crate) fn unit_named(name: &str) -> Option<&'static Unit> {
    UNITS.iter().find(|unit| unit.0.iter().any(|known| known.eq_ignore_ascii_case(name)))
}

/// The number, and the letters after it.
pub(crate) fn split_unit(text: &str) -> (&str, &str) {
    let (number, name) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    (number.trim_end(), name)
}

/// About 32 years, which leaves room to add durations in 64-bit nanoseconds.
pub(crate) const MAX_SECONDS: f64 = 1e9;

/// Reads a duration of zero or more, in seconds. The error says what to write instead.
pub(crate) fn parse_seconds(text: &str) -> Result<f64, String> {
    let shown = || excerpt(text.trim());
    // Scaling in decimal rounds once, so that `0.1ms` and `100us` are the same number.
    let seconds = split(text).and_then(|(digits, power)| format!("{digits}e{power}").parse().ok());
    match seconds {
        None => Err(format!(
            "{:?} is not a duration; write a number and ns, us, ms or s, as in 1.5ms",
            shown()
        )),
        Some(..0.0) => Err(format!("{:?} is negative; a duration cannot be", shown())),
        Some(seconds @ ..=MAX_SECONDS) => Ok(f64::abs(seconds)),
        Some(_) => Err(format!("{:?} is too long; the limit is {MAX_SECONDS}s", shown())),
    }
}

/// As [`parse_seconds`], and exact to the nanosecond even for years, which a float is not.
pub(super) fn parse_nanos(text: &str) -> Result<Nanos, String> {
    let exact = || {
        let (digits, power) = split(text)?;
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let zeros = i64::from(power) + 9 - fraction.len() as i64;
        let scale = 10_u64.checked_pow(zeros.try_into().ok()?)?;
        format!("{whole}{fraction}").parse::<Nanos>().ok()?.checked_mul(scale)
    };
    parse_seconds(text).map(|seconds| exact().unwrap_or_else(|| from_seconds(seconds)))
}

/// The digits, and the power of ten that makes them seconds.
fn split(text: &str) -> Option<(&str, i32)> {
    let (number, name) = split_unit(text.trim());
    let &(_, _, power) = unit_named(name).filter(|unit| unit.1 == 1)?;
    let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    Some((digits, exponent.parse::<i32>().ok()?.saturating_add(power)))
}

/// Cuts input short, so that a message about a huge value stays readable.
pub(crate) fn excerpt(text: &str) -> String {
    const SHOWN_CHARS: usize = 80;
    match text.char_indices().nth(SHOWN_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

#[cfg(any(test, feature = "analysis"))]
pub(crate) fn to_seconds(nanos: Nanos) -> f64 {
    nanos as f64 / 1e9
}

pub(crate) fn from_seconds(seconds: f64) -> Nanos {
    (seconds * 1e9).round() as Nanos
}

/// Saturates at 584 years.
pub(crate) fn from_duration(duration: Duration) -> Nanos {
    duration.as_nanos().try_into().unwrap_or(Nanos::MAX)
}

/// Prints a duration without loss, in the largest unit that it fills.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exact(pub Nanos);

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, decimals) = match self.0 {
            0..1_000 => ("ns", 0),
            1_000..1_000_000 => ("us", 3),
            1_000_000..1_000_000_000 => ("ms", 6),
            _ => ("s", 9),
        };
        let scale = 10_u64.pow(decimals as u32);
        write!(f, "{}", self.0 / scale)?;
        let fraction = self.0 % scale;
        if fraction > 0 {
            write!(f, ".{}", format!("{fraction:0decimals$}").trim_end_matches('0'))?;
        }
        f.write_str(unit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_duration_is_the_same_number() {
        for text in ["100us", "0.1ms", "100 µs", "100μs", "100000ns", "1e-4s", " 0.0001s "] {
            assert_eq!(parse_seconds(text), Ok(to_seconds(100_000)), "{text}");
        }
    }

    #[test]
    fn what_is_not_a_duration_is_refused() {
        for text in ["", "2", "ms", "-1ms", "NaNs", "infs", "1e999s", "1e2147483647ns", "2 min"] {
            assert!(parse_seconds(text).is_err(), "{text}");
        }
    }

    #[test]
    fn printing_loses_nothing() {
        let printed = [0, 999, 1_500, 2_000_000, 1_000_000_001].map(|n| Exact(n).to_string());
        assert_eq!(printed, ["0ns", "999ns", "1.5us", "2ms", "1.000000001s"]);
    }
}
