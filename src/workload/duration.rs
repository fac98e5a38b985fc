//! Durations in seconds, to and from text.

use super::WorkloadError;
use crate::policy::duration::parse_seconds;

/// A unit's names, of which the first is its symbol, and its seconds as digits and a power of ten.
type Unit = (&'static [&'static str], u32, i32);

static UNITS: [Unit; 6] = [
    (&["s", "sec", "secs", "second", "seconds"], 1, 0),
    (&["ms", "msec", "millis", "millisecond", "milliseconds"], 1, -3),
    (&["us", "\u{b5}s", "\u{3bc}s", "usec", "micros", "microsecond", "microseconds"], 1, -6),
    (&["ns", "nsec", "nano", "nanos", "nanosecond", "nanoseconds"], 1, -9),
    (&["min", "mins", "minute", "minutes"], 60, 0),
    (&["h", "hr", "hour", "hours"], 3600, 0),
];

pub(super) fn unit_named(name: &str) -> Option<&'static Unit> {
    UNITS.iter().find(|unit| unit.0.iter().any(|known| known.eq_ignore_ascii_case(name)))
}

/// Reads a duration of zero or more, in seconds. The units are `ns`, `us`, `µs`, `ms`, `s`, `m` or
/// `min`, and `h`.
///
/// ```
/// assert_eq!(timeshare::workload::parse_duration("1.5ms")?, 0.0015);
/// assert_eq!(timeshare::workload::parse_duration("2m")?, 120.0);
/// # Ok::<(), timeshare::workload::WorkloadError>(())
/// ```
///
/// # Errors
/// If the text has no unit, or is negative or longer than a billion seconds.
pub fn parse_duration(text: &str) -> Result<f64, WorkloadError> {
    let (number, name) =
        text.trim().split_at(text.trim().trim_end_matches(char::is_alphabetic).len());
    let long_unit = unit_named(if name == "m" { "min" } else { name }).filter(|unit| unit.1 > 1);
    let number = number.trim_end().parse::<f64>().ok().filter(|number| number.is_finite());
    let in_seconds =
        number.zip(long_unit).map(|(number, unit)| format!("{}s", number * f64::from(unit.1)));
    parse_seconds(in_seconds.as_deref().unwrap_or(text)).map_err(WorkloadError::setting)
}

/// Prints seconds for people: to three figures, in the largest unit that they fill.
///
/// ```
/// assert_eq!(timeshare::workload::format_duration(0.0012345), "1.23ms");
/// ```
pub fn format_duration(seconds: f64) -> String {
    if seconds == 0.0 {
        return "0s".to_owned();
    }
    // Rounding comes first, so that 999.7us becomes 1ms.
    let rounded = format!("{seconds:.2e}");
    let Some((digits, Ok(exponent))) = rounded.split_once('e').map(|(d, e)| (d, e.parse::<i32>()))
    else {
        return rounded;
    };
    if !(-12..12).contains(&exponent) {
        return format!("{rounded}s");
    }
    let (names, _, power) = UNITS[..4].iter().find(|unit| unit.2 <= exponent).unwrap_or(&UNITS[3]);
    let number: f64 = format!("{digits}e{}", exponent - power).parse().unwrap_or(f64::NAN);
    format!("{number}{}", names[0])
}
